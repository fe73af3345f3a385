"""The intermediate representation that every form is read into and written from.

A `module` holds `instructions`. A `builder` makes one, within its `footprint` and with fresh
`names`, and `walk` traverses it. Quantum: `gates`, `gate_table`, `operations`, `angles` and
`linear_algebra/`. Classical: `classical` expressions, `integers` with ranges, typed `variables`.
"""
