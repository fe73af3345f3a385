"""Running on Aer: lowering, the choice of method, assembly and simulation."""
