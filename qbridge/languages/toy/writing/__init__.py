"""Helpers of the toy writer."""
