"""A reader and a writer for each language. No language imports another."""
