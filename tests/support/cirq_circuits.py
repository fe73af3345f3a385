"""Hypothesis strategies for Cirq circuits, and their exact outcomes by Cirq's own protocols.

Every circuit touches all of `cirq.LineQubit.range(n)`, for its own n.
"""

from collections import defaultdict

import cirq
import numpy as np
import sympy
from hypothesis import strategies as st

SYMBOLS = sympy.symbols("a b")
VALUES = {"a": 0.37, "b": -1.21}

numbers = st.sampled_from([1, 0.5, -0.5, 0.25, -1, 2, 0]) | st.integers(-2500, 2500).map(
    lambda n: n / 997
)
_A, _B = SYMBOLS
formulas = st.sampled_from([_A, _B, -_A, _A / 2, 0.3 * _B, _A + _B, _A * _B + 1, sympy.pi * _A])

POWERS = [
    *(cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.HPowGate),
    *(cirq.CXPowGate, cirq.CZPowGate, cirq.SwapPowGate, cirq.ISwapPowGate),
    *(cirq.XXPowGate, cirq.YYPowGate, cirq.ZZPowGate),
    *(cirq.CCXPowGate, cirq.CCZPowGate),
    *(getattr(cirq, name) for name in ("CYPowGate", "CCYPowGate") if hasattr(cirq, name)),
]
FIXED = [cirq.H, cirq.X, cirq.Y, cirq.Z, cirq.S, cirq.T, cirq.CNOT, cirq.CZ, cirq.SWAP, cirq.CSWAP]


def gates(values=numbers):
    """Unitary gates on one to three qubits, with exponents and angles from `values`."""
    shifts = st.sampled_from([0, 0, -0.5, 0.3])
    return st.one_of(
        st.sampled_from(FIXED),
        st.builds(lambda turn, x: turn(x), st.sampled_from([cirq.rx, cirq.ry, cirq.rz]), values),
        st.builds(
            lambda kind, t, s: kind(exponent=t, global_shift=s),
            st.sampled_from(POWERS),
            values,
            shifts,
        ),
        st.one_of(
            st.builds(
                cirq.PhasedXPowGate, exponent=values, phase_exponent=values, global_shift=shifts
            ),
            st.builds(
                cirq.PhasedXZGate, x_exponent=values, z_exponent=values, axis_phase_exponent=values
            ),
            st.builds(cirq.PhasedISwapPowGate, exponent=values, phase_exponent=values),
            st.builds(cirq.FSimGate, values, values),
            st.integers(0, 99).map(
                lambda seed: cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=seed))
            ),
        ),
    )


@st.composite
def operations(draw, qubits, values=numbers):
    """One unitary operation, sometimes under a control. It needs three qubits to choose from."""
    gate, order = draw(gates(values)), draw(st.permutations(qubits))
    operation = gate.on(*order[: gate.num_qubits()])
    if gate.num_qubits() < len(qubits) and draw(st.integers(0, 4)) == 4:
        return cirq.ControlledOperation([order[-1]], operation, [draw(st.integers(0, 1))])
    return operation


def _spread(qubits):
    """A lopsided start, so that no fault hides behind a zero or a symmetry."""
    return [cirq.ry(0.7 + 0.5 * i).on(qubit) for i, qubit in enumerate(qubits)]


@st.composite
def static_circuits(draw, values=numbers, max_size=8):
    """Unitary circuits on three or four qubits."""
    qubits = cirq.LineQubit.range(draw(st.integers(3, 4)))
    body = draw(st.lists(operations(qubits, values), min_size=1, max_size=max_size))
    if draw(st.booleans()):
        body.append(cirq.global_phase_operation(1j ** draw(numbers)))
    strategy = draw(st.sampled_from([cirq.InsertStrategy.EARLIEST, cirq.InsertStrategy.NEW]))
    return cirq.Circuit(_spread(qubits), body, strategy=strategy)


def symbolic_circuits():
    """Unitary circuits whose symbols `VALUES` resolves."""
    return static_circuits(formulas | numbers, max_size=5)


