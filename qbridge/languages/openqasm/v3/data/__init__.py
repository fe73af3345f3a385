"""Types, and values that are known, symbolic or made of measured bits."""
