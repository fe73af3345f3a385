"""From a block of plain Clifford gates and bit logic to the text of a Stim circuit."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from qbridge.errors import UnsupportedError
from qbridge.execution.simulators.analysis.channels import pauli_terms
from qbridge.execution.simulators.stim.records import (
    ONE,
    ZERO,
    Polynomial,
    is_parity,
    not_a_parity,
    product,
    record,
    shifted,
    value_of,
)
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Gate
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    Delay,
    For,
    If,
    Measure,
    Noise,
    Reset,
)
from qbridge.ir.walk import iteration_count
from qbridge.passes.analysis.survey import bits_read, bits_written

_SPELLINGS = {"id": "I", "sdg": "S_DAG", "sx": "SQRT_X", "sxdg": "SQRT_X_DAG"}
_NAMES: Mapping[Gate, str] = {
    gate: _SPELLINGS.get(name, name.upper()) for name, gate in GATES.items()
}
_HINT = "run it on Aer"
_SCRATCH = -1


class Writer:
    """`bits` holds the value of each bit so far, in terms of the records."""

    def __init__(self, readout_errors: Mapping[int, Any]) -> None:
        """`readout_errors` has, by qubit and for each true value, the chance of each report."""
        self.lines: list[str] = []
        self.bits: dict[int, Polynomial] = {}
        self.num_records = 0
        numbers = map(str, count())
        self.qubits: defaultdict[int, str] = defaultdict(lambda: next(numbers))
        """Stim's number for each qubit in use."""
        self._readout_errors = readout_errors

    def write(self, block: Block, condition: Polynomial = ONE) -> None:
        """The block runs in the shots in which the condition is 1."""
        lines, number = self.lines, self.qubits.__getitem__
        for each in block if condition else ():
            match each:
                case Apply(_, ()) | Barrier() | Delay():
                    pass
                case Apply(gate, qubits) if condition == ONE:
                    lines.append(" ".join([_NAMES[gate], *map(number, qubits)]))
                case Apply(gate, (qubit,)) if _NAMES[gate] in ("I", "X", "Y", "Z"):
                    if _NAMES[gate] != "I":
                        self._pauli_if(condition, _NAMES[gate], qubit, each.at)
                case Assign((bit, *_), word):
                    old = self.bits.get(bit, ZERO)
                    change = value_of(word, self.bits, each.at) ^ old
                    self.bits[bit] = old ^ product(condition, change, each.at)
                case If():
                    test = product(condition, value_of(each.condition, self.bits, each.at), each.at)
                    self.write(each.then, test)
                    self.write(each.otherwise, test ^ condition)
                case For() if condition != ONE:
                    for _ in range(iteration_count(each)):
                        self.write(each.body, condition)
                case For():
                    self._loop(each)
                case Measure(qubit, bit) if condition == ONE:
                    self.bits[bit] = self._measure(qubit, each.at)
                case Reset(qubit) if condition == ONE:
                    lines.append(f"R {number(qubit)}")
                case Noise() if condition == ONE:
                    self._noise(each)
                case Apply() | Measure() | Reset() | Noise():
                    raise UnsupportedError(
                        "Stim can make only X, Y and Z gates depend on a measurement",
                        hint=_HINT,
                        at=each.at,
                    )
                case _:
                    raise UnsupportedError("Stim cannot leave a loop early", hint=_HINT, at=each.at)

    def _record(self, line: str) -> Polynomial:
        self.lines.append(line)
        self.num_records += 1
        return record(self.num_records - 1)

    def _measure(self, qubit: int, at: int) -> Polynomial:
        target, chances = self.qubits[qubit], self._readout_errors.get(qubit)
        if chances is None:
            return self._record(f"M {target}")
        of_zero, of_one = float(chances[0][1]), float(chances[1][0])
        if of_zero == of_one:
            return self._record(f"M({of_zero!r}) {target}")
        true = self._record(f"M {target}")
        flips = [self._record(f"MPAD({chance!r}) 0") for chance in (of_zero, of_one)]
        return true ^ product(true ^ ONE, flips[0], at) ^ product(true, flips[1], at)

    def _pauli_if(self, condition: Polynomial, pauli: str, qubit: int, at: int) -> None:
        if not is_parity(condition):
            raise not_a_parity(at)
        for term in sorted(map(tuple, condition)):
            gate = f"C{pauli} rec[{term[0] - self.num_records}]" if term else pauli
            self.lines.append(f"{gate} {self.qubits[qubit]}")

    def _noise(self, noise: Noise) -> None:
        if (terms := pauli_terms(noise.channel)) is None:
            raise UnsupportedError("Stim takes only Pauli noise", hint=_HINT, at=noise.at)
        targets = [self.qubits[qubit] for qubit in noise.qubits]
        errors = [(label, chance) for label, chance in terms if label.strip("I")]
        self.lines += _error_lines(errors, targets)

    def _loop(self, loop: For) -> None:
        """As a REPEAT, unless a bit that it carries from one iteration to the next is no parity."""
        iterations = iteration_count(loop)
        before = len(self.lines), dict(self.bits), self.num_records
        if iterations > 1:
            try:
                return self._repeat(loop, iterations)
            except UnsupportedError:
                # Such as a counter, which is a constant in each iteration.
                del self.lines[before[0] :]
                _, self.bits, self.num_records = before
        for _ in range(iterations):
            self.write(loop.body)

    def _repeat(self, loop: For, iterations: int) -> None:
        """Each iteration must find its inputs at the same distance, so they are recorded anew."""
        written = bits_written(loop.body)
        carried = [
            bit
            for bit in sorted(_inputs(loop.body))
            if bit in written or self.bits.get(bit, ZERO) not in (ZERO, ONE)
        ]
        self._record_again(carried, loop.at)
        first = self.num_records
        self.lines.append(f"REPEAT {iterations} {{")
        self.write(loop.body)
        self._record_again(carried, loop.at)
        self.lines.append("}")
        offset = (iterations - 1) * (self.num_records - first)
        self.num_records += offset
        for bit in written.union(carried):
            self.bits[bit] = shifted(self.bits.get(bit, ZERO), offset)

    def _record_again(self, bits: Sequence[int], at: int) -> None:
        for bit in bits:
            self._pauli_if(self.bits.get(bit, ZERO), "X", _SCRATCH, at)
            self.bits[bit] = self._record(f"MR {self.qubits[_SCRATCH]}")


