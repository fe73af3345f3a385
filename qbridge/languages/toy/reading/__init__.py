"""The stages of the toy reader: parse, resolve names, check targets, size, lower."""
