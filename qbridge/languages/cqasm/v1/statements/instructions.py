"""What each instruction of cQASM 1 and its dialects does."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from qbridge.errors import SourceError, UnsupportedError, counted, listed, quoted
from qbridge.ir import classical
from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Gate, OpaqueGate
from qbridge.ir.instructions import Apply, Assign, Barrier, Delay, Measure, Reset
from qbridge.ir.linear_algebra.one_qubit import euler_angles
from qbridge.ir.operations import inverted, phase, standard
from qbridge.languages.cqasm.v1.evaluation import operators, unitary
from qbridge.languages.cqasm.v1.evaluation.state import State
from qbridge.languages.cqasm.v1.evaluation.values import (
    MOST_SINGLE_BITS,
    Axis,
    BitRefs,
    Free,
    Qubits,
    Text,
    Value,
    Variable,
    as_int,
    as_real,
    mismatch,
)
from qbridge.languages.cqasm.v1.gate_names import (
    MEASUREMENTS,
    PLATFORM_INSTRUCTIONS,
    PREPARATIONS,
    SPELLINGS,
    STANDARD,
)
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import gate_hint
from qbridge.parsing.operands import broadcast, first_repeat, repeated_qubit

UNCONDITIONAL = frozenset(
    {"barrier", "wait", "qwait", "skip", "display", "display_binary", "load_state", "pragma"}
    | {"reset-averaging", "reset_averaging"}
)
_ONTO_Z = {"x": ("h",), "y": ("sdg", "h"), "z": ()}
_OTHER_NAMES = {"cx": "cnot", "ccx": "toffoli", "sdg": "sdag", "tdg": "tdag", "reset": "prep_z"}


class Operand(NamedTuple):
    value: Value | Variable
    tree: Tree


class Call:
    """One instruction, with its operands evaluated."""

    def __init__(self, state: State, mnemonic: Tree, operands: Sequence[Operand], at: int) -> None:
        self.state = state
        self.mnemonic = mnemonic
        self.name = mnemonic.text.lower()
        self.operands = operands
        self.at = at
        self.emit = state.builder.emit

    def takes(self, *wanted: str) -> None:
        if len(self.operands) == len(wanted):
            return
        hint = None
        last_two = [each.tree for each in self.operands[-2:]]
        if len(self.operands) > max(len(wanted), 1) and all(
            each.text.lstrip("-").isdigit() for each in last_two
        ):
            hint = (
                f"is that a decimal comma? Write {quoted('.'.join(each.text for each in last_two))}"
            )
        raise SourceError(
            f"'{self.name}' takes {listed(wanted, 'and') or 'no operands'}, "
            f"but has {counted(len(self.operands), 'operand')}",
            hint=hint,
            at=self.mnemonic.at,
        )

    def value(self, index: int) -> tuple[Value, int]:
        value, tree = self.operands[index]
        return self.state.load(value, tree.at) if isinstance(value, Variable) else value, tree.at

    def qubits(self, indices: Sequence[int]) -> list[Sequence[int]]:
        """Those operands' qubits, of which none may come twice."""
        found: list[Sequence[int]] = []
        every: list[int] = []
        for index in indices:
            value, at = self.value(index)
            if not isinstance(value, Qubits):
                raise mismatch("a qubit", value, at)
            if not value.indices:
                raise SourceError(
                    "the size of 'q' is not known", hint="declare it with 'qubits N'", at=at
                )
            found.append(value.indices)
            every += value.indices
        if (repeat := first_repeat(every)) is not None:
            owners = [index for index, group in zip(indices, found, strict=True) for _ in group]
            at = self.operands[owners[repeat]].tree.at
            raise repeated_qubit(self.state.qubit_name(every[repeat]), at)
        return found

    def paired(self, groups: Sequence[Sequence[int]]) -> list[tuple[int, ...]]:
        return broadcast(groups, [operand.tree.at for operand in self.operands])

    def apply(self, gate: Gate, angles: tuple[Angle, ...]) -> None:
        rows = self.paired(self.qubits(range(gate.num_qubits)))
        builder, at = self.state.builder, self.at
        builder.reserve(len(rows), at)
        builder.body += [tuple.__new__(Apply, (gate, qubits, angles, at)) for qubits in rows]

    def spanned(self, indices: Sequence[int]) -> tuple[int, ...]:
        """The qubits of those operands together; with no operand, every qubit."""
        groups = self.qubits(indices) or [range(self.state.builder.num_qubits)]
        self.state.count_operands(sum(map(len, groups)), self.at)
        return tuple([qubit for group in groups for qubit in group])

    def onto_z(self, axis: str, qubit: int) -> list[Apply]:
        return [standard(name, qubit, at=self.at) for name in _ONTO_Z[axis]]

    def undo(self, operations: Sequence[Apply]) -> None:
        self.state.builder.extend(map(inverted, reversed(operations)))


