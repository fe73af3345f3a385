import warnings

import cirq
import numpy as np
import pytest
import sympy
from qiskit.quantum_info import Operator

import qbridge
from qbridge.frameworks.cirq.importing.circuit import import_records
from qbridge.frameworks.cirq.importing.gates import radians
from qbridge.frameworks.qiskit.versions import SIMPLIFIES_WRONGLY
from qbridge.ir import classical
from qbridge.ir.instructions import Apply, If
from tests.support.cirq_circuits import exact_outcomes, little_endian_unitary
from tests.support.distributions import assert_distribution, on_aer

A, B, C, D = QUBITS = cirq.LineQubit.range(4)
T, K, M = sympy.symbols("t k m")


def assert_same_matrix(circuit, expected=None):
    expected = little_endian_unitary(circuit if expected is None else expected)
    np.testing.assert_allclose(Operator(qbridge.to_qiskit(circuit)).data, expected, atol=1e-10)


def outcomes(circuit, *registers, shots=20):
    return on_aer(qbridge.to_qiskit(circuit), registers, shots)


def wrapped(*operations, **options):
    return cirq.CircuitOperation(cirq.FrozenCircuit(*operations), **options)


def names(circuit):
    return [each.name for each in qbridge.to_qiskit(circuit).data]


def test_native_gates_stay_native():
    circuit = cirq.Circuit(
        [
            cirq.X(A) ** 0.5,
            cirq.Z(A) ** 0.3,
            cirq.T(A) ** -1,
            cirq.CZ(A, B) ** 0.3,
            cirq.ISWAP(A, B),
        ],
        [cirq.ms(0.2)(A, B), cirq.CCZ(A, B, C), cirq.H(B).controlled_by(A), cirq.CSWAP(A, B, C)],
    )
    assert names(circuit) == ["sx", "p", "tdg", "cp", "iswap", "rxx", "ccz", "ch", "cswap"]


def test_qubits_are_numbered_in_sorted_order():
    named, line, grid = cirq.NamedQubit("a"), cirq.LineQubit(7), cirq.GridQubit(3, 1)
    circuit = cirq.Circuit(cirq.X(named), cirq.CNOT(line, grid), cirq.H(cirq.NamedQubit("a10")))
    circuit.append(cirq.T(cirq.NamedQubit("a9")))
    assert_same_matrix(circuit)


def test_a_rotation_keeps_the_last_bit_of_its_angle():
    angles = [0.1 * n + 0.003 for n in range(60)]
    converted = qbridge.to_qiskit(cirq.Circuit(cirq.rx(angle)(A) for angle in angles))
    assert [each.params[0] for each in converted.data] == angles


def test_radians_without_the_private_attribute():
    assert radians(cirq.XPowGate(exponent=0.5)) == np.pi / 2


def test_pauli_strings_and_their_exponentials():
    string = -1j * cirq.X(C) * cirq.Y(A) * cirq.Z(D)
    total = cirq.PauliSumExponential(cirq.X(A) * cirq.X(B) + 2 * cirq.Z(A) * cirq.Z(B), 0.3)
    assert_same_matrix(cirq.Circuit(string, np.exp(0.4j * cirq.Y(B) * cirq.Z(D)), total))


class Decomposed(cirq.Gate):
    def __init__(self, parts, matrix=None):
        self.parts = parts
        if matrix is not None:
            self._unitary_ = lambda: matrix

    def _num_qubits_(self):
        return 2

    def _decompose_(self, qubits):
        return self.parts(*qubits)


def lopsided(a, b):
    return [cirq.H(a), cirq.CNOT(a, b) ** 0.3]


LOPSIDED = cirq.unitary(cirq.Circuit(lopsided(A, B)))


def test_a_users_gate_is_one_definition():
    circuit = cirq.Circuit(Decomposed(lopsided)(C, A), Decomposed(lopsided)(A, B))
    assert_same_matrix(circuit)
    assert names(circuit) == ["Decomposed", "Decomposed"]


@pytest.mark.parametrize(
    "gate",
    [
        Decomposed(lopsided, 1j * LOPSIDED),
        Decomposed(lopsided, LOPSIDED.T),
        Decomposed(lambda a, b: NotImplemented, LOPSIDED),
    ],
    ids=["decomposed up to a phase", "decomposed wrongly", "only a matrix"],
)
def test_a_users_matrix_decides_also_under_a_control(gate):
    assert_same_matrix(cirq.Circuit(gate(C, A), gate(A, C).controlled_by(B)))


