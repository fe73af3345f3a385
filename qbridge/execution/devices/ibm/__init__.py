"""IBM's devices, through its runtime client."""