def _gate(call: Call) -> None:
    gate, angles = SPELLINGS[call.name]
    two_qubits = [isinstance(each.value, Qubits) for each in call.operands] == [True, True]
    if two_qubits and call.name == "cr":
        raise UnsupportedError(
            "'cr' has no angle here, and old simulators differ on the one that it implies",
            hint="add the angle, or use 'crk a, b, k' for 2π/2^k",
            at=call.mnemonic.at,
        )
    if two_qubits and call.name == "ry180":
        raise _platform_specific("'ry180' on two qubits", call.mnemonic.at)
    given = gate.num_parameters - len(angles)
    call.takes(*["a qubit"] * gate.num_qubits, *["an angle"] * given)
    if not given:
        call.apply(gate, angles)
        return
    value, at = call.value(-1)
    call.apply(gate, (value.angle if isinstance(value, Free) else as_real(value, at),))


def _crk(call: Call) -> None:
    call.takes("a qubit", "a qubit", "an integer")
    k = as_int(*call.value(2))
    # For k <= 0 the angle is a whole number of turns, which a float would not hold exactly.
    call.apply(GATES["cp"], (math.ldexp(math.tau, -k) if k > 0 else 0.0,))


def _u(call: Call) -> None:
    call.takes("a qubit", "a matrix")
    value, at = call.value(1)
    rows = unitary.two_by_two(value, at)
    if not unitary.is_unitary(rows, unitary.ROUNDED):
        call.state.warn("this matrix is not unitary, so the program cannot be run", at)
        entries = [part for row in rows for entry in row for part in (entry.real, entry.imag)]
        call.apply(OpaqueGate("nonunitary", 1, len(entries)), tuple(entries))
        return
    if not unitary.is_unitary(rows, unitary.EXACT):
        call.state.warn("this matrix is only nearly unitary; the nearest unitary is used", at)
        rows = unitary.nearest_unitary(rows)
    *angles, turn = euler_angles(rows)
    call.apply(GATES["u"], tuple(angles))
    if turn:
        call.emit(phase(turn * len(call.qubits([0])[0]), call.at))


def _prep(call: Call) -> None:
    call.takes("a qubit")
    for qubit in call.qubits([0])[0]:
        call.emit(Reset(qubit, call.at))
        call.undo(call.onto_z(PREPARATIONS[call.name], qubit))
        if (bit := call.state.bit_to_clear(qubit, call.at)) is not None:
            call.emit(Assign((bit,), classical.FALSE, call.at))


def _measure(call: Call) -> None:
    if len(call.operands) != 2:
        call.takes("a qubit")
    (qubits,) = call.qubits([0])
    if len(call.operands) == 1:
        bits: Sequence[int] = [call.state.bit_of(qubit, call.at) for qubit in qubits]
    elif isinstance(target := call.operands[1].value, Variable) and target.kind is bool:
        bits = [call.state.measured_into(target)]
    else:
        bits = _bits(call, 1)
    for qubit, bit in call.paired([qubits, bits]):
        rotation = call.onto_z(MEASUREMENTS[call.name], qubit)
        call.state.builder.extend([*rotation, Measure(qubit, bit, call.at)])
        call.undo(rotation)


def _measure_all(call: Call) -> None:
    call.takes()
    for qubit in range(call.state.builder.num_qubits):
        call.emit(Measure(qubit, call.state.bit_of(qubit, call.at), call.at))


def _measure_parity(call: Call) -> None:
    count = len(call.operands)
    if count < 2 or count % 2:
        call.takes("a qubit", "an axis", "a qubit", "an axis")
    groups = call.qubits(range(0, count, 2))
    gathering: list[Apply] = []
    for pair, group in enumerate(groups):
        axis, at = call.value(2 * pair + 1)
        if not isinstance(axis, Axis):
            raise mismatch("an axis (x, y or z)", axis, at)
        gathering += [each for qubit in group for each in call.onto_z(axis.name, qubit)]
    qubits = [qubit for group in groups for qubit in group]
    gathering += [standard("cx", qubit, qubits[-1], at=call.at) for qubit in qubits[:-1]]
    call.state.builder.extend(gathering)
    for qubit in qubits:
        call.emit(Measure(qubits[-1], call.state.bit_of(qubit, call.at), call.at))
    call.undo(gathering)


