"""Which physical qubit each wire starts on, where that is not left to the transpiler."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations
from numbers import Integral
from typing import Any

from qbridge.errors import SourceError, UnsupportedError, counted, quoted
from qbridge.execution.settings import Layout
from qbridge.frameworks.lazy_types import is_instance
from qbridge.ir.instructions import Apply, Measure, Reset
from qbridge.ir.module import Module
from qbridge.ir.walk import walk

Placement = Mapping[int, int]
"""The physical qubit of some wires."""


def asked_placement(layout: Layout, module: Module, device: Any) -> Placement:
    """From the user's `layout=`, checked against the program and the device."""
    for qubit in layout.values() if isinstance(layout, Mapping) else layout:
        if device.num_qubits is not None and qubit >= device.num_qubits:
            raise SourceError(
                f"the layout names qubit {qubit}, which {device.name} does not have",
                hint=f"its qubits are 0 to {device.num_qubits - 1}",
            )
        if is_faulty(qubit, device):
            raise SourceError(
                f"the layout names qubit {qubit}, which is faulty on {device.name}",
                hint="choose another",
            )
    wires = module.own_qubits()
    if module.physical:
        # It is as wide as its device, but most of its wires are idle.
        wires = wires[: max(active_wires(module), default=-1) + 1]
    if isinstance(layout, Mapping):
        return _from_mapping(layout, module, active_wires(module) if module.physical else wires)
    if len(layout) < len(wires):
        raise SourceError(
            f"the layout is too short: it has {counted(len(layout), 'qubit')}, "
            f"and the program has {len(wires)}",
            hint="give the physical qubit of each wire",
        )
    # Further entries are for the helper qubits that lowering may add.
    helpers = [wire for wire in range(len(layout)) if wire not in set(wires)]
    return dict(zip([*wires, *helpers], layout, strict=False))


def _from_mapping(layout: Mapping[Any, int], module: Module, needed: Collection[int]) -> Placement:
    """Keys that the program lacks are passed over, so one mapping serves many circuits."""
    wire_of = {qubit: wire for wire, qubit in enumerate(module.framework_qubits)}
    placement: dict[int, int] = {}
    unknown = []
    for key, qubit in layout.items():
        if isinstance(key, Integral) and not isinstance(key, bool):
            wire = int(key) if int(key) in range(module.num_qubits) else None
        elif is_instance(key, "qiskit.circuit", "Qubit") or is_instance(key, "cirq", "Qid"):
            wire = wire_of.get(key)
        else:
            raise SourceError(
                f"the layout has the key {quoted(repr(key))}",
                hint="a key is a wire's number, a Qiskit qubit or a Cirq qubit",
            )
        if wire is None:
            unknown.append(key)
        elif wire in placement:
            raise SourceError(f"the layout places wire {wire} twice")
        else:
            placement[wire] = qubit
    if missing := [wire for wire in sorted(needed) if wire not in placement]:
        own = module.framework_qubits[missing[0] : missing[0] + 1]
        raise SourceError(
            f"the layout is too short: it has no qubit for wire {missing[0]}"
            + "".join(f" ({qubit})" for qubit in own),
            hint=f"it names {unknown[0]}, which is not a qubit of the program"
            if unknown
            else "give the physical qubit of each wire",
        )
    return placement


def line_qubit_placement(module: Module) -> Placement | None:
    """Each `cirq.LineQubit` on the physical qubit of its number."""
    qubits = module.framework_qubits
    if qubits and all(is_instance(qubit, "cirq", "LineQubit") for qubit in qubits):
        return {wire: qubit.x for wire, qubit in enumerate(qubits)}
    return None


