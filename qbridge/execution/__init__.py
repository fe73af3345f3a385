"""Running programs: Aer, IBM, results and the Cirq sampler."""
