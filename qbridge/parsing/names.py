"""Errors about declarations, and how one bad declaration is kept from causing more errors."""

from __future__ import annotations

from dataclasses import dataclass, field

from qbridge.errors import SourceError, quoted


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


def declared_twice(name: str, at: int, first_at: int) -> SourceError:
    return SourceError(
        f"{quoted(name)} is declared twice",
        hint="choose another name",
        at=at,
        related=[(first_at, "it is first declared here")],
    )
