"""Qubits and bits as the variables of a written program, and which of them a block needs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qbridge.ir import classical
from qbridge.ir.classical import Expr
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    Break,
    Continue,
    If,
    Instruction,
    Measure,
    Reset,
    While,
)
from qbridge.ir.walk import qubits_in
from qbridge.passes.analysis.survey import bits_written


def names(qubits: Iterable[int] = (), bits: Iterable[int] = ()) -> list[str]:
    return [*[f"q{qubit}" for qubit in qubits], *[f"c{bit}" for bit in bits]]


def in_order(variables: Iterable[str]) -> list[str]:
    """The qubits and then the bits, each by number."""
    return sorted(variables, key=lambda name: (not is_qubit(name), int(name[1:])))


def is_qubit(variable: str) -> bool:
    return variable.startswith("q")


def type_of(variables: Sequence[str]) -> str:
    """That of their tuple. A power is one part of a product, so only the last run can be one."""
    types = ["Qbit" if is_qubit(name) else "Bit" for name in variables]
    if not types:
        return "()"
    run = types.count(types[-1])
    return " * ".join([*types[:-run], f"{types[-1]} ** {run}" if run > 1 else types[-1]])


def changed_by(instruction: Instruction) -> set[str]:
    return set(names(qubits_in([instruction]), bits_written((instruction,))))


def parameters_of(loop: While, results: set[str]) -> set[str]:
    """What a pass may read before it binds it. In a loop, a reset binds its qubit anew."""

    def before(block: Block, after: set[str]) -> set[str]:
        needed = set(after)
        for each in reversed(block):
            match each:
                case Apply():
                    needed.update(names(each.qubits))
                case Measure(qubit, bit):
                    needed.discard(f"c{bit}")
                    needed.add(f"q{qubit}")
                case Reset(qubit):
                    needed.discard(f"q{qubit}")
                case Assign(bits, value):
                    needed.discard(f"c{bits[0]}")
                    needed |= _read(value)
                case If(condition, then, otherwise):
                    needed = _read(condition) | before(then, needed) | before(otherwise, needed)
                case While():
                    needed = parameters_of(each, needed)
                case Break():
                    needed = set(results)
                case Continue():
                    # What the next pass needs of this one is in the answer already.
                    needed = set()
        return needed

    return before(loop.body, set())


def _read(word: Expr) -> set[str]:
    return set(names(bits=classical.bits_in(word)))
