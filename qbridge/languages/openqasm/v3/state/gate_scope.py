"""The gates that a program can name. Variables have other scopes, so one may be called `t`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from qbridge.errors import NOWHERE, SourceError, quoted
from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Gate
from qbridge.languages.openqasm.dialects.choice import Choice
from qbridge.languages.openqasm.v3.gate_names import (
    BUILT_IN_GATES,
    KEYWORDS,
    STANDARD_GATES,
    STANDARD_INCLUDE,
    NamedGate,
)
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.parsing.names import AlreadyReported, declared_twice
from qbridge.parsing.reading import Reading


@dataclass(slots=True)
class KnownGate:
    gate: Gate
    phase: Callable[..., Angle] | None = None
    definition: syntax.GateDefinition | None = None
    needs_numbers: bool = False
    """Its body cannot be read with symbols, so it is read for each set of arguments instead."""
    instances: dict[tuple[Angle, ...], Gate] = field(default_factory=dict)
    calibrated_only: bool = False
    at: int = NOWHERE
    holds_u: bool = False
    """It is, or applies, `U`, `u2` or `u3`, whose phases depend on the dialect."""
    resets: bool = False
    """Its body holds a reset, so it is no gate, and each call is expanded."""


class GateScope:
    def __init__(self, reading: Reading, choice: Choice) -> None:
        self.choice = choice
        self.declared = self._named(BUILT_IN_GATES, NOWHERE)
        self._standard: dict[str, KnownGate] = {}
        self._given = {name: KnownGate(gate) for name, gate in reading.gates.items()}
        """The caller's, and then those of the dialect as they are used."""
        self._lost = reading.lost

    def _named(self, table: Mapping[str, NamedGate], at: int) -> dict[str, KnownGate]:
        unphased = self.choice.dialect.unphased_u
        return {
            name: KnownGate(gate, None if unphased else phase, at=at, holds_u=phase is not None)
            for name, (gate, phase) in table.items()
        }

    def find(self, name: str) -> KnownGate | None:
        return self.declared.get(name) or self._standard.get(name) or self._given.get(name)

    def undefined(self, name: syntax.Name, num_qubits: int) -> KnownGate:
        """What the dialect, or else common use, makes of a name that `find` does not know."""
        lost = name.text in self._lost.names
        if lost or (gate := self.choice.gate(name.text, num_qubits, name.at)) is None:
            raise self.unknown(name)
        if not self.choice.has_any_width(name.text):
            self._given[name.text] = KnownGate(gate)
        return KnownGate(gate)

    def include_standard(self, at: int) -> None:
        self._standard = self._named(STANDARD_GATES, at)
        if self.choice.allows_extensions:
            # Cirq writes this one without defining it.
            self._given.setdefault("sxdg", KnownGate(GATES["sxdg"]))
        for name in STANDARD_GATES:
            if name in self.declared and self.declared[name].calibrated_only:
                del self.declared[name]
            elif name in self.declared:
                raise declared_twice(name, at, self.declared[name].at)

    def refuse_twice(self, name: syntax.Name, *, standard_too: bool = True) -> None:
        known = self.declared.get(name.text)
        if known is None and standard_too:
            known = self._standard.get(name.text)
        if known is not None:
            raise declared_twice(name.text, name.at, known.at)

    def unknown(self, name: syntax.Name) -> Exception:
        if name.text in self._lost:
            return AlreadyReported()
        known = [*self.declared, *self._standard, *self._given, *sorted(KEYWORDS)]
        hint = self.choice.hint_for(name.text, known, "gate names and keywords")
        if not self._standard and name.text in STANDARD_GATES:
            hint = f"add 'include \"{STANDARD_INCLUDE}\";' before it"
            self._lost.names.update(STANDARD_GATES)
        return SourceError(f"unknown gate {quoted(name.text)}", hint=hint, at=name.at)
