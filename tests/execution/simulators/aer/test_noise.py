from dataclasses import replace
from math import asin, exp, pi

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CHGate, CRZGate, DiagonalGate, RXGate, UnitaryGate, XGate
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, pauli_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qbridge
from qbridge.execution.simulators.aer.noise.models import device_noise
from tests.support.running import assert_counts, ghz, options_for, qasm3


def model_with(error, gates, qubits=None):
    model = NoiseModel()
    if qubits is None:
        model.add_all_qubit_quantum_error(error, gates)
    else:
        model.add_quantum_error(error, gates, qubits)
    return model


FLIP = pauli_error([("X", 0.2), ("I", 0.8)])


@pytest.mark.parametrize("target", ["noisy", "rx", "x", "turn"])
def test_labels_choose_errors_as_in_aer(target):
    circuit = QuantumCircuit(5)
    circuit.append(XGate(label="noisy"), [0])
    circuit.append(XGate(), [0])
    circuit.append(XGate(label="ideal"), [1])
    circuit.append(RXGate(angle := Parameter("a"), label="noisy"), [2])
    circuit.rx(angle, 3)
    circuit.unitary([[0, 1j], [1, 0]], [4], label="turn")
    circuit.measure_all()
    model = model_with(pauli_error([("X", 1)]), target)
    model.add_basis_gates(["x", "rx", "unitary"])
    job = AerSimulator(noise_model=model).run(circuit.assign_parameters([pi]), shots=5)
    results = qbridge.run(circuit, noise=model, shots=5, parameters={"a": [pi, pi]})
    assert [each.counts for each in results] == [job.result().get_counts()] * 2


def test_labels_keep_a_circuit_clifford():
    circuit = QuantumCircuit(200)
    circuit.h(range(1, 200))
    circuit.append(XGate(label="noisy"), [0])
    model = model_with(pauli_error([("X", 1)]), "noisy")
    model.add_basis_gates(["h"])
    result = qbridge.run(circuit, noise=model, method="stabilizer", shots=3)
    assert result.bits["meas"][:, 0].tolist() == [0, 0, 0]


def test_errors_that_match_nothing_warn():
    with pytest.warns(qbridge.QBridgeWarning, match="'hadamard' match no gate"):
        qbridge.run("version 3; qubit q; H q", noise=model_with(FLIP, "hadamard"))


def test_an_invert_mask_adds_no_gate():
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, b, key="m", invert_mask=(True, True)))
    model = NoiseModel()
    model.add_all_qubit_readout_error([[1, 0], [0.7, 0.3]])
    assert_counts(qbridge.run(circuit, noise=model, seed=1, shots=4000), {"11": 0.7, "10": 0.3})
    sampled = qbridge.CirqSampler(AerSimulator(noise_model=model), 1).run(circuit, repetitions=2000)
    assert sampled.measurements["m"].mean(axis=0) == pytest.approx([0.7, 1], abs=0.05)
    assert qbridge.compile_for(circuit, "fake_manila").count_ops() == {"measure": 2, "x": 1}


def test_a_rounded_channel_is_refused_by_name():
    operators = [each.round(4) for each in cirq.kraus(cirq.amplitude_damp(0.3))]
    with pytest.raises(qbridge.SourceError, match=r"preserve probability \(in moment 0"):
        qbridge.run(cirq.Circuit(cirq.KrausChannel(operators).on(cirq.LineQubit(0))))


def test_a_model_puts_its_errors_on_its_own_qubits():
    text = "version 3.0; qubit[4] q; X q[1, 3]"
    chances = {"1010": 0.8, "0010": 0.2}
    model = model_with(FLIP, ["x"], [3])
    assert_counts(qbridge.run(text, noise=model, seed=1), chances)
    assert_counts(qbridge.run(text, backend=AerSimulator(noise_model=model), seed=1), chances)


def test_other_gates_are_translated_into_the_models_basis():
    model = model_with(pauli_error([("XI", 0.3), ("II", 0.7)]), ["cx"])
    text = "version 3.0; qubit[2] q; H q[1]; CZ q[0], q[1]; H q[1]"
    result = qbridge.run(text, noise=model, seed=1)
    assert_counts(result, {"00": 0.7, "10": 0.3})


def test_a_basis_that_cannot_make_a_gate_is_reported():
    model = NoiseModel(basis_gates=["x"])
    with pytest.raises(qbridge.UnsupportedError, match="'h' cannot be made") as caught:
        qbridge.run("version 3.0; qubit q\nH q", noise=model)
    assert caught.value.line == 2


