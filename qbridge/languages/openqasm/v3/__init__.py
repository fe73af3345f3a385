"""OpenQASM 3.

`reader` runs a program as far as is possible before any measurement, and emits the rest. Its
packages import one way: `statements`, `evaluation`, `state`, then `data` and `parsing`.
`writer` has its parts in `writing`, and shares only `gate_names` with the reader.
"""
