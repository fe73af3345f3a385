"""Checks each definition against its signature, and compiles it to bytecode."""
