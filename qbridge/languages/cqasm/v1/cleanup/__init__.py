"""Removes what the language implies and a finished program does not use."""
