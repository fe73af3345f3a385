"""From LambdaQ text to a syntax tree."""
