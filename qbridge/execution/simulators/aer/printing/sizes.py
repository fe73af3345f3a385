"""Refuses prints that cannot fit in memory. The sizes are lower bounds."""

from __future__ import annotations

from itertools import count

from qbridge.errors import UnsupportedError
from qbridge.execution import memory
from qbridge.execution.simulators.aer.costs import MPS
from qbridge.execution.simulators.analysis.clifford import outcome_flips
from qbridge.ir.instructions import Apply, Barrier, Block, For, Measure, Print
from qbridge.ir.walk import walk
from qbridge.passes.control.break_continue import jumps_in

# Aer numbers an outcome in one machine word.
_WIDEST = 64
_ALWAYS_FITS = 16
# In Aer's dictionaries and ours.
_BYTES_A_LINE = 250
_BYTES_AN_OUTCOME = 250
# Where one pass through the gates serves every shot, the shots share their lines.
_BYTES_A_SHARED_LINE = 8


def check_printed_lines(body: Block, shots: int, available: int) -> None:
    """Before loops are unrolled, which is slow for as many lines as this refuses."""
    values, states = _certain_prints(body)
    memory.require(
        shots * (values * _BYTES_A_LINE + states * _BYTES_A_SHARED_LINE),
        available,
        f"printing {values + states:,} lines in each of {shots:,} shots",
        "ask for fewer shots, or print less often",
    )


def _certain_prints(block: Block) -> tuple[int, int]:
    """How many values, and how many states of qubits, every shot prints."""
    values = states = 0
    for each in block:
        if isinstance(each, Print):
            values += each.value is not None
            states += each.value is None
        elif isinstance(each, For) and each.values and not jumps_in(each.body):
            inner = _certain_prints(each.body)
            # Only a loop that does nothing can have more iterations than `len` can count.
            if any(inner):
                values += len(each.values) * inner[0]
                states += len(each.values) * inner[1]
    return values, states


def check_printed_qubits(body: Block, method: str, available: int) -> None:
    """`body` is lowered for `method`."""
    wide = [each for each in walk(body) if isinstance(each, Print) and each.qubits[_ALWAYS_FITS:]]
    for each in wide:
        width = len(each.qubits)
        if width > _WIDEST:
            raise UnsupportedError(
                f"Aer cannot print more than {_WIDEST} qubits at once, and this has {width:,}",
                hint="measure them, and print the result",
                at=each.at,
            )
        needed = 0
        if method == MPS:
            # Aer first lists every outcome, however unlikely.
            needed = 8 << width
        elif method == "stabilizer":
            needed = _BYTES_AN_OUTCOME << _random_bits(body, each)
        hint = "print fewer qubits, or measure them and print the result"
        memory.require(needed, available, f"printing {width} qubits", hint, each.at)


def _random_bits(body: Block, printing: Print) -> int:
    """Clifford gates leave 2^n outcomes. This is n where only gates come before, and else 0."""
    gates = []
    for each in body:
        if each is printing:
            break
        if isinstance(each, Apply):
            gates.append(each)
        elif not isinstance(each, Barrier | Print):
            return 0
    measurements = [Measure(qubit, qubit) for qubit in printing.qubits]
    # The rank of the flips, over the field of two elements.
    basis: list[int] = []
    coins = count()
    for row in outcome_flips((*gates, *measurements), lambda: 1 << next(coins)).values():
        for other in basis:
            row = min(row, row ^ other)
        if row:
            basis.append(row)
    return len(basis)