def test_readout_errors_reach_final_measurements_and_branches():
    model = NoiseModel()
    model.add_readout_error(ReadoutError([[0.75, 0.25], [0, 1]]), [0])
    text = "qubit[2] q; bit[2] c; c[0] = measure q[0]; {} c[1] = measure q[1];"
    final, fed = qasm3(text.format("")), qasm3(text.format("if (c[0]) x q[1];"))
    assert_counts(qbridge.run(final, noise=model, seed=1), {"00": 0.75, "01": 0.25})
    assert_counts(qbridge.run(fed, noise=model, seed=1), {"00": 0.75, "11": 0.25})


def test_a_sweep_under_a_model():
    text = qasm3("input float t; qubit q; ry(t) q; x q;")
    model = model_with(amplitude_damping_error(0.4), ["x"])
    results = qbridge.run(text, noise=model, parameters={"t": [0, 3.141592653589793]}, seed=1)
    assert_counts(results[0], {"1": 0.6, "0": 0.4})
    assert_counts(results[1], {"0": 1})


@pytest.mark.parametrize("shots", [3, 2000])
def test_a_circuits_own_channels(shots):
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(
        cirq.X(a),
        cirq.amplitude_damp(0.3)(a),
        cirq.asymmetric_depolarize(error_probabilities={"IX": 0.1, "II": 0.9})(a, b),
    )
    chances = {"01": 0.63, "00": 0.27, "11": 0.07, "10": 0.03}
    assert_counts(qbridge.run(circuit, shots=shots, seed=1), chances)


def test_a_channel_inside_a_branch():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.append(FLIP.to_instruction(), [1])
    circuit.measure(1, 1)
    assert_counts(qbridge.run(circuit, seed=1), {"00": 0.5, "01": 0.4, "11": 0.1})


def test_pauli_noise_keeps_the_stabilizer_method():
    circuit = ghz(70)
    model = model_with(FLIP, ["h"])
    assert options_for(circuit, noise_model=model)["method"] == "stabilizer"
    circuit.append(FLIP.to_instruction(), [0])
    assert options_for(circuit)["method"] == "stabilizer"
    assert len(qbridge.run(circuit, shots=100, seed=1).counts) == 4


def test_the_programs_error_model_follows_each_gate_as_written():
    module = qbridge.loads("version 3.0; qubit[3] q; SWAP q[0], q[1]")._module
    program = qbridge.Program(replace(module, depolarizing=0.3))
    chances = {"000": 0.64, "001": 0.16, "010": 0.16, "011": 0.04}
    assert_counts(qbridge.run(program, seed=1), chances)
    with pytest.raises(qbridge.UnsupportedError, match="error model"):
        qbridge.compile_for(program, "fake_manila")


def test_a_devices_errors_on_some_qubits_are_those_of_the_whole():
    def errors(model):
        found = [{**each, "id": None} for each in model.to_dict(serializable=True)["errors"]]
        return sorted(str(each) for each in found if set(each["gate_qubits"][0]) <= {1, 2})

    device = FakeManilaV2()
    assert errors(device_noise(device, {1, 2})) == errors(NoiseModel.from_backend(device)) != []


@pytest.mark.parametrize("keywords", [{"backend": "fake_manila"}, {"noise": "fake_manila"}])
def test_a_device_relaxes_during_a_delay(keywords):
    device = FakeManilaV2()
    stays = exp(-100e-6 / device.target.qubit_properties[3].t1)
    misread = device.target["measure"][3,].error
    one = stays * (1 - misread) + (1 - stays) * misread
    text = qasm3("bit c; x $3; delay[100us] $3; c = measure $3;")
    assert_counts(qbridge.run(text, seed=1, shots=4000, **keywords), {"1": one, "0": 1 - one})


def test_a_simulator_made_from_a_device_is_compiled_for():
    backend = AerSimulator.from_backend(FakeManilaV2())
    counts = qbridge.run(ghz(3), backend=backend, seed=1).counts
    assert 800 < counts["000"] + counts["111"] < 1010


