"""Deciding whether two programs do the same. It uses no pass, so that it can judge them."""
