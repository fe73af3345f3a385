"""optimization_level, layout and pass_manager, and what they are for: experiments on noise."""

import warnings
from functools import cache

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit, QuantumRegister, generate_preset_pass_manager
from qiskit.circuit import Parameter, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford, Operator, random_clifford
from qiskit.transpiler import CouplingMap, PassManager, Target
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import Batch
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qbridge
from qbridge.execution import backends
from tests.support.running import ghz, qasm3

pytestmark = pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")

MANILA = backends.resolve("fake_manila")
IDEAL = NoiseModel(basis_gates=MANILA.operation_names)


def folded(times):
    circuit = QuantumCircuit(2)
    circuit.x(0)
    for _ in range(times):
        circuit.cz(0, 1)
    circuit.measure_all()
    return circuit


@cache
def benchmark(length):
    """Random Cliffords on one qubit, and the one that undoes them."""
    choices = [random_clifford(1, seed=seed).to_circuit() for seed in range(min(length, 60))]
    circuit = QuantumCircuit(1)
    for choice in np.random.default_rng(length).integers(len(choices), size=length):
        circuit.compose(choices[choice], inplace=True)
    circuit.compose(Clifford(circuit).adjoint().to_circuit(), inplace=True)
    circuit.measure_all()
    return circuit


def share(result, outcome):
    return result.counts.get(outcome, 0) / result.shots


def entanglers(circuit):
    return sum(len(each.qubits) == 2 and each.name != "barrier" for each in circuit.data)


def test_benchmarking_decays_at_level_0():
    keywords = {"backend": "fake_manila", "layout": [2], "shots": 4000, "seed": 1}
    survival = [
        share(qbridge.run(benchmark(length), optimization_level=0, **keywords), "0")
        for length in (2, 200, 800)
    ]
    assert survival[0] > survival[1] + 0.05 > survival[2] + 0.1
    flat = share(qbridge.run(benchmark(800), optimization_level=1, **keywords), "0")
    assert flat == pytest.approx(survival[0], abs=0.03)


def test_folds_scale_the_noise():
    keywords = {"backend": "fake_manila", "optimization_level": 0, "shots": 50_000, "seed": 1}
    one, five, nine = (1 - share(qbridge.run(folded(n), **keywords), "01") for n in (1, 5, 9))
    assert five - one > 0.015
    assert (nine - one) / (five - one) == pytest.approx(2, abs=0.4)


@pytest.mark.parametrize("qubit", [0, 2])
def test_a_chosen_qubit_shows_its_own_readout_error(qubit):
    result = qbridge.run("version 3; qubit q", backend=MANILA, layout=[qubit], shots=10_000, seed=1)
    assert result.physical_qubits == [qubit]
    own = MANILA.target["measure"][qubit,].error
    assert share(result, "1") == pytest.approx(own, rel=0.2)
    # Any other method simulates each shot, for the errors of gates that this circuit lacks.
    assert result.method == "density_matrix"


def test_a_cirq_sampler_runs_what_it_is_given_where_it_is_given():
    a, b, far = cirq.LineQubit(2), cirq.LineQubit(3), cirq.LineQubit(70)
    sampler = qbridge.CirqSampler("fake_manila", seed=1)

    def errors(circuit):
        return sampler.run(circuit, repetitions=5000).measurements["m"].any(axis=1).mean()

    own = MANILA.target["measure"][2,].error
    assert errors(cirq.Circuit(cirq.measure(a, key="m"))) == pytest.approx(own, rel=0.15)
    assert errors(cirq.Circuit(cirq.measure(far, key="m"))) < own / 2
    few, many = (
        errors(cirq.Circuit([cirq.CZ(a, b)] * n, cirq.measure(a, b, key="m"))) for n in (1, 15)
    )
    assert many > few + 0.04


@pytest.mark.parametrize(
    ("circuit", "said"),
    [
        (folded(3), "cancelled 67% of the two-qubit gates"),
        (qasm3("qubit q; for int i in [1:20] { sx q; }"), "merged a run of 20 one-qubit"),
        (qasm3(f"gate g a, b {{ {'cz a, b; ' * 9} }} qubit[2] q; g q[0], q[1];"), "cancelled"),
    ],
    ids=["fold", "run", "definition"],
)
def test_heavy_optimising_warns_once_unless_a_level_was_given(circuit, said):
    with pytest.warns(qbridge.LossWarning, match=f"{said}.*optimization_level=0") as caught:
        qbridge.run_batch([circuit] * 2, backend="fake_manila", shots=1)
    assert len(caught) == 1
    qbridge.compile_for(circuit, "fake_manila", optimization_level=1)


