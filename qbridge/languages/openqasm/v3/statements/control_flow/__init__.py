"""Branches, loops and jumps: decided while reading where possible, else kept for run time."""
