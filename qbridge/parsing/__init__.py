"""What every reader shares: decoding, grammars, includes and the statement cache."""
