"""The Qiskit parameter of each symbol: the user's own, where the note tells which it was."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from qiskit.circuit import Parameter

from qbridge.frameworks.qiskit import versions
from qbridge.frameworks.qiskit.round_trip.notes import own_notes
from qbridge.ir.angles import element_of
from qbridge.ir.module import Module
from qbridge.limits import exceeded

# Qiskit spends about 500 bytes on each element of a vector, used or not.
_STEPS_AN_UNUSED_ELEMENT = 5
_FEW_UNUSED = 1_000


def parameters_of(module: Module) -> dict[str, Any]:
    """A symbol named like `v[10]` is an element of a vector, so that it sorts after `v[2]`."""
    if not module.parameters:
        return {}
    notes = own_notes(module)
    plain = notes.get("parameters") or {}
    indices: dict[str, dict[str, int]] = {}
    for name in module.parameters:
        if name not in plain and (element := element_of(name)):
            indices.setdefault(element[0], {})[name] = element[1]
    elements = _vector_elements(module, indices, notes.get("vectors") or {})
    made: dict[str, Any] = {}
    seen: set[UUID] = set()
    for name in module.parameters:
        made[name] = (
            elements[name] if name in elements else Parameter(name, uuid=_uuid(plain.get(name)))
        )
        if made[name].uuid in seen:
            made[name] = Parameter(name)
        seen.add(made[name].uuid)
    return made


def _vector_elements(
    module: Module, indices: Mapping[str, Mapping[str, int]], noted: Mapping[str, Any]
) -> dict[str, Any]:
    """A few elements of a long vector are left out, where plain parameters would sort alike."""
    needed = {}
    for stem, own in indices.items():
        length = max(own.values()) + 1
        sorts_alike = sorted(own) == sorted(own, key=own.__getitem__)
        if stem in noted or length - len(own) <= _FEW_UNUSED or not sorts_alike:
            needed[stem] = length
    spare = module.limits.steps // _STEPS_AN_UNUSED_ELEMENT
    spare -= sum(length - len(indices[stem]) for stem, length in needed.items())
    if spare < 0:
        raise exceeded(module.limits, "steps", cause="its vectors are long and mostly unused")
    elements: dict[str, Any] = {}
    for stem, length in needed.items():
        facts = noted.get(stem, {"length": 0, "uuid": None})
        # A shorter vector binds alike, so the noted length is kept only while there is room.
        if 0 < (extra := facts["length"] - length) <= spare:
            length, spare = length + extra, spare - extra
        vector = versions.parameter_vector(stem, length, _uuid(facts["uuid"]))
        elements |= {name: vector[index] for name, index in indices[stem].items()}
    return elements


def _uuid(text: str | None) -> UUID | None:
    """The highest numbers are refused: a vector's elements count on from its own."""
    return UUID(text) if text and not text.startswith("f" * 24) else None