def completed(placement: Placement, module: Module, device: Any) -> list[int]:
    """For every wire of a lowered module. A helper goes beside the wires that it works with."""
    placed = {wire: qubit for wire, qubit in placement.items() if wire < module.num_qubits}
    missing = [wire for wire in range(module.num_qubits) if wire not in placed]
    if missing:
        width = device.num_qubits or module.num_qubits + max(placed.values(), default=0)
        free = set(range(width)) - set(placed.values())
        faulty = {qubit for qubit in free if is_faulty(qubit, device)}
        active, pairs = active_wires(module), {pair for pair, _ in _joined_pairs(module, device)}
        for wire in sorted(missing, key=lambda wire: wire not in active):
            partners = [placed[w] for pair in pairs if wire in pair for w in pair if w in placed]
            near = _distances(partners or list(placed.values()), device) if wire in active else {}
            placed[wire] = min(free, key=lambda q: (q in faulty, near.get(q, width), q))
            free.remove(placed[wire])
    return [placed[wire] for wire in range(module.num_qubits)]


def _distances(origins: Sequence[int], device: Any) -> dict[int, int]:
    """Of each qubit that couplings lead to, from the nearest origin."""
    pairs = _couplings(device) or ()
    distances, edge = dict.fromkeys(origins, 0), set(origins)
    while edge:
        step = distances[next(iter(edge))] + 1
        edge = {qubit for pair in pairs if pair & edge for qubit in pair} - distances.keys()
        distances |= dict.fromkeys(edge, step)
    return distances


def misfit(qubits: Sequence[int], module: Module, device: Any) -> UnsupportedError | None:
    """Why a lowered module cannot run on these qubits without routing, if it cannot."""
    hint = "or declare a register and have it placed"
    active = active_wires(module)
    for wire, qubit in enumerate(qubits):
        if qubit < 0 or (device.num_qubits is not None and qubit >= device.num_qubits):
            return UnsupportedError(f"{device.name} has no qubit {qubit}")
        if wire in active and is_faulty(qubit, device):
            message = f"qubit {qubit} of {device.name} is faulty"
            return UnsupportedError(message, hint=f"use another, {hint}", at=active[wire])
    if (coupled := _couplings(device)) is None:
        return None
    for pair, at in _joined_pairs(module, device):
        first, second = (qubits[wire] for wire in pair)
        if frozenset((first, second)) not in coupled:
            message = f"{device.name} does not couple its qubits {first} and {second}"
            return UnsupportedError(message, hint=f"use coupled qubits, {hint}", at=at)
    return None


def is_faulty(qubit: int, device: Any) -> bool:
    """A Target lists a qubit that is out of order with no measurement, or with no gate."""
    target = device.target
    if device.num_qubits is None:
        return False
    if "measure" in target and not target.instruction_supported("measure", (qubit,)):
        return True
    gates = [name for name in target.operation_names if name in ("sx", "rx", "r", "u", "h", "x")]
    return bool(gates) and not any(target.instruction_supported(name, (qubit,)) for name in gates)


def active_wires(module: Module) -> dict[int, int]:
    """Those with more than barriers and delays, each with the position of its first use."""
    first_use: dict[int, int] = {}
    for each in walk(module.body):
        if isinstance(each, Apply | Measure | Reset):
            for wire in each.qubits if isinstance(each, Apply) else (each.qubit,):
                first_use.setdefault(wire, each.at)
    return first_use


def _couplings(device: Any) -> set[frozenset[int]] | None:
    """None where every pair is coupled."""
    coupling_map = device.coupling_map
    return None if coupling_map is None else set(map(frozenset, coupling_map.get_edges()))


def _joined_pairs(module: Module, device: Any) -> Iterator[tuple[tuple[int, int], int]]:
    """The pairs of wires that have to be coupled, each with the position of a gate on it."""
    operations = device.operation_names
    for each in walk(module.body):
        if not isinstance(each, Apply) or not each.qubits[1:]:
            continue
        if not each.qubits[2:] or getattr(each.gate, "name", None) not in operations:
            yield from ((pair, each.at) for pair in combinations(each.qubits, 2))
