"""Deciding whether two programs do the same. It lowers neither, so it can judge lowering.

`decision` is the entry point. It binds free parameters (`parameter_samples`), turns both programs
into matrices and measurements (`flattening`, `operations`), and picks a comparison: `unitaries`
for gates alone, which tries `cancelling` and `clifford` first, or else `fingerprints`, which
simulates them by `branching`. `renamings` matches names that a writer changed, and `budget` stops
work that would not end.
"""
