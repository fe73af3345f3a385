"""Rewriting typed variables into as few plain bits as the program needs."""
