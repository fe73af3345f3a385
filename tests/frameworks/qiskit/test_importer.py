import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit import circuit as qk
from qiskit.circuit import library as lib
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    Operator,
    Pauli,
    SparseObservable,
    SparsePauliOp,
    SuperOp,
    random_clifford,
    random_statevector,
    random_unitary,
)
from qiskit_aer import noise
from scipy.linalg import expm

import qbridge
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import OpaqueGate
from tests.support.distributions import on_aer
from tests.support.qiskit_circuits import assert_same_outcomes, exact_outcomes
from tests.support.versions import needs_qiskit


def module_of(circuit):
    return qbridge.to_program(circuit)._module


def back(circuit):
    return qbridge.to_qiskit(qbridge.to_program(circuit))


def holding(operation, qubits=None):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, qubits or circuit.qubits[::-1])
    return circuit


def assert_matrix(circuit, expected):
    np.testing.assert_allclose(Operator(circuit).data, Operator(expected).data, atol=1e-10)


def custom(name, angle):
    body = QuantumCircuit(1, name=name, global_phase=0.3)
    body.ry(angle, 0)
    return body.to_gate()


def test_gates_are_told_apart_by_what_they_are():
    circuit = QuantumCircuit(2)
    for gate, qubit in [(custom("g", 0.4), 0), (custom("g", 1.1), 1), (custom("h", 0.2), 0)]:
        circuit.append(gate, [qubit])
    circuit.append(custom("g", 0.4), [1])
    first, second, third, fourth = (each.gate for each in module_of(circuit).body)
    assert first is fourth and first is not second and third is not GATES["h"]
    assert_matrix(back(circuit), circuit)
    assert isinstance(module_of(holding(qk.Gate("h", 1, []))).body[0].gate, OpaqueGate)


def test_a_control_exposes_the_phase_of_a_nested_definition():
    outer = QuantumCircuit(2, name="outer", global_phase=-1.2)
    outer.append(custom("inner", 0.4).control(1, annotated=False), [1, 0])
    circuit = holding(outer.to_gate().control(2, ctrl_state="01", annotated=False))
    assert_matrix(back(circuit), circuit)


@pytest.mark.parametrize("annotated", [False, True])
def test_a_controlled_definition_follows_the_binding_of_its_parameter(annotated):
    t = qk.Parameter("t")
    circuit = holding(custom("g", t).control(1, annotated=annotated))
    assert_matrix(
        back(circuit).assign_parameters([0.7]), holding(custom("g", 0.7).control(1, annotated=True))
    )
    if not annotated:
        shifted = circuit.assign_parameters({t: t + 1})
        assert_matrix(back(shifted).assign_parameters([0.7]), circuit.assign_parameters([1.7]))
        assert_matrix(back(circuit.assign_parameters([0.7])), circuit.assign_parameters([0.7]))


def test_modifiers_apply_in_order():
    modifiers = [qk.PowerModifier(0.5), qk.ControlModifier(2, 2), qk.InverseModifier()]
    circuit = holding(qk.AnnotatedOperation(lib.iSwapGate(), [*modifiers, qk.PowerModifier(3)]))
    assert_matrix(back(circuit), circuit)


@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_a_controlled_matrix(qubits):
    gate = lib.UnitaryGate(random_unitary(2**qubits, seed=1))
    circuit = holding(gate.control(1, ctrl_state=0, annotated=True))
    assert_matrix(back(circuit), circuit)
    assert_matrix(back(back(circuit)), circuit)


@pytest.mark.parametrize("seed", range(4))
def test_a_clifford_has_the_phase_of_its_matrix(seed):
    circuit = holding(random_clifford(3, seed=seed))
    assert_matrix(back(circuit), circuit)


def test_a_users_matrix_counts_where_its_definition_differs():
    class Careless(qk.Gate):
        def __init__(self, define):
            super().__init__("careless", 1, [])
            self.definition = define and holding(define)

        def __array__(self, dtype=None, copy=None):
            return lib.SXGate().to_matrix()

    for define in (None, lib.RXGate(np.pi / 2), lib.HGate()):
        assert_matrix(back(holding(Careless(define))), lib.SXGate())


