"""LambdaQ, a typed quantum lambda calculus."""
