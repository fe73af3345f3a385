"""Writes cQASM 3."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from math import pi
from typing import Any, cast

from qbridge.errors import UnsupportedError
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import Controlled, Gate
from qbridge.ir.instructions import Apply, Barrier, Delay, Instruction, Measure, Reset, Verbatim
from qbridge.ir.module import Module
from qbridge.ir.operations import controlled
from qbridge.ir.walk import qubits_in
from qbridge.languages.angle_text import Notation
from qbridge.languages.cqasm.v3.gate_names import RESERVED, STANDARD
from qbridge.languages.cqasm.v3.writer_angles import LOWEST, is_misread, with_angle_in_range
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
    return _Writer(lowered, spellings, writing).text()


def _with_valid_inits(module: Module) -> Module:
    """An edit in Qiskit or Cirq may have put a gate before `init`, which cQASM forbids."""
    if Barrier not in map(type, module.body):
        return module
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
    if isinstance(each, Measure | Reset):
        return type(each).__name__, each.qubit
    if isinstance(each, Delay) and len(each.qubits) == 1:
        return each.duration, each.qubits[0]
    return None, -1


class _Writer:
    def __init__(self, module: Module, spellings: Mapping[Gate, str], writing: Writing) -> None:
        self._merges_runs = writing.merges_runs
        self._is_portable = not writing.all_gates
        self._module = module
        self._spellings = {**spellings, GPHASE: ""}
        hidden = any(register.hidden for register in module.bit_registers)
        measured = {each.bit for each in module.body if type(each) is Measure} if hidden else ()
        self._declared = Declarations(module, measured)
        self._lines: list[str] = []
        self._phases: list[float] = []

    def text(self) -> str:
        lines, after_inits = self._lines, 0
        for kind, group in groupby(self._module.body, type):
            if kind is Apply:
                self._add_gates(group, wraps=self._is_portable)
                continue
            for run in self._runs(group):
                lines += self._others(run)
                if isinstance(run[0], Barrier) and run[0].mark == "init":
                    after_inits = len(lines)
        # No gate may come before `init`.
        lines[after_inits:after_inits] = self._phase(total_phase(self._phases))
        parts = ["version 3.0"], self._declared.lines, lines
        return "\n\n".join("\n".join(part) for part in parts if part) + "\n"

    def _add_gates(self, calls: Iterable[Any], *, wraps: bool) -> None:
        lines, spellings, names = self._lines, self._spellings, self._declared.qubits
        # The gate of the last line, if that is on single qubits; and those qubits.
        repeatable, run = "", dict[int, None]()
        merged: dict[int, tuple[str, dict[int, None]]] = {}
        for call in calls:
            head, qubits, angles = spellings[call.gate], call.qubits, call.parameters
            if len(angles) == 1:
                angle = angles[0]
                if not LOWEST <= angle <= pi and wraps and is_misread(call, angle):
                    self._add_gates(with_angle_in_range(call), wraps=False)
                    repeatable = ""
                    continue
                head = f"{head}({_number(angle)})"
            elif angles:
                head = f"{head}({', '.join(map(_number, angles))})"
            if len(qubits) == 1:
                qubit = qubits[0]
                if head != repeatable or qubit in run or not self._merges_runs:
                    lines.append(f"{head} {names[qubit]}")
                    repeatable, run = head, {qubit: None}
                else:
                    run[qubit] = None
                    merged[len(lines) - 1] = head, run
                continue
            repeatable = ""
            if len(qubits) == 2:
                lines.append(f"{head} {names[qubits[0]]}, {names[qubits[1]]}")
            elif qubits:
                lines.append(f"{head} {', '.join([names[qubit] for qubit in qubits])}")
            else:
                self._phases += angles
        for place, (head, run) in merged.items():
            lines[place] = f"{head} " + f"\n{head} ".join(self._declared.operands(run))

    def _runs(self, alike: Iterable[Instruction]) -> Iterator[Sequence[Instruction]]:
        """Each is one statement repeated on distinct single qubits, or a lone instruction."""
        repeatable, run = None, dict[int, Instruction]()
        for each in alike:
            statement, qubit = _on_one_qubit(each) if self._merges_runs else (None, -1)
            if run and (statement is None or statement != repeatable or qubit in run):
                yield list(run.values())
                run = {}
            repeatable, run[qubit] = statement, each
        yield list(run.values())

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
        """For one instruction that is no gate, or a run that `_runs` found."""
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
