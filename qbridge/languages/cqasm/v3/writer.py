"""Writes cQASM 3."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from qbridge.errors import UnsupportedError
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import Controlled, Gate
from qbridge.ir.instructions import Apply, Barrier, Delay, Instruction, Measure, Reset, Verbatim
from qbridge.ir.module import Module
from qbridge.ir.operations import controlled
from qbridge.ir.walk import qubits_in
from qbridge.languages.cqasm.v3.gate_names import RESERVED, STANDARD
from qbridge.languages.cqasm.v3.writer_registers import Declarations
from qbridge.languages.cqasm.writing import cycles_of, total_phase
from qbridge.languages.writing import Writing, decimal
from qbridge.passes.losses.declarations import CQASM_3
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

_TITLE = "cQASM 3"
# OpenSquirrel, and so Quantum Inspire, reads with libqasm 1.2.1.
_IN_LIBQASM_1_2_1 = "I H X Y Z S Sdag T Tdag X90 mX90 Y90 mY90 Rx Ry Rz CNOT CZ CR SWAP"
PORTABLE_NAMES = _IN_LIBQASM_1_2_1.split()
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
    return _Writer(_with_valid_inits(lower(module, target, writing.synthesis)), spellings).text()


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


class _Writer:
    def __init__(self, module: Module, spellings: Mapping[Gate, str]) -> None:
        self._module = module
        self._spellings = spellings
        hidden = any(register.hidden for register in module.bit_registers)
        measured = {each.bit for each in module.body if type(each) is Measure} if hidden else ()
        self._declared = Declarations(module, measured)

    def text(self) -> str:
        lines: list[str] = []
        phases: list[float] = []
        add, spellings, names = lines.append, self._spellings, self._declared.qubits
        for each in self._module.body:
            if type(each) is not Apply:
                lines += self._other(each)
                continue
            gate, qubits, parameters, _ = each
            angles = cast("tuple[float, ...]", parameters) if parameters else ()
            if not qubits:
                phases += angles
                continue
            if len(qubits) == 1:
                operands = names[qubits[0]]
            elif len(qubits) == 2:
                operands = f"{names[qubits[0]]}, {names[qubits[1]]}"
            else:
                operands = ", ".join([names[qubit] for qubit in qubits])
            if not angles:
                add(f"{spellings[gate]} {operands}")
            elif len(angles) == 1:
                add(f"{spellings[gate]}({decimal(angles[0])}) {operands}")
            else:
                add(f"{spellings[gate]}({', '.join(map(decimal, angles))}) {operands}")
        # No gate may come before `init`.
        start = max([i + 1 for i, line in enumerate(lines) if line.startswith("init ")], default=0)
        lines[start:start] = self._phase(total_phase(phases))
        parts = ["version 3.0"], self._declared.lines, lines
        return "\n\n".join("\n".join(part) for part in parts if part) + "\n"

    def _phase(self, angle: float) -> list[str]:
        if not angle:
            return []
        if not self._declared.qubits:
            raise UnsupportedError(
                f"{_TITLE} cannot hold a global phase in a program with no qubits",
                hint="add a qubit",
            )
        return [f"Rn(0, 0, 1, 0, {decimal(angle)}) {self._declared.qubits[0]}  // global phase"]

    def _other(self, each: Instruction) -> list[str]:
        declared = self._declared
        if isinstance(each, Measure):
            return [
                f"{bit} = measure {declared.qubits[each.qubit]}" for bit in declared.bits[each.bit]
            ]
        if isinstance(each, Reset):
            return [f"reset {declared.qubits[each.qubit]}"]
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