def _bits(call: Call, index: int) -> Sequence[int]:
    value, at = call.value(index)
    if not isinstance(value, BitRefs):
        raise mismatch("a bit", value, at)
    return value.indices


def _not(call: Call) -> None:
    call.takes("a bit")
    target, tree = call.operands[0]
    if isinstance(target, Variable):
        call.state.store(target, operators.unary("!", *call.value(0)), tree.at)
        return
    bits = tuple(_bits(call, 0))
    call.state.count_operands(len(bits), tree.at)
    as_one = len(bits) > MOST_SINGLE_BITS and len(set(bits)) == len(bits)
    for word in [bits] if as_one else [(bit,) for bit in bits]:
        call.emit(Assign(word, classical.invert(classical.Bits(word)), call.at))


def _barrier(call: Call) -> None:
    if qubits := call.spanned(range(len(call.operands))):
        call.emit(Barrier(qubits, None, call.at))


def _wait(call: Call) -> None:
    """The language puts the cycles last, and OpenQL first."""
    count = len(call.operands)
    if count == 0 or call.name == "skip":
        call.takes("a number of cycles")
    last = isinstance(call.operands[0].value, Qubits)
    value, at = call.value(-1 if last else 0)
    cycles = as_int(value, at)
    if cycles < 0:
        raise SourceError(f"'{call.name}' cannot take {cycles} cycles", at=at)
    if qubits := call.spanned(range(count - 1) if last else range(1, count)):
        call.emit(Delay(qubits, ((cycles, "cycle"),), call.at))


def _display(call: Call) -> None:
    if call.operands:
        call.takes("a bit")
        if not isinstance(shown := call.operands[0].value, Variable) or shown.kind is not bool:
            _bits(call, 0)


def _reset_averaging(call: Call) -> None:
    if call.operands:
        call.takes("a qubit")
        call.spanned([0])


def _load_state(call: Call) -> None:
    call.takes("a file name")
    name, at = call.value(0)
    if not isinstance(name, Text):
        raise mismatch("a string", name, at)
    call.state.warn("the file of 'load_state' is not read, so the program cannot be run", at)
    if qubits := call.spanned(()):
        call.emit(Apply(OpaqueGate("load_state", len(qubits), 0), qubits, (), call.at))


_HANDLERS: Mapping[str, Callable[[Call], None]] = {
    **dict.fromkeys(SPELLINGS, _gate),
    **dict.fromkeys(PREPARATIONS, _prep),
    **dict.fromkeys(MEASUREMENTS, _measure),
    **dict.fromkeys(["wait", "qwait", "skip"], _wait),
    **dict.fromkeys(["display", "display_binary"], _display),
    **dict.fromkeys(["reset-averaging", "reset_averaging"], _reset_averaging),
    "crk": _crk,
    "u": _u,
    "measure_all": _measure_all,
    "measure_parity": _measure_parity,
    "not": _not,
    "barrier": _barrier,
    "load_state": _load_state,
    "pragma": Call.takes,
}


def handler(mnemonic: Tree) -> Callable[[Call], None]:
    name = mnemonic.text.lower()
    if name in _HANDLERS:
        return _HANDLERS[name]
    if name in PLATFORM_INSTRUCTIONS or name.startswith("_"):
        raise _platform_specific(quoted(mnemonic.text), mnemonic.at)
    hint = gate_hint(name, [*sorted(_HANDLERS.keys() - SPELLINGS.keys()), *STANDARD])
    if name in _OTHER_NAMES:
        hint = f"in cQASM 1 it is called '{_OTHER_NAMES[name]}'"
    elif name in ("qubit", "bit"):
        hint = "this is cQASM 3 syntax: start the file with 'version 3.0'"
    raise SourceError(f"unknown instruction {quoted(mnemonic.text)}", hint=hint, at=mnemonic.at)


def _platform_specific(what: str, at: int) -> UnsupportedError:
    return UnsupportedError(
        f"{what} is defined only by the configuration file of an OpenQL platform",
        hint="replace it with the standard instructions that it stands for",
        at=at,
    )
