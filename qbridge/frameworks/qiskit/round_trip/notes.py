"""What the IR cannot hold of a Qiskit circuit, and what a Qiskit circuit cannot hold of the IR.

Both travel as JSON that users may store or edit, so each fact is checked before it is used.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from qiskit.circuit import AncillaQubit, ParameterVectorElement, QuantumRegister
from qiskit.transpiler import Layout, TranspileLayout

from qbridge.errors import UnsupportedError
from qbridge.frameworks.qiskit import versions
from qbridge.frameworks.qiskit.round_trip.labels import describe_labels
from qbridge.frameworks.stored_data import Rule, checked, damaged, format_of, is_text
from qbridge.ir.module import Foreign, Module

FORMAT = 1
METADATA_KEY = "qbridge"

_IN_METADATA = f"the note metadata[{METADATA_KEY!r}]"
_IN_TAG = "the Qiskit note in the circuit's tag 'qbridge:...'"
_UUID = Rule("a UUID", lambda text: isinstance(text, str) and re.fullmatch(r"[0-9a-f]{32}", text))
_LABEL = Rule("text or null", lambda label: label is None or is_text(label))
_CARRIED = {
    "hidden?": {str: {str: int}},
    "cirq?": {"foreign?": [(str, int)]},
    "marks?": dict,
}
_NOTED = {
    "metadata?": dict,
    "parameters?": {str: _UUID},
    "vectors?": {str: {"uuid": _UUID, "length": int}},
    "qubit_aliases?": [str],
    "bit_aliases?": [str],
    "ancillas?": [int],
    "layout?": {"initial": [int], "routing": [int], "inputs": int},
    "labels?": {str: [_LABEL]},
}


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
    if (from_cirq := carried_by(circuit).get("cirq")) is not None:
        if (copy := _as_json(from_cirq)) is None:
            raise damaged(_IN_METADATA, "['cirq'] is not JSON")
        notes["cirq"] = copy
    return notes


def own_name(circuit: Any) -> str | None:
    """None for a name that Qiskit made up, which differs from run to run."""
    return None if re.fullmatch(r"circuit(-\d+)+", circuit.name) else str(circuit.name)


def _as_json(value: Any) -> Any:
    """A copy of the value if JSON holds it unchanged, else None."""
    if value is None:
        return None
    if type(value) is dict and not value:
        return {}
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


def carried_by(circuit: Any) -> Mapping[str, Any]:
    """What `metadata_of` stored, checked. An entry without a format is the user's own."""
    ours = circuit.metadata.get(METADATA_KEY)
    if not isinstance(ours, Mapping) or "format" not in ours:
        return {}
    format_of(ours, FORMAT, _IN_METADATA)
    checked(ours, _CARRIED, _IN_METADATA)
    return ours


def foreign_of(circuit: Any) -> tuple[Foreign, ...]:
    """What other libraries had put in the Cirq circuit that this one came from."""
    listed = part(carried_by(circuit).get("cirq"), "foreign", list)
    return tuple(Foreign(name, count=count) for name, count in listed)


def part(data: Any, key: str, kind: type) -> Any:
    """`data[key]` if it is there and of that kind, else the empty value of the kind."""
    value = data.get(key) if isinstance(data, Mapping) else None
    return value if isinstance(value, kind) else kind()


def own_notes(module: Module) -> Mapping[str, Any]:
    """What `take_notes` noted, checked."""
    if (noted := module.notes.get("qiskit")) is None:
        return {}
    format_of(noted, FORMAT, _IN_TAG)
    checked(noted, _NOTED, _IN_TAG)
    return dict(noted)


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
    marks = part(carried_by(circuit).get("hidden"), kind, dict)
    return bool(marks.get(register.name) == len(register))


def restore_layout(circuit: Any, module: Module) -> None:
    """Mark a circuit on a device's qubits as such, with the layout that it had."""
    count = circuit.num_qubits
    noted = part(own_notes(module), "layout", dict)
    initial, routing = part(noted, "initial", list), part(noted, "routing", list)
    inputs = part(noted, "inputs", int)
    fits = 0 < inputs <= count and sorted(initial) == sorted(routing) == list(range(count))
    if not (fits or module.physical) or any(each.hidden for each in module.qubit_registers):
        return
    circuit.ensure_physical()
    if fits:
        virtual = [*QuantumRegister(inputs, "q"), *QuantumRegister(count - inputs, "ancilla")]
        layout = TranspileLayout(
            Layout(dict(zip(virtual, initial, strict=True))),
            {qubit: i for i, qubit in enumerate(virtual)},
            Layout(dict(zip(circuit.qubits, routing, strict=True))),
            inputs,
            list(circuit.qubits),
        )
        # Qiskit has no public way to set a layout. A wrong one would misplace observables.
        with suppress(AttributeError):
            circuit._layout = layout
        if circuit.layout is not layout:
            raise UnsupportedError(
                "a circuit's layout cannot be restored in this version of Qiskit",
                hint="upgrade qbridge, or transpile after converting",
            )
