"""Function calls: the built-in functions, the program's subroutines, and the caller's externs."""
