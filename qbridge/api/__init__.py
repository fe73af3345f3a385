"""The public functions.

Each takes a circuit in any form to the IR (`forms`), and then exports, compares or runs it.
"""
