"""The statement cache: skips the grammar for a statement of the same shape as an earlier one."""
