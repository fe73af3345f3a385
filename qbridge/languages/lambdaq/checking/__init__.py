"""Type-checks the syntax tree, so that no qubit is copied, and compiles it to bytecode."""