def test_routing_does_not_hide_what_was_cancelled():
    circuit = QuantumCircuit(4)
    for pair in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]:
        for _ in range(3):
            circuit.cx(*pair)
    with pytest.warns(qbridge.LossWarning, match="cancelled"):
        assert entanglers(qbridge.compile_for(circuit, "fake_manila")) > 9


@pytest.mark.parametrize(
    "text",
    [
        "qubit q; for int i in [1:19] { sx q; }",
        "qubit q; for int i in [1:30] { sx q; barrier q; }",
        "input float t; qubit q; for int i in [1:30] { sx q; rz(t) q; }",
        "qubit[3] q; cx q[0], q[1]; cx q[0], q[1]; cx q[1], q[2]; cx q[2], q[1];",
    ],
    ids=["short", "barriers", "symbols", "half"],
)
def test_ordinary_optimising_is_silent(text):
    with warnings.catch_warnings(record=True) as seen:
        qbridge.compile_for(qasm3(text), "fake_manila")
    assert not seen


def test_level_0_merges_nothing_even_inside_a_definition():
    text = qasm3(f"gate g a, b {{ {'cz a, b; ' * 5} }} qubit[2] q; x q; x q; g q[0], q[1];")
    counts = qbridge.compile_for(text, "fake_manila", optimization_level=0).count_ops()
    assert (counts["cx"], counts["x"]) == (5, 4)


LAYERS = "".join(f"cx a, b; ry({n}.3) a; U(0.{n}7, 0.5, {n}) b; " for n in range(5))


def defined(body):
    layers = f"gate layers a, b {{ {LAYERS} }} gate zz a, b {{ cx a, b; rz(0.4) b; cx a, b; }}"
    return qasm3(f"{layers} gate g a, b {{ {body} }} qubit[2] q; g q[1], q[0];")


def entanglers_at_level_0(circuit):
    compiled = qbridge.compile_for(circuit, MANILA.target, optimization_level=0, layout=[0, 1])
    expected = Operator(qbridge.unitary(circuit)).expand(np.eye(8))
    assert Operator(compiled).equiv(expected, atol=1e-6)
    return entanglers(compiled)


@pytest.mark.parametrize(
    ("body", "count"),
    [
        (LAYERS, 3),
        ("layers a, b; inv @ layers a, b; layers a, b;", 9),
    ],
    ids=["layers", "folded layers"],
)
def test_level_0_holds_a_long_definition_to_three_entanglers_and_says_so(body, count):
    with pytest.warns(qbridge.LossWarning, match="at most three entanglers") as caught:
        assert entanglers_at_level_0(defined(body)) == count
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("body", "count"),
    [
        ("cx a, b; t b; tdg b; cx a, b; cx b, a; t b; cx a, b;", 4),
        ("zz a, b; h a; h a; inv @ zz a, b; zz a, b;", 6),
        ("zz a, b; zz a, b; zz a, b;", 6),
    ],
    ids=["mirrored", "folded definition", "repeated"],
)
def test_level_0_keeps_a_fold_inside_a_definition(body, count):
    assert entanglers_at_level_0(defined(body)) == count


def test_level_0_keeps_each_gate_of_a_subcircuit_and_holds_it_to_three():
    a, b = cirq.LineQubit.range(2)
    steps = [cirq.FSimGate(0.3, 0.4)(a, b), cirq.FSimGate(0.5, 0.2)(a, b), cirq.CZ(a, b)]
    subcircuit = cirq.CircuitOperation(cirq.FrozenCircuit(steps))
    assert entanglers_at_level_0(cirq.Circuit(subcircuit)) == 7
    symbolic = cirq.FrozenCircuit(steps, cirq.X(a) ** sympy.Symbol("t"))
    compiled = qbridge.compile_for(cirq.Circuit(cirq.CircuitOperation(symbolic)), "fake_manila")
    assert compiled.num_parameters == 1 and entanglers(compiled) <= 7


def test_level_0_runs_line_qubits_where_they_say():
    circuit = cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(2, 4)))
    result = qbridge.run(circuit, backend="fake_tuna5", optimization_level=0, shots=1)
    assert result.physical_qubits == [2, 3]


