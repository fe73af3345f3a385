"""Checks of the PUBs that a user hands to either of the Qiskit primitives."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from qiskit import QuantumCircuit

from qbridge.errors import SourceError


def require_list(pubs: Any, primitive: str, example: str) -> None:
    if isinstance(pubs, QuantumCircuit) or not isinstance(pubs, Iterable):
        raise SourceError(
            f"a {primitive} takes a list of PUBs, not a {type(pubs).__name__}",
            hint=f"pass [{example}]",
        )


def coerced(pub: Any, number: int, primitive: str, coerce: Callable[[Any], Any]) -> Any:
    """The PUB as Qiskit's `coerce` makes it, or an error that names it by its number."""
    first = pub[0] if isinstance(pub, tuple | list) and pub else getattr(pub, "circuit", pub)
    if not isinstance(first, QuantumCircuit):
        raise SourceError(
            f"a {primitive} takes Qiskit circuits, and PUB {number} has a {type(first).__name__}",
            hint="convert it with qbridge.to_qiskit, or use qbridge.run",
        )
    try:
        return coerce(pub)
    except (TypeError, ValueError) as error:
        raise SourceError(f"PUB {number} is not valid: {error}") from None
