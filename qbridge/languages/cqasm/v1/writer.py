"""Writes cQASM 1.0."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import cast

from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import Gate
from qbridge.ir.instructions import Apply, Barrier, Delay, If, Instruction, Measure, Reset
from qbridge.ir.module import Module
from qbridge.languages.cqasm.v1.gate_names import STANDARD
from qbridge.languages.cqasm.v1.writing.bits import (
    final_measurements,
    hidden_bits,
    place_bits,
    resets_that_keep_a_bit,
)
from qbridge.languages.cqasm.v1.writing.conditions import TooManyCases, cases_for
from qbridge.languages.cqasm.writing import cycles_of, index_list, total_phase
from qbridge.languages.writing import Writing, comment_text, decimal
from qbridge.limits import check
from qbridge.passes.losses.declarations import CQASM_1
from qbridge.passes.losses.reporting import without_losses
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

_SPELLINGS: Mapping[Gate, str] = {
    **{gate: name for name, gate in STANDARD.items()},
    GATES["cu1"]: "cr",
}
_TARGET = Target(
    name="cQASM 1.0",
    native=lambda gate: gate is GPHASE or gate in _SPELLINGS,
    control=Control.GUARDS,
    keeps=CQASM_1,
    reset_in_branch=False,
)


def write(module: Module, writing: Writing) -> str:
    return _Writer(_lowered(module, writing)).text()


def bit_places(module: Module, writing: Writing) -> dict[int, int]:
    """For each visible bit, its index in the `b` of the written text. The others are always 0."""
    lowered = _lowered(module, writing)
    hidden = hidden_bits(lowered)
    return {bit: place for bit, place in place_bits(lowered).items() if bit not in hidden}


def _lowered(module: Module, writing: Writing) -> Module:
    module = without_losses(module, CQASM_1, _TARGET.name)
    lowered = lower(module, _TARGET, writing.synthesis)
    try:
        for each in lowered.body:
            if type(each) is If:
                cases_for(each)
    except TooManyCases:
        return lower(module, replace(_TARGET, control=Control.NONE), writing.synthesis)
    return lowered


class _Writer:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._places = place_bits(module)
        self._size = max(module.num_qubits, 1, *[place + 1 for place in self._places.values()])
        taken = set(self._places.values())
        self._spare = next(index for index in count() if index not in taken)
        self._lines: list[str] = []
        self._just_measured: set[int] = set()
        """The qubits that are in the state which their own bit shows."""

    def text(self) -> str:
        module, phases = self._module, []
        careful = resets_that_keep_a_bit(module, self._places) if self._places else set()
        end = final_measurements(module.body)
        for position, each in enumerate(module.body[:end]):
            if type(each) is Apply:
                if each.qubits:
                    self._lines.append(_gate(each))
                    self._just_measured.difference_update(each.qubits)
                else:
                    phases.append(cast("float", each.parameters[0]))
            elif isinstance(each, Reset):
                self._reset(each.qubit, position in careful)
            else:
                self._other(each)
        self._measure_at_end(cast("Sequence[Measure]", module.body[end:]))
        header = ["version 1.0", f"qubits {self._size}"]
        if module.depolarizing:
            header.append(f"error_model depolarizing_channel, {decimal(module.depolarizing)}")
        parts = header, self._legend(), self._phase(total_phase(phases)) + self._lines
        return "\n\n".join("\n".join(part) for part in parts if part) + "\n"

    def _other(self, each: Instruction) -> None:
        if isinstance(each, Measure):
            place = self._places[each.bit]
            self._elsewhere(f"measure q[{place}]", each.qubit, place)
            self._just_measured.discard(place)
            self._just_measured.update([place] if place == each.qubit else [])
        elif isinstance(each, If):
            self._guarded(each)
        else:
            assert isinstance(each, Barrier | Delay), each
            cycles = cycles_of(each) if isinstance(each, Delay) else None
            if each.qubits:
                operand = f"q[{index_list(each.qubits)}]"
                line = f"barrier {operand}" if cycles is None else f"wait {operand}, {cycles}"
                self._lines.append(line)

    def _elsewhere(self, line: str, qubit: int, place: int) -> None:
        """The line acts on `place`, where the qubit's state is lent for the moment."""
        swap = [f"swap q[{qubit}], q[{place}]"] if qubit != place else []
        self._lines += [*swap, line, *swap]

    def _reset(self, qubit: int, keep_bit: bool) -> None:
        if not keep_bit:
            self._lines.append(f"prep_z q[{qubit}]")
        elif qubit in self._just_measured:
            self._lines.append(f"c-x b[{qubit}], q[{qubit}]")
        else:
            self._size = max(self._size, self._spare + 1)
            self._elsewhere(f"prep_z q[{self._spare}]", qubit, self._spare)
        self._just_measured.discard(qubit)

    def _guarded(self, branch: If) -> None:
        # A phase on one outcome of a measurement cannot be seen.
        gates = [each for each in branch.then if isinstance(each, Apply) and each.qubits]
        for case in cases_for(branch) if gates else ():
            if any(value and bit not in self._places for bit, value in case.items()):
                continue
            tested = {self._places[bit]: case[bit] for bit in case if bit in self._places}
            zeros = sorted(place for place, value in tested.items() if not value)
            flip = [f"not b[{index_list(zeros)}]"] if zeros else []
            condition = f"b[{index_list(sorted(tested))}]" if tested else ""
            check(self._module.limits, "instructions", len(self._lines) + len(gates), branch.at)
            self._lines += [*flip, *[_gate(each, condition) for each in gates], *flip]
        for each in branch.then:
            if isinstance(each, Apply):
                self._just_measured.difference_update(each.qubits)
            else:
                self._other(each)

    def _measure_at_end(self, measurements: Sequence[Measure]) -> None:
        """All swaps come first and none is undone, so that no gate follows a measurement."""
        position: dict[int, int] = {}
        holder: dict[int, int] = {}
        for each in measurements:
            here, place = position.get(each.qubit, each.qubit), self._places[each.bit]
            if here != place:
                self._lines.append(f"swap q[{here}], q[{place}]  # keeps the bits in order")
                displaced = holder.get(place, place)
                position[displaced], holder[here] = here, displaced
        self._lines += [f"measure q[{self._places[each.bit]}]" for each in measurements]

    def _phase(self, angle: float) -> list[str]:
        if not angle:
            return []
        if self._places:
            return [f"# The global phase, {decimal(angle)}, is left out: no measurement shows it."]
        if self._size == 1:
            entry = f"{decimal(math.cos(angle))}, {decimal(math.sin(angle))}"
            return [f"u q[0], [{entry}, 0.0, 0.0, 0.0, 0.0, {entry}]  # global phase"]
        # QX cannot run `u`. These put 2θ on state 1 of q[0], and rz then evens it out.
        double = 2 * math.atan2(math.sin(angle), math.cos(angle))
        turn = [f"cr q[0], q[1], {decimal(double)}", "x q[1]"]
        return [
            "# The next five gates are the global phase.",
            *turn,
            *turn,
            f"rz q[0], {decimal(-double)}",
        ]

    def _legend(self) -> list[str]:
        module, lines = self._module, []
        shown = [each for each in module.qubit_registers if each.indices and not each.hidden]
        if [each.name for each in shown] != ["q"]:
            lines += [
                f"# {comment_text(each.name)}: q[{index_list(each.indices)}]" for each in shown
            ]
        helpers = [i for each in module.qubit_registers if each.hidden for i in each.indices]
        if added := [*helpers, *range(module.num_qubits, self._size)]:
            lines.append(f"# added qubits: q[{index_list(added)}]")
        hidden = hidden_bits(module)
        labels: dict[int, list[str]] = {}
        for register in module.bit_registers:
            name = comment_text(register.name)
            for offset, bit in enumerate(register.indices):
                labels.setdefault(bit, []).append(name if register.scalar else f"{name}[{offset}]")
        for bit in sorted(self._places.keys() - hidden):
            lines += [
                f"# {each} is b[{self._places[bit]}]" for each in labels.get(bit, [f"bit {bit}"])
            ]
        if self._places and len(self._places.keys() - hidden) < module.num_bits - len(hidden):
            lines.append("# The other bits of the program are never measured, and stay 0.")
        if scratch := sorted(self._places[bit] for bit in self._places.keys() & hidden):
            lines.append(f"# not part of the result: b[{index_list(scratch)}]")
        return lines


def _gate(operation: Apply, condition: str = "") -> str:
    gate, qubits, parameters, _ = operation
    operands = [f"q[{qubit}]" for qubit in qubits]
    if parameters:
        operands.append(decimal(cast("float", parameters[0])))
    if condition:
        return f"c-{_SPELLINGS[gate]} {condition}, {', '.join(operands)}"
    return f"{_SPELLINGS[gate]} {', '.join(operands)}"