def test_a_simulator_says_that_it_does_not_optimise():
    assert qbridge.run(folded(3), optimization_level=0, shots=1).counts == {"01": 1}
    with pytest.warns(qbridge.QBridgeWarning, match="aer.*optimization_level=2 has no effect"):
        qbridge.run(folded(3), optimization_level=2, shots=1)


def test_level_0_adds_no_swap_that_a_better_placement_avoids():
    text = qasm3("qubit[3] q; cx q[0], q[2]; cx q[2], q[1];")
    assert entanglers(qbridge.compile_for(text, "fake_manila", optimization_level=0)) == 2


class SycamoreLike(cirq.FSimGate):
    """As cirq_google's: a subclass, and so known only by its decomposition."""


def two_qubit_gates():
    pair = cirq.LineQubit.range(2)
    for gate in [
        SycamoreLike(np.pi / 2, np.pi / 6),
        cirq.FSimGate(0.3, 0.4),
        cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5),
        cirq.SWAP**0.3,
        cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=0.3),
        cirq.ControlledGate(
            cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=1)
        ),
        cirq.ControlledGate(cirq.H**0.3),
        cirq.TwoQubitDiagonalGate([0.1, 0.2, 0.4, 0.9]),
    ]:
        yield cirq.Circuit(gate(*pair))
    for name in ["SqrtSWAP", "InvSqrtSWAP", "SqrtISWAP", "M", "MS", "ctrl.pow(0.3).Y90"]:
        yield f"version 3; qubit[2] q; {name} q[0], q[1]"
    yield qasm3("qubit[2] q; pow(0.3) @ swap q[0], q[1];")
    yield qasm3("gate g a { h a; t a; sx a; s a; } qubit[2] q; negctrl @ g q[0], q[1];")
    for gate in get_standard_gate_name_mapping().values():
        if gate.num_qubits == 2:
            circuit = QuantumCircuit(2)
            circuit.append(gate.base_class(*[0.3, 0.5, 0.7, 1.1][: len(gate.params)]), [0, 1])
            yield circuit


@pytest.mark.parametrize(("entangler", "level"), [("cz", 0), ("ecr", 1), ("iswap", 0)])
def test_no_two_qubit_gate_takes_more_than_three_entanglers(entangler, level):
    gates = ["rz", "sx", "x", "measure", entangler]
    target = Target.from_configuration(gates, 2, CouplingMap([(0, 1), (1, 0)]))
    for circuit in two_qubit_gates():
        compiled = qbridge.compile_for(circuit, target, optimization_level=level)
        assert entanglers(compiled) <= 3, circuit
        assert Operator.from_circuit(compiled).equiv(qbridge.unitary(circuit), atol=1e-6), circuit


def test_a_gate_with_symbols_keeps_them():
    circuit = cirq.Circuit(cirq.FSimGate(sympy.Symbol("t"), 0.4)(*cirq.LineQubit.range(2)))
    assert qbridge.compile_for(circuit, "fake_manila").num_parameters == 1
    assert entanglers(qbridge.compile_for(circuit, "fake_manila", parameters={"t": 1})) == 3


def test_a_layout_by_number_by_qiskit_qubit_or_by_cirq_qubit():
    loose, register = Qubit(), QuantumRegister(1, "r")
    in_qiskit = QuantumCircuit([loose], register)
    in_qiskit.x(loose)
    a, b = cirq.GridQubit(0, 5), cirq.GridQubit(1, 0)
    in_cirq = cirq.Circuit(cirq.I(b), cirq.X(a))
    for circuit, layout in [
        (in_qiskit, [4, 1]),
        (in_qiskit, np.array([4, 1, 0])),
        (in_qiskit, {1: 1, 0: 4}),
        (in_qiskit, {register[0]: 1, loose: 4}),
        (qbridge.to_program(in_cirq), {b: 1, a: 4, cirq.GridQubit(9, 9): 0}),
    ]:
        result = qbridge.run(circuit, backend="fake_manila", noise=IDEAL, layout=layout, shots=2)
        assert (result.physical_qubits, result.counts) == ([4, 1], {"01": 2})