def _inputs(block: Block) -> set[int]:
    """The bits whose values on entry can matter, in the block or after it."""
    inputs: set[int] = set()
    overwritten: set[int] = set()
    for each in block:
        if isinstance(each, Measure):
            overwritten.add(each.bit)
        elif isinstance(each, For):
            written = bits_written(each.body)
            inputs |= (_inputs(each.body) if iteration_count(each) else written) - overwritten
            overwritten |= written
        elif isinstance(each, Assign):
            inputs |= bits_read((each,)) - overwritten
            overwritten.update(each.bits)
        elif isinstance(each, If):
            inputs |= (bits_read((each,)) | bits_written((each,))) - overwritten
    return inputs


def _error_lines(errors: Sequence[tuple[str, float]], targets: Sequence[str]) -> list[str]:
    """For Pauli errors that exclude each other. Stim samples its named channels fastest."""
    total = min(math.fsum(chance for _, chance in errors), 1.0)
    if len(errors) == 1 == len(targets):
        return [f"{errors[0][0]}_ERROR({total!r}) {targets[0]}"]
    uniform = all(math.isclose(chance * len(errors), total, rel_tol=1e-10) for _, chance in errors)
    if uniform and len(targets) <= 2 and len(errors) == 4 ** len(targets) - 1:
        return [f"DEPOLARIZE{len(targets)}({total!r}) {' '.join(targets)}"]
    lines: list[str] = []
    left = 1.0
    for label, chance in errors:
        paulis = [pauli + each for pauli, each in zip(label, targets, strict=True) if pauli != "I"]
        given_none_so_far = chance / left if chance < left else 1.0
        name = "ELSE_CORRELATED_ERROR" if lines else "E"
        lines.append(f"{name}({given_none_so_far!r}) {' '.join(paulis)}")
        left -= chance
    return lines