@pytest.mark.parametrize("terms", [["XY", "ZI", "II"], ["XX", "ZZ", "II"]])
@pytest.mark.parametrize("kind", [SparsePauliOp, SparseObservable])
def test_a_pauli_evolution_is_the_exact_exponential_for_any_time(terms, kind):
    rows = list(zip(terms, [0.3, 0.9, -0.4], strict=True))
    gate = lib.PauliEvolutionGate(kind.from_list(rows), 2 * qk.Parameter("t"))
    expected = expm(-5.2j * SparsePauliOp.from_list(rows).to_matrix())
    assert_matrix(back(holding(gate, [0, 1])).assign_parameters([2.6]), expected)


def test_a_wide_pauli_evolution_is_exact_or_refused():
    commuting = SparsePauliOp(["Z" * 30, "X" * 30])
    assert back(holding(lib.PauliEvolutionGate(commuting, 0.3))).num_qubits == 30
    with pytest.raises(qbridge.UnsupportedError, match="decompose"):
        module_of(holding(lib.PauliEvolutionGate(SparsePauliOp(["Z" * 31, "X" * 31]), 0.3)))


@pytest.mark.parametrize("state", [random_statevector(4, seed=2), "r-", 2])
def test_initialize_resets_and_prepares(state):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.initialize(state, [2, 0])
    np.testing.assert_allclose(DensityMatrix(back(circuit)), DensityMatrix(circuit), atol=1e-10)


CHANNEL = noise.amplitude_damping_error(0.3).tensor(noise.pauli_error([("X", 0.2), ("I", 0.8)]))


@pytest.mark.parametrize(
    "channel",
    [
        CHANNEL,
        Kraus(CHANNEL.to_quantumchannel()),
        qk.Instruction("superop", 2, 0, [CHANNEL.to_quantumchannel().data]),
        noise.reset_error(0.1, 0.3),
        noise.PauliError(["XI", "II"], [0.3, 0.7]),
        noise.PauliLindbladError(["XZ", "IY"], [0.3, 0.1]),
    ],
    ids=["error", "kraus", "superop", "reset", "pauli", "lindblad"],
)
def test_noise_channels(channel):
    qubits = [1, 0][: channel.num_qubits]
    circuit = QuantumCircuit(2)
    circuit.append(channel, qubits)
    own = SuperOp(channel.params[0]) if isinstance(channel, qk.Instruction) else channel
    own = own.to_quantumchannel() if hasattr(own, "to_quantumchannel") else own
    expected = SuperOp(np.eye(16)).compose(own, qubits)
    np.testing.assert_allclose(SuperOp(back(circuit)).data, expected.data, atol=1e-10)


def test_a_readout_error_changes_only_the_record():
    circuit = QuantumCircuit(1, 2)
    circuit.ry(2 * np.arcsin(0.5), 0)
    circuit.measure(0, 0)
    circuit.append(noise.ReadoutError([[0.9, 0.1], [0.4, 0.6]]), [], [0])
    circuit.measure(0, 1)
    expected = {(0,): 0.75 * 0.9, (1,): 0.75 * 0.1, (2,): 0.25 * 0.4, (3,): 0.25 * 0.6}
    assert_same_outcomes(exact_outcomes(back(circuit), ["c"]), expected)


def test_a_weighted_sum():
    matrix = Operator(back(holding(lib.WeightedSumGate(3, [3, 1, 6]), range(7)))).data
    totals = [0, 3, 1, 4, 6, 9, 7, 10]
    entries = [matrix[total << 3 | terms, terms] for terms, total in enumerate(totals)]
    assert entries == pytest.approx([1] * 8)


def test_a_pauli_product_measurement():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.append(lib.PauliProductMeasurement(Pauli("-ZX")), [0, 1], [1])
    assert_same_outcomes(exact_outcomes(back(circuit), ["c"]), {(2,): 1})