@pytest.mark.parametrize("level", range(4))
def test_a_layout_that_needs_routing_keeps_the_result(level):
    text = "version 3; qubit[3] q; X q[0]; CNOT q[0], q[1]; SWAP q[0], q[2]"
    keywords = {"layout": [0, 4, 2], "optimization_level": level, "shots": 2}
    result = qbridge.run(text, backend="fake_manila", noise=IDEAL, **keywords)
    assert result.counts == {"110": 2}
    assert result.physical_qubits[:2] == [0, 4]


def test_a_helper_goes_beside_the_qubit_that_it_serves():
    text = qasm3("qubit[2] q; bit c; h q; c = measure q[0]; if (c) reset q[1]; c = measure q[1];")
    result = qbridge.run(text, backend="fake_manila", layout=[0, 4], shots=1)
    assert result.physical_qubits == [0, 4, 3]


def test_physical_qubits_are_reported_and_can_be_moved():
    text = qasm3("bit c; x $3; c = measure $3;")
    assert qbridge.run(text, backend="fake_manila", shots=1).physical_qubits == [3]
    assert qbridge.run(text, backend="fake_manila", layout={3: 1}, shots=1).physical_qubits == [1]
    assert qbridge.run(text, shots=1).physical_qubits is None


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"layout": [1]}, "too short: it has 1 qubit, and the program has 2"),
        ({"layout": {0: 1}}, "no qubit for wire 1"),
        ({"layout": {0: 1, cirq.NamedQubit("b"): 2}}, "names b, which is not a qubit"),
        ({"layout": {0: 1, "q1": 2}}, "the key"),
        ({"layout": [1, 1]}, "repeats the physical qubit 1"),
        ({"layout": [1, 5]}, "qubit 5, which fake_manila does not have"),
        ({"layout": [1, -1]}, "0 or more"),
        ({"layout": [1, 2.0]}, "a number"),
        ({"layout": {1, 2}}, "not set"),
        ({"layout": "12"}, "not str"),
        ({"optimization_level": 4}, "0, 1, 2 or 3"),
        ({"optimization_level": True}, "0, 1, 2 or 3"),
        ({"pass_manager": "default"}, "takes a Qiskit PassManager"),
        ({"pass_manager": PassManager(), "layout": [0, 1]}, "in place of"),
        ({"options": {"twirling": {}}}, "fake_manila takes no options"),
        ({"backend": "aer", "layout": [0, 1]}, "aer takes no layout"),
        ({"backend": MANILA.target}, "runs nothing"),
    ],
)
def test_wrong_keywords(keywords, message):
    with pytest.raises(qbridge.SourceError, match=message):
        qbridge.run(ghz(2), **{"backend": "fake_manila", **keywords})


def test_the_callers_pass_manager_runs_after_our_lowering():
    own = generate_preset_pass_manager(0, MANILA, initial_layout=[3, 2])
    text = qasm3("qubit[2] q; bit[2] c; for int i in [1:3] { x q[0]; } c = measure q;")
    assert qbridge.compile_for(text, MANILA, pass_manager=own).count_ops()["x"] == 3
    result = qbridge.run(text, backend=MANILA, noise=IDEAL, pass_manager=own, shots=2)
    assert (result.counts, result.physical_qubits) == ({"01": 2}, [3, 2])


def test_what_a_pass_manager_leaves_is_checked():
    assert qbridge.run("version 3; qubit q; X q", backend=MANILA, pass_manager=PassManager()).shots
    with pytest.raises(qbridge.UnsupportedError, match=r"left 'h' on qubits \[0\]"):
        qbridge.compile_for(ghz(2), MANILA, pass_manager=PassManager())
    with pytest.raises(qbridge.UnsupportedError, match="the pass manager failed"):
        other = generate_preset_pass_manager(0, backends.resolve("fake_spin2"))
        qbridge.compile_for(ghz(3), MANILA, pass_manager=other)


def test_a_target_compiles_as_its_backend_does():
    circuit = ghz(3)
    circuit.rz(Parameter("t"), 0)
    assert qbridge.compile_for(circuit, MANILA.target) == qbridge.compile_for(circuit, MANILA)


def test_a_batch_on_a_fake_is_that_fake():
    with Batch(FakeManilaV2()) as batch:
        job = qbridge.submit(ghz(2), backend=batch, seed=1, layout=[3, 4])
    expected = qbridge.run(ghz(2), backend="fake_manila", seed=1, layout=[3, 4])
    assert qbridge.retrieve(job.id).result().counts == expected.counts
