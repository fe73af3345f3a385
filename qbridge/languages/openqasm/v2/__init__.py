"""OpenQASM 2.

`reader` handles includes and declarations, `operations` the other statements, and `replays` those
that the statement cache has seen the like of. `writer` goes the other way.
"""
