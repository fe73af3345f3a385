"""The public functions. Each takes a circuit in any form to the IR, by `arguments/`.

`conversion` and `writing/` give another form, `running` and `estimating` use a backend, and `exact`
and `equivalence` compute without shots. `program` is the one public class here.
"""
