"""Reads LambdaQ: parse, check every declaration, then evaluate `main`."""

from __future__ import annotations

from qbridge.errors import SourceError, did_you_mean
from qbridge.ir.builder import Builder
from qbridge.ir.module import Module
from qbridge.languages.lambdaq.evaluation.entry_point import compile_main
from qbridge.languages.lambdaq.loader import Loader
from qbridge.languages.lambdaq.parsing import layout
from qbridge.parsing.reading import Reading
from qbridge.positions import Source


def read(source: Source, reading: Reading) -> Module:
    loader = Loader(reading)
    own = loader.load_program(source).own
    if (main := own.get("main")) and main.signature:
        return compile_main(main.function, main.signature, reading, loader.budget())
    if reading.check_only:
        return Builder(reading.limits, reading.sources).finish()
    raise SourceError(
        "the program has no 'main', so it can be checked but not converted",
        hint=did_you_mean("main", own) or "add one, such as 'main :: Bit' and 'main = ...'",
        at=next((each.signature.name.at for each in own.values() if each.signature), source.start),
    )


def declared_names(source: Source) -> list[str]:
    """Its top-level names, found without checking it."""
    pieces = layout.pieces(layout.without_comments(source))
    return list(dict.fromkeys(piece.name for piece in pieces if piece.name))
