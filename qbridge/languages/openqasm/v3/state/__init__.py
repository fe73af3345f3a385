"""What the reader keeps while it runs a program: names, variables and run-time paths."""