@pytest.mark.parametrize("source", ["channel", "model"])
@pytest.mark.parametrize("chance", [0.1, 0.5])
def test_each_pass_of_a_loop_draws_its_own_errors(source, chance):
    a, b = cirq.LineQubit.range(2)
    # At a chance of a half, the circuit is Clifford.
    toss = cirq.H(a) if chance == 0.5 else cirq.ry(2 * asin(chance**0.5)).on(a)
    noisy = cirq.bit_flip(0.2).on(b) if source == "channel" else cirq.Z(b)
    body = cirq.FrozenCircuit(cirq.reset(a), toss, noisy, cirq.measure(a, key="m"))
    loop = cirq.CircuitOperation(body, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")))
    model = model_with(FLIP, "z") if source == "model" else None
    if model:
        model.add_basis_gates(["h", "ry"])
    circuit = cirq.Circuit(loop, cirq.measure(b, key="b"))
    flipped = sum(chance * (1 - chance) ** (n - 1) * (1 - 0.6**n) / 2 for n in range(1, 400))
    result = qbridge.run(circuit, noise=model, shots=3000, seed=1)
    assert result.bits["b"].mean() == pytest.approx(flipped, abs=0.03)
    assert model is None or model.noise_instructions == ["z"]


@pytest.mark.parametrize("method", ["statevector", "density_matrix", "matrix_product_state"])
@pytest.mark.parametrize(
    ("gate", "name"),
    [
        (CRZGate(0.3), "crz"),
        (CHGate(label="mine"), "mine"),
        (DiagonalGate([1, 1j, -1, 1]), "diagonal"),
        (UnitaryGate(CHGate().to_matrix(), label="mine"), "mine"),
        (UnitaryGate(CHGate().to_matrix(), label="iswap"), "iswap"),
    ],
    ids=lambda each: getattr(each, "name", each),
)
def test_a_gate_that_the_method_lacks_keeps_its_errors(gate, name, method):
    circuit = QuantumCircuit(2)
    circuit.append(gate, [0, 1])
    model = model_with(pauli_error([("XI", 1)]), name)
    assert qbridge.run(circuit, noise=model, method=method, shots=5).counts == {"10": 5}


def test_a_model_on_helper_qubits_warns():
    chances = {(0,): np.array([[0.9, 0.1], [0.2, 0.8]])}
    circuit = cirq.Circuit(cirq.measure(cirq.LineQubit(0), key="m", confusion_map=chances))
    with pytest.warns(qbridge.QBridgeWarning, match="helper qubits"):
        qbridge.run(circuit, noise=model_with(FLIP, "x"))


def test_a_negative_delay_under_a_model():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(Parameter("t"), 0, "ns")
    with pytest.raises(qbridge.SourceError, match="negative"):
        qbridge.run(circuit, noise=model_with(FLIP, "x"), parameters={"t": -5})


@pytest.mark.parametrize("method", ["statevector", "density_matrix", "stabilizer"])
def test_a_bit_takes_the_readout_error_of_its_last_measurement_alone(method):
    circuit = QuantumCircuit(2, 1)
    circuit.x([0, 1])
    circuit.measure([0, 1, 1, 1], [0, 0, 0, 0])
    model = NoiseModel(["x"])
    model.add_readout_error([[0, 1], [1, 0]], [0])
    model.add_readout_error([[1, 0], [0.2, 0.8]], [1])
    result = qbridge.run(circuit, noise=model, method=method, shots=4000, seed=1)
    assert_counts(result, {"0": 0.2, "1": 0.8})


@pytest.mark.parametrize("method", ["statevector", "density_matrix", "matrix_product_state"])
def test_a_gate_of_the_basis_takes_no_errors_of_others(method):
    circuit = QuantumCircuit(2)
    circuit.cry(1, 0, 1)
    circuit.iswap(0, 1)
    model = NoiseModel(["u", "cx", "cry", "iswap"])
    model.add_all_qubit_quantum_error(pauli_error([("XI", 0.5), ("II", 0.5)]), "cx")
    assert qbridge.run(circuit, noise=model, method=method, shots=50).counts == {"00": 50}


def test_relaxation_in_a_delay_rules_out_the_stabilizer_method():
    backend = GenericBackendV2(2, noise_info=False)
    backend.target.qubit_properties = [QubitProperties(t1=1e-4, t2=1.5e-4)] * 2
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(100, 0, "us")
    result = qbridge.run(circuit, noise=NoiseModel.from_backend(backend), shots=4000, seed=1)
    assert_counts(result, {"1": exp(-1), "0": 1 - exp(-1)})
