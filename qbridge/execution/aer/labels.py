"""Labelled Qiskit gates under a noise model, which finds a gate's errors by its label."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from qbridge.errors import listed, quoted
from qbridge.frameworks.qiskit.labels import labels_by_place
from qbridge.frameworks.qiskit.notes import own_notes, part
from qbridge.frameworks.qiskit.standard import is_reserved
from qbridge.ir.angles import Symbol
from qbridge.ir.gates import DefinedGate, MatrixGate, StandardGate
from qbridge.ir.instructions import Apply, Block
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks


@dataclass(frozen=True, slots=True, eq=False)
class Labelled(DefinedGate):
    """Its name is the label, and its body the one gate that has it."""

    @property
    def inner(self) -> StandardGate | MatrixGate:
        (call,) = self.body
        assert isinstance(call, Apply) and isinstance(call.gate, StandardGate | MatrixGate)
        return call.gate


def with_labels(module: Module, model: Any) -> Module:
    """With the labels that decide which errors a gate gets."""
    noisy = set(model.noise_instructions)
    unmatched = {name for name in noisy if not is_reserved(name)}
    noted = labels_by_place(module.body, part(own_notes(module), "labels", dict))
    if not noted and not unmatched:
        return module

    def marked(block: Block, labels: dict[int, str]) -> Block:
        body = []
        for place, each in enumerate(block):
            if not isinstance(each, Apply):
                each = map_blocks(each, lambda inner: marked(inner, {}))
            elif isinstance(gate := each.gate, StandardGate) and place in labels:
                if labels[place] in noisy or gate.name in noisy:
                    unmatched.discard(labels[place])
                    each = each._replace(gate=_labelled(gate, labels[place]))
            elif isinstance(gate, MatrixGate) and gate.name in noisy and gate.name:
                unmatched.discard(gate.name)
                each = each._replace(gate=_labelled(gate, gate.name))
            body.append(each)
        return tuple(body)

    body = marked(module.body, noted)
    if unmatched:
        names = listed([quoted(name) for name in sorted(unmatched)], "and")
        module.sources.warn(f"the noise model's errors on {names} match no gate or label here")
    return replace(module, body=body)


@lru_cache(maxsize=256)
def _labelled(gate: StandardGate | MatrixGate, label: str) -> Labelled:
    names = tuple([f"a{index}" for index in range(gate.num_parameters)])
    call = Apply(gate, tuple(range(gate.num_qubits)), tuple(map(Symbol, names)))
    return Labelled(label, gate.num_qubits, names, (call,))
