"""Boxes on a device that has none: two barriers, and delays that fill the box to its length."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction
from qiskit.circuit import Delay as QiskitDelay

from qbridge.errors import UnsupportedError
from qbridge.execution.devices.compiling.delays import grid_of, length_in_dt
from qbridge.ir.instructions import Barrier, Block, BoxStart, Instruction
from qbridge.ir.module import Module
from qbridge.ir.names import unused_name
from qbridge.ir.walk import map_blocks, walk
from qbridge.passes.boxes import with_boxes_closed


class _Timed(NamedTuple):
    end_label: str
    length: float
    """In dt; NaN where the device chooses it."""
    at: int


class DeviceBoxes:
    """Transpile `module`, then hand the circuit to `filled`.

    Only then are a box's gates known, and so the time that is left in it.
    """

    def __init__(self, module: Module, device: Any) -> None:
        self._device = device
        self._timed: dict[str, _Timed] = {}
        """By the label of its first barrier."""
        self._filled: set[str] = set()
        self._rounded: list[_Timed] = []
        self._open: list[str | None] = []
        barriers = [each for each in walk(module.body) if type(each) is Barrier]
        self._labels = {each.label for each in barriers if each.label}
        self.module = module
        if any(isinstance(each.mark, BoxStart) for each in barriers):
            if "box" in device.operation_names:
                body = with_boxes_closed(module.body, module.sources)
            else:
                body = self._labelled(module.body)
            self.module = replace(module, body=body)

    def _labelled(self, block: Block) -> Block:
        return tuple([map_blocks(self._edge(each), self._labelled) for each in block])

    def _edge(self, each: Instruction) -> Instruction:
        if not isinstance(each, Barrier) or each.mark in (None, "init"):
            return each
        if not isinstance(each.mark, BoxStart):
            return Barrier(each.qubits, self._open.pop() if self._open else None, each.at)
        label = end_label = None
        if each.mark.duration is not None and each.qubits:
            label = unused_name(f"box {len(self._timed) + 1}", self._labels)
            end_label = f"end of {label}"
            length = length_in_dt(each.mark.duration, self._device, each.at)
            self._timed[label] = _Timed(end_label, math.nan if length is None else length, each.at)
        self._open.append(end_label)
        return Barrier(each.qubits, label, each.at)

    def filled(self, circuit: Any) -> Any:
        if not self._timed:
            return circuit
        circuit = self._fill(circuit, range(circuit.num_qubits))
        name, report = self._device.name, self.module.sources.report_loss
        if unknown := [box for label, box in self._timed.items() if label not in self._filled]:
            total = f"; {len(unknown):,} in all" if unknown[1:] else ""
            report(
                f"{name} cannot hold a box's length where the time of its contents is not known, "
                f"as with a branch or a stretch: its body stays, between two barriers{total}",
                unknown[0].at,
            )
        for box in self._rounded[:1]:
            report(
                f"{name} waits in steps of {grid_of(self._device)} dt: "
                f"a box of {box.length:g} dt is rounded up",
                box.at,
            )
        return circuit

    def _fill(self, circuit: Any, physical: Any) -> Any:
        """`physical` has the device's number for each qubit of the circuit."""
        numbers = dict(zip(circuit.qubits, physical, strict=True))
        made = circuit.copy_empty_like()
        # For each open box, when each qubit is free, counted from the box's start.
        clocks: dict[str, dict[int, float]] = {}

        def append(step: Any) -> None:
            made.append(step, copy=False)
            qubits = [numbers[qubit] for qubit in step.qubits]
            for clock in clocks.values():
                if times := [clock[qubit] for qubit in qubits if qubit in clock]:
                    start = math.nan if any(map(math.isnan, times)) else max(times)
                    clock.update(dict.fromkeys(qubits, start + self._time_of(step, qubits)))

        for step in circuit.data:
            if step.is_control_flow():
                own = [numbers[qubit] for qubit in step.qubits]
                blocks = [self._fill(block, own) for block in step.operation.blocks]
                step = step.replace(operation=step.operation.replace_blocks(blocks))
            label = step.label if step.name == "barrier" else None
            for start in [each for each in clocks if self._timed[each].end_label == label]:
                clock = clocks.pop(start)
                busy = [clock.get(numbers[qubit], 0.0) for qubit in step.qubits]
                for qubit, rest in zip(step.qubits, self._rests(start, busy), strict=False):
                    if rest:
                        append(CircuitInstruction(QiskitDelay(rest, "dt"), [qubit]))
            append(step)
            if label in self._timed:
                clocks[label] = {numbers[qubit]: 0.0 for qubit in step.qubits}
        return made

    def _rests(self, label: str, busy: list[float]) -> list[int]:
        """How long each qubit of the box has yet to wait; nothing if that is not known."""
        box, grid = self._timed[label], grid_of(self._device)
        if math.isnan(box.length + sum(busy)):
            return []
        if max(busy) > round(box.length):
            raise UnsupportedError(
                f"on {self._device.name} this box needs {max(busy):g} dt, "
                f"and its length is {box.length:g} dt",
                hint="make the box longer",
                at=box.at,
            )
        self._filled.add(label)
        rests = [-((round(time) - round(box.length)) // grid) * grid for time in busy]
        if not math.isclose(max(map(sum, zip(rests, busy, strict=True))), box.length):
            self._rounded.append(box)
        return rests

    def _time_of(self, step: Any, qubits: list[int]) -> float:
        """In dt; NaN where it is not known."""
        if step.name == "barrier":
            return 0
        if step.name == "delay":
            return float(step.params[0]) if step.operation.unit == "dt" else math.nan
        target = self._device.target
        properties = target[step.name].get(tuple(qubits)) if step.name in target else None
        if properties is None or properties.duration is None or not self._device.dt:
            return math.nan
        return float(round(properties.duration / self._device.dt))
