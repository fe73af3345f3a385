"""Running through Cirq: any `cirq.Sampler`, qsim, and Cirq's noise models."""
