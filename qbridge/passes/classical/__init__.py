"""Rewriting classical values: arithmetic, bit logic and conditions."""