@st.composite
def _conditions(draw, key, width, records):
    index = draw(st.sampled_from([-1, -1, 0, -records]))
    value, mask = draw(st.integers(0, 2**width - 1)), draw(st.integers(1, 2**width - 1))
    symbol, digits = sympy.Symbol(key), sympy.IndexedBase(key)
    return draw(
        st.sampled_from(
            [
                cirq.KeyCondition(cirq.MeasurementKey(key), index),
                cirq.BitMaskKeyCondition(key, index, value & mask, draw(st.booleans()), mask),
                cirq.SympyCondition(sympy.Eq(symbol, value)),
                cirq.SympyCondition(symbol > value),
                cirq.SympyCondition(sympy.Eq(digits[0], value & 1)),
                cirq.SympyCondition(sympy.Eq(digits[0] + digits[width - 1], 1)),
            ]
        )
    )


@st.composite
def dynamic_circuits(draw, max_size=8):
    """Three qubits with repeated keys, masks, resets and conditions. The last key is "end"."""
    qubits, widths = cirq.LineQubit.range(3), {"k": 2, "m": 1}
    records, body = defaultdict(int), _spread(qubits)
    kinds = st.sampled_from(["gate", "measure", "if", "if", "reset"])
    for kind in ["measure", *draw(st.lists(kinds, min_size=2, max_size=max_size))]:
        order = draw(st.permutations(qubits))
        if kind == "measure" and sum(records.values()) < 3:
            key = draw(st.sampled_from(sorted(widths)))
            mask = tuple(draw(st.lists(st.booleans(), max_size=widths[key])))
            body.append(cirq.measure(*order[: widths[key]], key=key, invert_mask=mask))
            body.append(cirq.rx(1.1).on(order[0]))
            records[key] += 1
        elif kind == "if":
            keys = draw(st.lists(st.sampled_from(sorted(records)), min_size=1, max_size=2))
            tests = [draw(_conditions(key, widths[key], records[key])) for key in keys]
            inner = st.sampled_from([cirq.X(order[0]), cirq.reset(order[0])]) | operations(qubits)
            body.append(draw(inner).with_classical_controls(*tests))
        else:
            body.append(cirq.reset(order[0]) if kind == "reset" else draw(operations(qubits)))
    return cirq.Circuit(body, cirq.Moment(cirq.measure(*qubits, key="end")))


def little_endian_unitary(circuit):
    """The circuit's matrix in Qiskit's bit order."""
    return circuit.unitary(qubit_order=sorted(circuit.all_qubits(), reverse=True))


def exact_outcomes(circuit, widths):
    """The exact chance of each outcome, in the form of `tests.support.distributions`.

    `widths` maps names to widths; a name is a key, or the stem of keys like `c[0]`, and the last
    record counts. Follows every branch with Cirq's Kraus operators and conditions; no loops.
    """
    qubits = sorted(circuit.all_qubits())
    start = np.zeros((2,) * len(qubits), dtype=complex)
    start.flat[0] = 1
    branches = [(start, cirq.ClassicalDataDictionaryStore())]
    for operation in circuit.all_operations():
        axes = [qubits.index(qubit) for qubit in operation.qubits]
        branches = [new for branch in branches for new in _after(operation, axes, *branch)]
    chances = defaultdict(float)
    for state, store in branches:
        last = {str(key): records[-1] for key, records in store.records.items()}
        rows = [
            last.get(name) or [last.get(f"{name}[{i}]", [0])[0] for i in range(width)]
            for name, width in widths.items()
        ]
        outcome = tuple(sum(int(bit) << i for i, bit in enumerate(row)) for row in rows)
        chances[outcome] += np.vdot(state, state).real
    return dict(chances)


def _after(operation, axes, state, store):
    if not all(condition.resolve(store) for condition in operation.classical_controls):
        yield state, store
        return
    operation = operation.without_classical_controls()
    for number, matrix in enumerate(cirq.kraus(operation)):
        tensor = np.asarray(matrix, dtype=complex).reshape((2,) * 2 * len(axes))
        after = cirq.targeted_left_multiply(tensor, state, axes) if axes else tensor * state
        if np.vdot(after, after).real < 1e-20:
            continue
        seen = store
        if isinstance(gate := operation.gate, cirq.MeasurementGate):
            bits = cirq.big_endian_int_to_bits(number, bit_count=len(axes))
            masked = [bit ^ flip for bit, flip in zip(bits, gate.full_invert_mask(), strict=True)]
            seen = cirq.ClassicalDataDictionaryStore()
            for key, records in store.records.items():
                for record in records:
                    seen.record_measurement(key, record, cirq.LineQubit.range(len(record)))
            seen.record_measurement(gate.mkey, masked, operation.qubits)
        yield after, seen
