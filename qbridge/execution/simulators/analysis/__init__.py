"""What the engines ask of a lowered circuit, and the rewrites that make it cheaper to simulate."""
