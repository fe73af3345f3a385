"""Reads LambdaQ: parse, check every declaration, then evaluate `main`."""

from __future__ import annotations

from qbridge.errors import QBridgeError, SourceError, did_you_mean
from qbridge.ir.builder import Builder
from qbridge.ir.module import Module
from qbridge.languages.lambdaq.checking.checker import Checker
from qbridge.languages.lambdaq.evaluation.entry_point import compile_main
from qbridge.languages.lambdaq.parsing.parser import Parser
from qbridge.limits import StepBudget
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

_MOST_FAULTS = 50


def read(source: Source, reading: Reading) -> Module:
    faults: list[QBridgeError] = []
    declarations = Parser(source, reading, faults).declarations(_MOST_FAULTS)
    length = sum(each.definition.length for each in declarations.values() if each.definition)
    checker = Checker(reading, _budget(length, reading), faults)
    top_level = checker.check(declarations, _MOST_FAULTS)
    for fault in sorted(faults, key=lambda fault: fault._at):
        reading.report(fault)
    reading.raise_faults()

    if (main := top_level.get("main")) and main.signature:
        return compile_main(main.function, main.signature, reading, _budget(length, reading))
    if reading.check_only:
        return Builder(reading.limits, reading.sources).finish()
    raise SourceError(
        "the program has no 'main', so it can be checked but not converted",
        hint=did_you_mean("main", top_level) or "add one, such as 'main :: Bit' and 'main = ...'",
        at=next((each.name.at for each in declarations.values()), source.start),
    )


def _budget(length: int, reading: Reading) -> StepBudget:
    """Going through the text once is free, so that a long program is not taken for endless."""
    budget = StepBudget(reading.limits)
    budget.left += length
    return budget
