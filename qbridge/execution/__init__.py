"""Running programs on simulators and devices: their results, jobs and expectation values."""
