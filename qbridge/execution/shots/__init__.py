"""From the bits that a backend returns to the values and pictures of a `Result`."""