def test_an_ancilla_of_a_decomposition_is_a_hidden_helper():
    def copied(a, b):
        spare = cirq.ops.CleanQubit(0)
        return [cirq.CNOT(a, spare), cirq.CNOT(spare, b), cirq.CNOT(a, spare)]

    circuit = cirq.Circuit(cirq.X(B), Decomposed(copied)(B, A), cirq.measure(A, key="m"))
    assert qbridge.to_program(circuit).qubit_registers == {"q": 2}
    assert outcomes(circuit, "m") == {(1,): 1}


def test_a_users_own_operation():
    class Mine(cirq.Operation):
        qubits = (C, A)

        def with_qubits(self, *qubits):
            raise NotImplementedError

        def _decompose_(self):
            return lopsided(*self.qubits)

    assert_same_matrix(cirq.Circuit(Mine(), cirq.T(B)))


def test_a_gate_with_no_meaning_is_refused():
    with pytest.raises(qbridge.UnsupportedError, match="no decomposition, matrix or Kraus"):
        qbridge.to_qiskit(cirq.Circuit(Decomposed(lambda a, b: NotImplemented)(A, B)))


def test_a_decomposition_that_never_ends_is_stopped():
    def again(a, b):
        return [Decomposed(again)(a, b)]

    with pytest.raises(qbridge.LimitError, match="nesting"):
        qbridge.to_program(cirq.Circuit(again(A, B)))


@pytest.mark.parametrize("angle", [float("nan"), float("inf")])
def test_an_angle_must_be_finite(angle):
    for gate in (cirq.rx(angle), cirq.X**angle):
        with pytest.raises(qbridge.SourceError, match="finite"):
            qbridge.to_program(cirq.Circuit(gate(A)))


def test_functions_of_symbols():
    formula = sympy.sin(T) / (2 + T**2) - sympy.sqrt(sympy.exp(T)) + abs(T)
    bound = qbridge.to_qiskit(cirq.Circuit(cirq.rx(formula)(A))).assign_parameters([-0.4])
    assert bound.data[0].params[0] == pytest.approx(float(formula.subs(T, -0.4)))
    with pytest.raises(qbridge.UnsupportedError, match="floor"):
        qbridge.to_qiskit(cirq.Circuit(cirq.rx(sympy.floor(T))(A)))


@pytest.mark.parametrize("repetitions", [0, 1, 3, -2])
def test_a_subcircuit_with_repetitions_and_maps(repetitions):
    inner = wrapped(lopsided(A, B), cirq.Y(B) ** T, repetitions=repetitions)
    mapped = inner.with_qubit_mapping({A: D, B: A}).with_params({T: 0.3})
    fixed = wrapped(lopsided(A, B), repetitions=repetitions)
    outer = wrapped(mapped, fixed, fixed.with_qubits(C, B), repetitions=2)
    circuit = cirq.Circuit(outer, mapped.controlled_by(C), fixed.with_qubits(D, B))
    assert_same_matrix(circuit)


def test_a_subcircuit_keeps_its_symbols():
    inner = wrapped(cirq.X(A) ** T, cirq.CZ(A, B) ** K).with_params({T: K, K: 2 * T})
    bound = qbridge.to_qiskit(cirq.Circuit(inner)).assign_parameters({"t": 0.2, "k": 0.7})
    expected = cirq.Circuit(cirq.X(A) ** 0.7, cirq.CZ(A, B) ** 0.4)
    np.testing.assert_allclose(Operator(bound).data, little_endian_unitary(expected), atol=1e-12)


def test_many_repetitions_stay_a_loop():
    circuit = cirq.Circuit(wrapped(cirq.X(A), repetitions=10**6))
    assert names(circuit) == ["for_loop"]


def test_repeated_measurements_are_counted_before_they_are_made():
    inner = wrapped(cirq.measure(A, key="m"), repetitions=10**6)
    with pytest.raises(qbridge.LimitError, match="bits"):
        qbridge.to_program(cirq.Circuit(wrapped(inner, repetitions=10**6)))


def test_key_maps_and_repetition_ids():
    body = [cirq.X(A), cirq.measure(A, key="m"), cirq.X(B).with_classical_controls("m")]
    loop = wrapped(body, repetitions=3, use_repetition_ids=True, measurement_key_map={"m": "k"})
    circuit = cirq.Circuit(loop, cirq.measure(B, key="b"))
    assert outcomes(circuit, "m_0_k", "m_1_k", "m_2_k", "b") == {(1, 0, 1, 0): 1}


def test_a_mask_inside_a_subcircuit_is_read_as_written():
    first_is_set = cirq.BitMaskKeyCondition("k", bitmask=2, target_value=2, equal_target=True)
    inner = wrapped(cirq.measure(A, B, key="k"), cirq.X(C).with_classical_controls(first_is_set))
    outer = wrapped(inner, measurement_key_map={"k": "j"})
    circuit = cirq.Circuit(cirq.X(B), outer, cirq.measure(C, key="c"))
    with pytest.warns(qbridge.QBridgeWarning, match="as written"):
        assert outcomes(circuit, "j", "c") == {(2, 0): 1}