def test_an_instruction_that_measures_is_opened_on_its_own_bits():
    inner = QuantumCircuit(2, 2)
    inner.x(0)
    inner.measure(0, 1)
    circuit = QuantumCircuit(3, 3)
    circuit.append(inner.to_instruction(), [2, 0], [0, 2])
    assert_same_outcomes(exact_outcomes(back(circuit), ["c"]), {(4,): 1})


def test_a_hand_built_body_has_bits_of_its_own():
    body = QuantumCircuit(1, 2)
    with body.if_test((body.clbits[1], True)):
        body.x(0)
    body.measure(0, 0)
    circuit = QuantumCircuit(2, 3)
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.if_test((circuit.cregs[0], 1), body, [1], [2, 0])
    assert on_aer(back(circuit), ["c"], 4) == {(5,): 1}


def test_ibms_own_measurements_and_resets():
    ibm = pytest.importorskip("qiskit_ibm_runtime.circuit.library.mid_circuit_measure")
    circuit = QuantumCircuit(1, 4)
    circuit.x(0)
    circuit.append(ibm.MidCircuitMeasure(), [0], [0])
    circuit.append(ibm.MeasureReset(), [0], [1])
    circuit.measure(0, 2)
    circuit.x(0)
    circuit.append(ibm.MidCircuitReset(), [0])
    circuit.measure(0, 3)
    assert back(circuit) == circuit
    assert qbridge.run(circuit, shots=2).counts == {"0011": 2}


@needs_qiskit("2.6")
@pytest.mark.parametrize("values", [range(7, 0, -3), (5, 5, 0, 2, 7), ()])
def test_a_variable_as_a_loops_counter(values):
    circuit = QuantumCircuit(QuantumRegister(1), total := ClassicalRegister(6, "total"))
    with circuit.for_loop(values, expr.Var.new("i", types.Uint(6))) as i:
        circuit.store(total, expr.add(total, i))
    assert_same_outcomes(exact_outcomes(back(circuit), ["total"]), {(sum(values),): 1})


def test_variables_are_hidden_and_stores_reach_single_bits():
    c = ClassicalRegister(4, "c")
    circuit = QuantumCircuit(QuantumRegister(1), c)
    where = circuit.add_var("where", expr.lift(6, types.Uint(3)))
    circuit.store(where, expr.div(where, 3))
    circuit.store(expr.index(c, where), True)
    circuit.store(expr.index(c, 0), expr.index(c, where))
    assert qbridge.to_program(circuit).bit_registers == {"c": 4}
    assert qbridge.to_program(back(circuit)).bit_registers == {"c": 4}
    assert_same_outcomes(exact_outcomes(back(circuit), ["c"]), {(5,): 1})


def test_a_switch_with_many_cases_tests_its_target_once():
    circuit = QuantumCircuit(1, 4)
    circuit.store(circuit.cregs[0], 3)
    with circuit.switch(circuit.cregs[0]) as case:
        for value in range(12):
            with case(value):
                circuit.store(circuit.cregs[0], value + 1)
    assert_same_outcomes(exact_outcomes(back(circuit), ["c"]), {(4,): 1})


def test_barriers_delays_boxes_and_stretches_come_back():
    circuit = QuantumCircuit(3)
    gap = circuit.add_stretch("gap")
    circuit.barrier(2, 0, label="here")
    circuit.delay(5, 1)
    circuit.delay(qk.Parameter("t"), 0, "us")
    with circuit.box(duration=40.0, unit="ns"):
        circuit.delay(expr.add(expr.mul(gap, 2.0), qk.Duration.dt(7)), 2)
    assert qasm3.dumps(back(circuit)) == qasm3.dumps(circuit)


