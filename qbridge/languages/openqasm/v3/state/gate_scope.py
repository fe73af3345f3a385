"""The gates that a program can name. Variables have other scopes, so one may be called `t`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from qbridge.errors import NOWHERE, SourceError, did_you_mean, quoted
from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Gate
from qbridge.languages.openqasm.v3.gate_names import (
    BUILT_IN_GATES,
    KEYWORDS,
    STANDARD_GATES,
    STANDARD_INCLUDE,
)
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.parsing.names import AlreadyReported, declared_twice
from qbridge.parsing.reading import Reading

_OTHER_SPELLINGS = {
    "cnot": "cx",
    "toffoli": "ccx",
    "ccnot": "ccx",
    "fredkin": "cswap",
    "cu1": "cp",
    "mcx": "ctrl(n) @ x",
    "ccz": "ctrl @ cz",
    "cs": "ctrl @ s",
    "csx": "ctrl @ sx",
}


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


class GateScope:
    def __init__(self, reading: Reading) -> None:
        self.declared = {name: KnownGate(*named) for name, named in BUILT_IN_GATES.items()}
        self._standard: dict[str, KnownGate] = {}
        self._given = {name: KnownGate(gate) for name, gate in reading.gates.items()}
        self._lost = reading.lost

    def find(self, name: str) -> KnownGate | None:
        return self.declared.get(name) or self._standard.get(name) or self._given.get(name)

    def include_standard(self, at: int) -> None:
        self._standard = {name: KnownGate(*named, at=at) for name, named in STANDARD_GATES.items()}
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
        hint = did_you_mean(name.text, known, "gate names and keywords")
        if name.text.lower() in _OTHER_SPELLINGS:
            hint = f"write {quoted(_OTHER_SPELLINGS[name.text.lower()])}"
        elif name.text in GATES and name.text != "u":
            hint = f"{STANDARD_INCLUDE} does not have it: define it with 'gate'"
        if not self._standard and name.text in STANDARD_GATES:
            hint = f"add 'include \"{STANDARD_INCLUDE}\";' before it"
            self._lost.names.update(STANDARD_GATES)
        return SourceError(f"unknown gate {quoted(name.text)}", hint=hint, at=name.at)