def test_keys_that_are_swapped_by_a_map():
    test = sympy.And(sympy.Eq(K, 1), sympy.Eq(M, 0))
    inner = wrapped(
        cirq.X(C).with_classical_controls(test), measurement_key_map={"k": "m", "m": "k"}
    )
    measurements = [cirq.measure(A, key="m"), cirq.measure(B, key="k")]
    circuit = cirq.Circuit(cirq.X(A), measurements, inner, cirq.measure(C, key="c"))
    assert outcomes(circuit, "c") == {(1,): 1}


def test_repeat_until_runs_once_at_least_and_sees_earlier_records():
    flip = cirq.X(B).with_classical_controls("k")
    body = [flip, cirq.X(C), cirq.H(A), cirq.measure(A, key="k")]
    loop = wrapped(body, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("k")))
    start = [cirq.X(D), cirq.measure(D, key="m")]
    circuit = cirq.Circuit(start, loop.with_measurement_key_mapping({"k": "m"}))
    circuit.append(cirq.measure(B, C, key="end"))
    # Only the first pass flips B; C tells whether the number of passes was odd.
    seen = outcomes(circuit, "m", "end", shots=1000)
    assert_distribution(seen, {(1, 3): 2 / 3, (1, 1): 1 / 3}, 1000)


def test_an_older_record_of_a_loop_is_refused():
    loop = wrapped(cirq.H(A), cirq.measure(A, key="m"), repeat_until=cirq.SympyCondition(M > 0))
    older = cirq.KeyCondition(cirq.MeasurementKey("m"), -2)
    with pytest.raises(qbridge.UnsupportedError, match="only the last record"):
        qbridge.to_program(cirq.Circuit(loop, cirq.X(B).with_classical_controls(older)))


def test_registers_of_repeated_and_odd_keys():
    keys = ["m", "a b", "m", "m_0", "", "a-b", "0", "q"]
    circuit = cirq.Circuit([cirq.X(A), cirq.measure(A, key=key)] for key in keys)
    registers = ["m_0_1", "a_b", "m", "m_0", "m_1", "a_b_1", "m_0_2", "q"]
    assert list(qbridge.to_program(circuit).bit_registers) == registers
    assert outcomes(circuit, *registers) == {(1, 0, 1, 0, 1, 0, 1, 0): 1}


def test_a_confusion_map_changes_only_the_record_and_comes_before_the_mask():
    chances = np.array([[1, 0, 0, 0], [0, 0, 0, 1], [0.7, 0.1, 0.2, 0], [0, 1, 0, 0]])
    noisy = cirq.measure(A, B, C, key="k", invert_mask=(True,), confusion_map={(2, 0): chances})
    circuit = cirq.Circuit(cirq.X(C), noisy, cirq.measure(A, B, C, key="m"))
    expected = {(1, 4): 0.7, (0, 4): 0.1, (5, 4): 0.2}
    assert_distribution(outcomes(circuit, "k", "m", shots=1000), expected, 1000)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pauli_measurement_keeps_the_rest_of_the_state(sign):
    start = [cirq.ry(0.9)(A), cirq.rx(0.5)(B), cirq.CNOT(A, C)]
    measured = cirq.measure_single_paulistring(sign * cirq.X(C) * cirq.Y(B) * cirq.X(A), key="k")
    end = [cirq.rx(0.8)(B), cirq.measure(A, B, C, key="m")]
    plain = cirq.Circuit(start, cirq.decompose_once(measured), end)
    seen = outcomes(cirq.Circuit(start, measured, end), "k", "m", shots=3000)
    assert_distribution(seen, exact_outcomes(plain, {"k": 1, "m": 3}), 3000)


def test_a_channel_with_a_key_records_which_operator_acted():
    mixture = [(0.5, np.eye(2)), (0.2, cirq.unitary(cirq.X)), (0.3, cirq.unitary(cirq.Z))]
    undo = cirq.X(A).with_classical_controls(sympy.Eq(K, 1))
    circuit = cirq.Circuit(
        cirq.MixedUnitaryChannel(mixture, key="k")(A), undo, cirq.measure(A, key="m")
    )
    expected = {(0, 0): 0.5, (2, 0): 0.2, (1, 0): 0.3}
    assert_distribution(outcomes(circuit, "k", "m", shots=1000), expected, 1000)


class Parity(cirq.Condition):
    keys = (cirq.MeasurementKey("k"),)
    qasm = None

    def replace_key(self, current, replacement):
        return self

    def resolve(self, classical_data):
        return sum(classical_data.get_digits(self.keys[0])[1:]) % 2 == 1


