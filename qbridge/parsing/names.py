"""Errors about declarations, and how one bad declaration is kept from causing more errors."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from qbridge.errors import SourceError, did_you_mean, quoted
from qbridge.ir.gate_table import GATES

_WELL_KNOWN_GATES = {*GATES, "cnot", "ccnot", "toffoli", "fredkin", "mcx", "fsim", "xx", "yy", "zz"}


class AlreadyReported(Exception):
    """Gives up a statement without a new error, such as one that uses a lost name."""


@dataclass
class LostNames:
    """The names that statements with an error may have meant to declare."""

    names: set[str] = field(default_factory=set)
    includes_any: bool = False
    """An include failed, and it could have declared anything."""

    def __contains__(self, name: str) -> bool:
        return self.includes_any or name in self.names

    def unless_lost(self, name: str, error: SourceError) -> Exception:
        """What to raise for an unknown name: the error, if no earlier one explains it."""
        return AlreadyReported() if name in self else error


def gate_hint(name: str, known: Iterable[str], what: str = "gate names") -> str | None:
    """As `did_you_mean`, but a well-known gate is no misspelling of another one."""
    if name.lower() in _WELL_KNOWN_GATES:
        known = [each for each in known if each.lower() == name.lower()]
    return did_you_mean(name, known, what)


def declared_twice(name: str, at: int, first_at: int) -> SourceError:
    return SourceError(
        f"{quoted(name)} is declared twice",
        hint="choose another name",
        at=at,
        related=[(first_at, "it is first declared here")],
    )