def test_a_transpiled_circuit_is_physical_and_keeps_its_layout():
    circuit = QuantumCircuit(3)
    circuit.cx([0, 1, 0], [1, 2, 2])
    line = [[0, 1], [1, 2], [2, 3], [3, 4]]
    routed = transpile(circuit, coupling_map=line, initial_layout=[4, 2, 3], seed_transpiler=1)
    assert module_of(routed).physical and not module_of(circuit).physical
    assert back(routed).layout.final_index_layout() == routed.layout.final_index_layout()
    assert Operator.from_circuit(back(routed)) == Operator.from_circuit(routed)


def test_an_instruction_that_saves_aers_state_is_left_out_with_a_warning():
    circuit = QuantumCircuit(1)
    circuit.save_statevector()
    with pytest.warns(qbridge.QBridgeWarning, match="save_statevector"):
        assert not module_of(circuit).body


def with_input(use):
    circuit = QuantumCircuit(1, 1, inputs=[flag := expr.Var.new("x", types.Bool())])
    if use == "store":
        circuit.store(circuit.clbits[0], flag)
    elif use == "inner test":
        with circuit.for_loop(range(2)), circuit.if_test(flag):
            circuit.x(0)
    return circuit


@pytest.mark.parametrize("use", ["store", "inner test"])
def test_an_input_that_is_used_needs_its_value(use):
    with pytest.raises(qbridge.UnsupportedError, match="value of the input 'x'"):
        back(with_input(use))


def test_an_input_that_nothing_uses_is_left_out():
    assert back(with_input(None)) == QuantumCircuit(1, 1)


@pytest.mark.parametrize(
    ("circuit", "kind", "words"),
    [
        (holding(qk.Instruction("mystery", 1, 0, [])), qbridge.UnsupportedError, "'mystery'"),
        (holding(qk.Instruction("kraus", 1, 0, [np.eye(2) / 2])), qbridge.SourceError, "preserve"),
        (holding(lib.UnitaryGate(np.ones((2, 2)), check_input=False)), qbridge.SourceError, "unit"),
        (holding(lib.RXGate(float("nan"))), qbridge.SourceError, "finite"),
        (holding(lib.RXGate(1j * qk.Parameter("t"))), qbridge.UnsupportedError, "real"),
        (holding(qk.BreakLoopOp(1, 0)), qbridge.SourceError, "outside any loop"),
    ],
)
def test_what_has_no_meaning_here_is_refused(circuit, kind, words):
    with pytest.raises(kind, match=words):
        module_of(circuit)


def test_an_error_names_the_outermost_instruction():
    circuit = QuantumCircuit(1)
    circuit.h([0, 0])
    with circuit.for_loop(range(2)):
        circuit.rx(float("inf"), 0)
    with pytest.raises(qbridge.SourceError, match=r"'inf' \(in circuit.data\[2\], 'for_loop'\)"):
        module_of(circuit)


def calling(name, gate, times):
    outer = qk.Gate(name, 1, [])
    outer.definition = QuantumCircuit(1)
    for _ in range(times):
        outer.definition.append(gate or outer, [0], copy=False)
    return outer


def test_a_definition_is_read_once_however_often_it_is_called():
    gate = lib.XGate()
    for level in range(60):
        gate = calling(f"g{level}", gate, 2)
    assert module_of(holding(gate)).body[0].gate.name == "g59"


def test_a_definition_that_calls_itself_passes_the_limit_on_nesting():
    with pytest.raises(qbridge.LimitError, match="nesting"):
        module_of(holding(calling("again", None, 1)))


def test_limits_apply_to_circuits():
    with pytest.raises(qbridge.LimitError, match="qubits"):
        qbridge.to_program(QuantumCircuit(5), limits={"qubits": 4})


@pytest.mark.parametrize("inverse", [False, True])
def test_a_state_of_single_precision(inverse):
    state = random_statevector(4, seed=3).data.astype(np.complex64)
    circuit = QuantumCircuit(2)
    circuit.append(lib.StatePreparation(state, inverse=inverse, normalize=True), [0, 1])
    matrix = qbridge.unitary(circuit)
    np.testing.assert_allclose(matrix[0].conj() if inverse else matrix[:, 0], state, atol=1e-6)
