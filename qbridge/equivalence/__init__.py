"""Deciding whether two programs do the same. It lowers neither, so it can judge lowering."""
