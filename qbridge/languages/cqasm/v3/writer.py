"""Writes cQASM 3."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import cast

from qbridge.errors import UnsupportedError
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import Controlled, Gate
from qbridge.ir.instructions import Apply, Barrier, Delay, Instruction, Measure, Reset, Verbatim
from qbridge.ir.module import Module
from qbridge.ir.operations import controlled
from qbridge.ir.walk import qubits_in
from qbridge.languages.angle_text import Notation
from qbridge.languages.cqasm.v3.gate_names import RESERVED, STANDARD
from qbridge.languages.cqasm.v3.writer_angles import with_angles_in_range
from qbridge.languages.cqasm.v3.writer_registers import Declarations
from qbridge.languages.cqasm.writing import cycles_of, total_phase
from qbridge.languages.writing import Writing
from qbridge.passes.losses.declarations import CQASM_3
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

_TITLE = "cQASM 3"
# OpenSquirrel, and so Quantum Inspire, reads with libqasm 1.2.1.
_IN_LIBQASM_1_2_1 = "I H X Y Z S Sdag T Tdag X90 mX90 Y90 mY90 Rx Ry Rz CNOT CZ CR SWAP"
PORTABLE_NAMES = _IN_LIBQASM_1_2_1.split()
_number = Notation(_TITLE).number
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


def _spellings(names: list[str]) -> Mapping[Gate, str]:
    """The named gates, and `ctrl.` on those of one qubit. The first name of a gate wins."""
    spellings: dict[Gate, str] = {}
    for name in names:
        spellings.setdefault(STANDARD[name], name)
    for gate, name in list(spellings.items()):
        if gate.num_qubits == 1:
            spellings.setdefault(controlled(gate, (1,)), f"ctrl.{name}")
            spellings.setdefault(Controlled(gate, (1,)), spellings[controlled(gate, (1,))])
    spellings[GATES["cu1"]] = spellings[GATES["cp"]]
    return spellings


_PORTABLE = _spellings(PORTABLE_NAMES)
_ALL = _spellings(list(STANDARD))


def write(module: Module, writing: Writing) -> str:
    spellings = _ALL if writing.all_gates else _PORTABLE
    target = Target(
        name=_TITLE,
        native=lambda gate: gate is GPHASE or gate in spellings,
        control=Control.NONE,
        keeps=CQASM_3,
    )
    lowered = _with_valid_inits(lower(module, target, writing.synthesis))
    if not writing.all_gates:
        lowered = with_angles_in_range(lowered)
    return _Writer(lowered, spellings, writing.merges_runs).text()


def _with_valid_inits(module: Module) -> Module:
    """An edit in Qiskit or Cirq may have put a gate before `init`, which cQASM forbids."""
    inits = [i for i, each in enumerate(module.body) if type(each) is Barrier and each.mark]
    used: set[int] = set()
    late: dict[int, int] = {}
    for place, each in enumerate(module.body[: inits[-1] + 1] if inits else ()):
        if not isinstance(each, Barrier | Delay):
            used |= qubits_in([each])
        elif isinstance(each, Barrier) and each.mark and not used.isdisjoint(each.qubits):
            late[place] = each.at
    if not late:
        return module
    message = f"{_TITLE} cannot hold init on a qubit that has been used: it is left out"
    module.sources.report_loss(message, min(late.values()))
    return replace(module, body=tuple(x for i, x in enumerate(module.body) if i not in late))


def _on_one_qubit(each: Instruction) -> tuple[Hashable, int]:
    """What the statements of a run have in common, or None for one that forms none; its qubit."""
    if isinstance(each, Apply) and len(each.qubits) == 1:
        return (each.gate, each.parameters), each.qubits[0]
    if isinstance(each, Measure | Reset):
        return type(each).__name__, each.qubit
    if isinstance(each, Delay) and len(each.qubits) == 1:
        return each.duration, each.qubits[0]
    return None, -1


class _Writer:
    def __init__(self, module: Module, spellings: Mapping[Gate, str], merges_runs: bool) -> None:
        self._merges_runs = merges_runs
        self._module = module
        self._spellings = spellings
        hidden = any(register.hidden for register in module.bit_registers)
        measured = {each.bit for each in module.body if type(each) is Measure} if hidden else ()
        self._declared = Declarations(module, measured)

    def text(self) -> str:
        lines: list[str] = []
        phases: list[float] = []
        add, spellings, names = lines.append, self._spellings, self._declared.qubits
        body, end = self._module.body, 0
        gates = [*[each[0] if type(each) is Apply else None for each in body], None]
        # `place` is the index of the next instruction.
        for place, each in enumerate(body, 1):
            if place <= end:
                continue
            if type(each) is not Apply:
                end = self._end_of_run(place)
                lines += self._others(body[place - 1 : end])
                continue
            gate, qubits, parameters, _ = each
            angles = cast("tuple[float, ...]", parameters) if parameters else ()
            if not qubits:
                phases += angles
                continue
            if not angles:
                head = spellings[gate]
            elif len(angles) == 1:
                head = f"{spellings[gate]}({_number(angles[0])})"
            else:
                head = f"{spellings[gate]}({', '.join(map(_number, angles))})"
            if len(qubits) == 2:
                add(f"{head} {names[qubits[0]]}, {names[qubits[1]]}")
            elif len(qubits) > 2:
                add(f"{head} {', '.join([names[qubit] for qubit in qubits])}")
            elif gates[place] is not gate or (end := self._end_of_run(place)) == place:
                add(f"{head} {names[qubits[0]]}")
            else:
                run = [cast(Apply, other).qubits[0] for other in body[place - 1 : end]]
                lines += [f"{head} {operand}" for operand in self._declared.operands(run)]
        # No gate may come before `init`.
        start = max([i + 1 for i, line in enumerate(lines) if line.startswith("init ")], default=0)
        lines[start:start] = self._phase(total_phase(phases))
        parts = ["version 3.0"], self._declared.lines, lines
        return "\n\n".join("\n".join(part) for part in parts if part) + "\n"

    def _end_of_run(self, start: int) -> int:
        """Where the statement before `start` stops being repeated on other single qubits."""
        body, end = self._module.body, start
        first = body[start - 1]
        if end == len(body) or type(body[end]) is not type(first) or not self._merges_runs:
            return end
        if type(first) is Apply and cast(Apply, body[end])[2] != first[2]:
            return end
        statement, qubit = _on_one_qubit(first)
        seen = {qubit}
        while statement is not None and end < len(body):
            other, qubit = _on_one_qubit(body[end])
            if other != statement or qubit in seen:
                break
            seen.add(qubit)
            end += 1
        return end

    def _phase(self, angle: float) -> list[str]:
        if not angle:
            return []
        if not self._declared.qubits:
            raise UnsupportedError(
                f"{_TITLE} cannot hold a global phase in a program with no qubits",
                hint="add a qubit",
            )
        return [f"Rn(0, 0, 1, 0, {_number(angle)}) {self._declared.qubits[0]}  // global phase"]

    def _others(self, run: Sequence[Instruction]) -> list[str]:
        """For one instruction that is no gate, or a run that `_end_of_run` found."""
        declared, each = self._declared, run[0]
        if isinstance(each, Measure):
            return list(declared.measurements(cast("Sequence[Measure]", run)))
        if isinstance(each, Reset | Delay) and (run[1:] or isinstance(each, Reset)):
            word = "reset" if isinstance(each, Reset) else f"wait({cycles_of(each)})"
            qubits = [_on_one_qubit(other)[1] for other in run]
            return [f"{word} {operand}" for operand in declared.operands(qubits)]
        if isinstance(each, Verbatim):
            return self._verbatim(each)
        assert isinstance(each, Barrier | Delay), each
        if isinstance(each, Barrier):
            keywords = ["init" if each.mark == "init" else "barrier"]
        else:
            # A wait starts on each qubit by itself, and a delay when all its qubits are free.
            keywords = [*["barrier"] * (len(each.qubits) > 1), f"wait({cycles_of(each)})"]
        return [
            f"{word} {operand}" for word in keywords for operand in declared.operands(each.qubits)
        ]

    def _verbatim(self, each: Verbatim) -> list[str]:
        if "'''" in each.text + "''" or not _NAME.fullmatch(each.name) or each.name in RESERVED:
            raise UnsupportedError(
                f"{_TITLE} cannot hold this 'asm' block",
                hint="its back end needs a plain name, and its text cannot hold ''' or end in '",
                at=each.at,
            )
        return [f"asm({each.name}) '''{each.text}'''"]
