"""The command line: `main` declares the commands, and the other modules do their work."""