DIGITS = sympy.IndexedBase("k")
CONDITIONS = [
    cirq.KeyCondition(cirq.MeasurementKey("k")),
    cirq.BitMaskKeyCondition("k", target_value=6, equal_target=True),
    cirq.BitMaskKeyCondition("k", target_value=4, bitmask=13),
    cirq.BitMaskKeyCondition("k", target_value=3, bitmask=1, equal_target=True),
    cirq.BitMaskKeyCondition("k", target_value=16),
    Parity(),
    *map(
        cirq.SympyCondition,
        [
            K,
            sympy.Eq(K, 11),
            sympy.Eq(K, -1),
            sympy.Ne(3, M),
            K > 5,
            K - 2 * M <= -1,
            K * M >= 7,
            K < M**2,
            K - M,
            sympy.Eq(sympy.Mod(M - K, 3), 1),
            sympy.Eq(sympy.floor(K / 3), M),
            sympy.Xor(DIGITS[0], DIGITS[3]),
            sympy.Eq(DIGITS[-1] + DIGITS[1], M),
            sympy.Or(sympy.And(K > 2, sympy.Not(sympy.Eq(M, 1))), sympy.Eq(K, 0)),
        ],
    ),
]


@pytest.mark.parametrize("condition", CONDITIONS, ids=lambda each: type(each).__name__)
def test_a_condition_holds_exactly_where_cirq_says(condition):
    measurements = [cirq.measure(*QUBITS, key="k"), cirq.measure(A, B, key="m")]
    circuit = cirq.Circuit(measurements, cirq.X(A).with_classical_controls(condition))
    last = import_records(circuit, qbridge.Limits()).module.body[-1]
    test = last.condition if isinstance(last, If) else classical.const(isinstance(last, Apply), 1)
    for value in range(64):
        bits, store = (
            cirq.big_endian_int_to_bits(value, bit_count=6),
            cirq.ClassicalDataDictionaryStore(),
        )
        store.record_measurement(cirq.MeasurementKey("k"), bits[:4], QUBITS)
        store.record_measurement(cirq.MeasurementKey("m"), bits[4:], [A, B])
        assert classical.evaluate(test, bits) == condition.resolve(store), bits


@pytest.mark.parametrize(
    ("operation", "reason"),
    [
        (cirq.X(B).with_classical_controls("n"), "before it is measured"),
        (cirq.X(B).with_classical_controls(cirq.BitMaskKeyCondition("k", -2)), "has 1 record"),
        (cirq.X(B).with_classical_controls(sympy.Eq(DIGITS[1], 1)), "past the key's end"),
        (cirq.measure(A, B, key="k"), "something else in another"),
    ],
)
def test_faults_in_keys(operation, reason):
    with pytest.raises(qbridge.SourceError, match=reason):
        qbridge.to_program(cirq.Circuit(cirq.measure(A, key="k"), operation))


def test_waits_resets_and_tags():
    circuit = cirq.Circuit(cirq.wait(A, micros=2), cirq.reset(A), cirq.X(A).with_tags("mine", 3))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        wait, *rest = qbridge.to_qiskit(circuit.freeze()).data
    assert (wait.operation.duration, wait.operation.unit) == (2000, "ns")
    assert [each.name for each in rest] == ["reset", "x"]


@pytest.mark.parametrize(
    "angle", [sympy.tan(sympy.pi / 2 - T), sympy.sec(T), sympy.csc(T), sympy.sinh(T)]
)
def test_functions_that_qiskit_lacks_are_written_with_those_it_has(angle):
    bound = qbridge.to_qiskit(cirq.Circuit(cirq.rx(angle)(A))).assign_parameters([0.7])
    assert bound.data[0].params == [pytest.approx(float(angle.subs(T, 0.7)))]


@pytest.mark.parametrize("angle", [sympy.cosh(T), 0.5 / T + T])
def test_a_formula_that_an_older_qiskit_gets_wrong_is_right_or_refused(angle):
    try:
        bound = qbridge.to_qiskit(cirq.Circuit(cirq.rx(angle)(A))).assign_parameters([0.7])
    except qbridge.UnsupportedError as error:
        assert SIMPLIFIES_WRONGLY and "simplifies an angle wrongly" in error.message
    else:
        assert bound.data[0].params == [pytest.approx(float(angle.subs(T, 0.7)))]


def test_an_error_names_the_moment_and_the_qubit():
    circuit = cirq.Circuit(cirq.H(B), cirq.CZ(A, B), wrapped(cirq.rx(sympy.floor(T))(B)))
    with pytest.raises(qbridge.UnsupportedError, match=r"\(in moment 2, on 'q\(1\)'\)"):
        qbridge.to_qiskit(circuit)
