"""Compiling for devices, and running on them."""
