"""What the IR cannot hold of a Qiskit circuit, and what a Qiskit circuit cannot hold of the IR.

Both travel as JSON that users may store or edit, so each fact is checked before it is used.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any
from uuid import UUID

from qiskit.circuit import (
    AncillaQubit,
    Parameter,
    ParameterVectorElement,
    QuantumRegister,
)
from qiskit.transpiler import Layout, TranspileLayout

from qbridge.frameworks.qiskit import versions
from qbridge.frameworks.qiskit.round_trip.labels import describe_labels
from qbridge.ir.angles import element_of
from qbridge.ir.module import Module

FORMAT = 1
METADATA_KEY = "qbridge"

_LONGEST_VECTOR = 1_000_000


def take_notes(circuit: Any, *, labelled: bool) -> dict[str, Any]:
    """The value of `Module.notes` for a circuit: empty, if it has only defaults."""
    vectors = {}
    plain = {}
    for each in circuit.parameters:
        if isinstance(each, ParameterVectorElement):
            vector = each.vector
            vectors[vector.name] = {"uuid": versions.vector_uuid(vector).hex, "length": len(vector)}
        else:
            plain[each.name] = each.uuid.hex
    facts = {
        "metadata": {
            key: value
            for key, value in circuit.metadata.items()
            if key != METADATA_KEY and _as_json({key: value})
        },
        "parameters": plain,
        "vectors": vectors,
        "qubit_aliases": _aliases(circuit.qregs),
        "bit_aliases": _aliases(circuit.cregs),
        "ancillas": [i for i, bit in enumerate(circuit.qubits) if isinstance(bit, AncillaQubit)],
        "layout": _describe_layout(circuit),
        "labels": describe_labels(circuit) if labelled else None,
    }
    noted = {key: _as_json(fact) for key, fact in facts.items() if fact}
    notes = {"qiskit": {"format": FORMAT, **noted}} if noted else {}
    if foreign := _as_json(part(_stamped(circuit.metadata.get(METADATA_KEY)), "cirq", dict)):
        notes["cirq"] = foreign
    return notes


def own_name(circuit: Any) -> str | None:
    """None for a name that Qiskit made up, which differs from run to run."""
    return None if re.fullmatch(r"circuit(-\d+)+", circuit.name) else str(circuit.name)


def _as_json(value: Any) -> Any:
    """A copy of the value if JSON holds it unchanged, else None."""
    try:
        copy = json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError, RecursionError):
        return None
    return copy if copy == value else None


def _aliases(registers: list[Any]) -> list[str]:
    """The names of the registers that were made from bits which existed already."""
    return [each.name for each in registers if each[:] != type(each)(len(each), each.name)[:]]


def _describe_layout(circuit: Any) -> dict[str, Any]:
    if (layout := circuit.layout) is None:
        return {}
    return {
        "initial": layout.initial_index_layout(filter_ancillas=False),
        "routing": layout.routing_permutation(),
        "inputs": len(layout.initial_index_layout(filter_ancillas=True)),
    }


def _stamped(data: Any) -> Mapping[str, Any]:
    return data if isinstance(data, Mapping) and data.get("format") == FORMAT else {}


def part(data: Any, key: str, kind: type) -> Any:
    """`data[key]` if it is there and of that kind, else the empty value of the kind."""
    value = data.get(key) if isinstance(data, Mapping) else None
    return value if isinstance(value, kind) else kind()


def own_notes(module: Module) -> Mapping[str, Any]:
    return _stamped(module.notes.get("qiskit"))


def metadata_of(module: Module) -> dict[str, Any]:
    """The user's own metadata, and ours only if there is something to carry."""
    hidden = {
        kind: {each.name: len(each.indices) for each in registers if each.hidden}
        for kind, registers in (("qubits", module.qubit_registers), ("bits", module.bit_registers))
    }
    carried = {
        "hidden": {kind: sizes for kind, sizes in hidden.items() if sizes},
        "cirq": _as_json(module.notes.get("cirq")),
    }
    metadata: dict[str, Any] = _as_json(part(own_notes(module), "metadata", dict)) or {}
    if any(carried.values()):
        metadata[METADATA_KEY] = {"format": FORMAT, **{k: v for k, v in carried.items() if v}}
    return metadata


def is_hidden(circuit: Any, kind: str, register: Any) -> bool:
    """Whether `metadata_of` marked this register of "qubits" or "bits"."""
    marks = part(part(_stamped(circuit.metadata.get(METADATA_KEY)), "hidden", dict), kind, dict)
    return bool(marks.get(register.name) == len(register))


def parameters_of(module: Module) -> dict[str, Any]:
    """A Qiskit parameter for each free symbol: the user's own where the notes tell which.

    A symbol named like `v[10]` is an element of a vector, so that it sorts after `v[2]`.
    """
    notes = own_notes(module)
    plain, noted = part(notes, "parameters", dict), part(notes, "vectors", dict)
    elements = {
        name: element
        for name in module.parameters
        if name not in plain and (element := element_of(name))
    }
    lengths: dict[str, int] = {}
    for stem, index in elements.values():
        lengths[stem] = max(lengths.get(stem, 0), index + 1)
    vectors = {}
    for stem, needed in lengths.items():
        length = part(noted.get(stem), "length", int)
        length = length if needed <= length <= _LONGEST_VECTOR else needed
        vectors[stem] = versions.parameter_vector(
            stem, length, _uuid(part(noted.get(stem), "uuid", str))
        )
    made: dict[str, Any] = {}
    seen: set[UUID] = set()
    for name in module.parameters:
        if name in elements:
            made[name] = vectors[elements[name][0]][elements[name][1]]
        else:
            made[name] = Parameter(name, uuid=_uuid(part(plain, name, str)))
        if made[name].uuid in seen:
            made[name] = Parameter(name)
        seen.add(made[name].uuid)
    return made


def _uuid(text: str) -> UUID | None:
    return UUID(text) if re.fullmatch(r"[0-9a-f]{32}", text) else None


def restore_layout(circuit: Any, module: Module) -> None:
    """Mark a circuit on a device's qubits as such, with the layout that it had."""
    count = circuit.num_qubits
    noted = part(own_notes(module), "layout", dict)
    initial, routing = part(noted, "initial", list), part(noted, "routing", list)
    inputs = part(noted, "inputs", int)
    fits = 0 < inputs <= count and all(
        all(type(index) is int for index in each) and sorted(each) == list(range(count))
        for each in (initial, routing)
    )
    if not (fits or module.physical) or any(each.hidden for each in module.qubit_registers):
        return
    circuit.ensure_physical()
    if fits:
        virtual = [*QuantumRegister(inputs, "q"), *QuantumRegister(count - inputs, "ancilla")]
        # Qiskit has no public way to set a layout.
        circuit._layout = TranspileLayout(
            Layout(dict(zip(virtual, initial, strict=True))),
            {qubit: i for i, qubit in enumerate(virtual)},
            Layout(dict(zip(circuit.qubits, routing, strict=True))),
            inputs,
            list(circuit.qubits),
        )
