"""`print` on Aer: recording values and states in each shot, and the memory that this takes."""
