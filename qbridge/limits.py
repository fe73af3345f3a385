"""How much work one program may ask for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from qbridge.errors import NOWHERE, LimitError, SourceError, did_you_mean, listed, quoted


def _limit(default: int, counts: str) -> int:
    return field(default=default, metadata={"counts": counts})


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The limits on one program. Pass it, or a dictionary of its fields, as `limits=`.

    Args:
        source_size: Bytes of source, includes counted.
        statement_size: Tokens in one statement, or in a block that is parsed whole.
        qubits: Qubits, helpers included.
        bits: Classical bits, variables included.
        nesting: Levels of parentheses, blocks or calls.
        include_depth: Levels of includes.
        integer_bits: Bits in one integer.
        steps: Evaluation while reading: loop iterations, calls and includes.
        instructions: Instructions after expansion, or in one shot.

    Raises:
        SourceError: A limit is not a positive integer.

    >>> qbridge.Limits(qubits=200_000).qubits
    200000
    """

    source_size: int = _limit(200_000_000, "bytes of source, includes counted")
    statement_size: int = _limit(500_000, "tokens in one statement")
    qubits: int = _limit(100_000, "qubits")
    bits: int = _limit(1_000_000, "classical bits")
    nesting: int = _limit(200, "levels of nesting")
    include_depth: int = _limit(32, "levels of includes")
    integer_bits: int = _limit(4_096, "bits in one integer")
    steps: int = _limit(1_000_000, "compile-time steps")
    instructions: int = _limit(5_000_000, "instructions, after expansion or in one shot")

    def __post_init__(self) -> None:
        for name in COUNTS:
            value = getattr(self, name)
            if not isinstance(value, int) or value < 1:
                raise SourceError(f"the limit '{name}' must be a positive integer, not {value!r}")


COUNTS: Mapping[str, str] = {limit.name: limit.metadata["counts"] for limit in fields(Limits)}


def as_limits(given: Limits | Mapping[str, int] | None) -> Limits:
    if isinstance(given, Limits):
        return given
    if not isinstance(given, Mapping | None):
        raise SourceError("limits= takes a qbridge.Limits or a dictionary")
    for name in given or ():
        if name not in COUNTS:
            hint = did_you_mean(str(name), COUNTS) or f"choose {listed(list(COUNTS))}"
            raise SourceError(f"there is no limit called {quoted(str(name))}", hint=hint)
    return Limits(**(given or {}))


def check(limits: Limits, name: str, needed: int, at: int = NOWHERE) -> None:
    """Refuse `needed` of what the named limit counts, before anything that size is made."""
    if needed > getattr(limits, name):
        raise exceeded(limits, name, at)


def exceeded(limits: Limits, name: str, at: int = NOWHERE, cause: str = "") -> LimitError:
    return LimitError(
        f"the program needs more than {getattr(limits, name):,} {COUNTS[name]}"
        + (f": {cause}" if cause else ""),
        hint=f"raise the limit with limits={{'{name}': N}} or --limit {name}=N",
        at=at,
    )


class StepBudget:
    """Counts the work of evaluating at compile time, so that an endless program ends."""

    __slots__ = ("_limits", "left")

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.left = limits.steps

    def spend(self, at: int, steps: int = 1) -> None:
        self.left -= steps
        if self.left < 0:
            raise exceeded(self._limits, "steps", at, "a loop or a recursion may never end")
