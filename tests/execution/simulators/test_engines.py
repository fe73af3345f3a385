"""What holds for every engine and method, and the choice of the fastest."""

import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from math import pi

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import XGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Kraus, random_quantum_channel
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, pauli_error

import qbridge
from qbridge.execution import memory
from qbridge.execution.backends import open_backend
from qbridge.execution.settings import Settings
from qbridge.execution.simulators import engines, plan
from qbridge.execution.simulators.aer.noise import models as aer_noise
from tests.support.running import assert_counts, ghz, layered, qasm3

pytest.importorskip("stim")
pytest.importorskip("qsimcirq")

ENGINES = ["aer", "qsim", "stim", "fastest"]
LOPSIDED = "version 3; qubit[3] q; bit[3] b; H q[0]; CNOT q[0], q[2]; X q[2]; X q[1]; b = measure q"


def lopsided_noise(seed):
    model = NoiseModel(basis_gates=["u", "cx"])
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.05), "u")
    model.add_all_qubit_quantum_error(pauli_error([("XI", 0.05), ("II", 0.95)]), "cx")
    model.add_readout_error([[0.9, 0.1], [0.25, 0.75]], [seed % 4])
    return model


@pytest.mark.parametrize(
    "keywords",
    [
        *[{"method": each} for each in ("statevector", "density_matrix", "matrix_product_state")],
        {"backend": "qsim"},
    ],
    ids=str,
)
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6))
def test_noisy_circuits_follow_their_exact_probabilities(keywords, seed):
    circuit = layered(4, 1, seed).compose(random_circuit(4, 2, max_operands=2, seed=seed))
    circuit.append(Kraus(random_quantum_channel(4, rank=2, seed=seed)), [3, seed % 3])
    if seed % 3 == 0:
        circuit.measure(2, 0)
        circuit.reset(1)
        circuit.cx(2, 1)
    circuit.measure([3, 0, 1], [1, 2, 3])
    noise = lopsided_noise(seed) if seed % 2 else None
    result = qbridge.run(circuit, noise=noise, shots=400, seed=seed, **keywords)
    assert_counts(result, qbridge.probabilities(circuit, noise=noise))


def choice(circuit, shots=1000, **keywords):
    backend = open_backend(Settings(backend="fastest", shots=shots, **keywords))
    circuit = circuit.measure_all(inplace=False)
    staged = backend.stage(qbridge.to_program(circuit)._module)
    experiment = backend.experiment(staged.module, [{each.name: 1 for each in circuit.parameters}])
    return experiment.engine, experiment.method


def test_the_fastest_engine_is_chosen():
    swept = layered(22, 20)
    swept.rx(Parameter("t"), 0)
    assert choice(ghz(500)) == ("stim", "stabilizer")
    assert choice(layered(22, 20)) == choice(swept) == ("qsim", "statevector")
    assert choice(layered(6, 20)) == ("aer", "statevector")
    assert choice(ghz(60, with_t=True)) == ("aer", "matrix_product_state")
    assert choice(ghz(2), noise="fake_manila") == ("aer", "density_matrix")
    assert choice(ghz(3), method="density_matrix") == ("aer", "density_matrix")


def test_the_fastest_takes_only_what_is_installed_and_fits(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 48 << 20)
    assert choice(layered(22, 30)) == ("qsim", "statevector")
    with pytest.raises(qbridge.LimitError, match="a statevector of 23 qubits"):
        choice(layered(23, 30))
    monkeypatch.setattr(engines, "find_spec", lambda _: None)
    assert choice(ghz(50)) == ("aer", "stabilizer")
    with pytest.raises(qbridge.BackendError, match="needs the package qsimcirq") as caught:
        qbridge.run(LOPSIDED, backend="qsim")
    assert "qbridge-circuits[qsim]" in caught.value.hint


def test_the_fastest_leaves_to_aer_what_only_aer_can_do():
    result = qbridge.run(
        "qubit q = |0>; gate H => q; print q; measure q => a;", backend="fastest", shots=1
    )
    assert (result.engine, result.printed) == ("aer", [[{"0": 0.5, "1": 0.5}]])
    with pytest.raises(qbridge.SourceError, match="Stim has only the method 'stabilizer'"):
        qbridge.run(LOPSIDED, backend="stim", method="statevector")


@pytest.mark.parametrize("backend", ENGINES)
def test_every_entry_point_takes_each_engine(backend, monkeypatch):
    monkeypatch.setattr(plan, "_SECONDS_A_PIECE", 1e-6)
    keywords = {"backend": backend, "seed": 1, "shots": 9000}
    with ThreadPoolExecutor(2) as executor:
        [spread] = qbridge.run_batch([LOPSIDED], executor=executor, **keywords)
    assert_counts(spread, {"110": 0.5, "011": 0.5})
    assert np.array_equal(spread.bits["b"], qbridge.run_batch([LOPSIDED], **keywords)[0].bits["b"])
    assert spread.engine == {"fastest": "stim"}.get(backend, backend)
    assert qbridge.estimate(LOPSIDED, "Z0 Z2 + 0.5 Z1", **keywords).values == -1.5
    turn = qasm3("input float t; qubit[2] q; rx(t) q[1];")
    swept = qbridge.run(turn, parameters={"t": [pi, 0, 3 * pi]}, backend=backend, shots=2)
    assert [each.counts for each in swept] == [{"10": 2}, {"00": 2}, {"10": 2}]
    sampled = qbridge.CirqSampler(backend).run(qbridge.to_cirq(LOPSIDED), repetitions=50)
    assert sampled.histogram(key="b").keys() == {0b011, 0b110}


class Pickling(ThreadPoolExecutor):
    def submit(self, *call):
        return super().submit(*pickle.loads(pickle.dumps(call)))


@pytest.mark.parametrize("backend", ENGINES)
def test_each_engines_work_can_go_to_another_process(backend):
    keywords = {"backend": backend, "seed": 1, "shots": 20}
    with Pickling(1) as executor:
        [there] = qbridge.run_batch([LOPSIDED], executor=executor, **keywords)
    assert np.array_equal(there.bits["b"], qbridge.run(LOPSIDED, **keywords).bits["b"])


def test_the_shell_runs_a_clifford_circuit_on_stim_without_importing_cirq():
    start = (
        "import atexit, os, sys; atexit.register(lambda: 'cirq' in sys.modules and os._exit(1))\n"
    )
    start += "from qbridge.__main__ import start; start()"
    command = [sys.executable, "-c", start, "run", "-", "--backend", "fastest", "--json"]
    report = json.loads(subprocess.check_output(command, input=LOPSIDED, text=True))
    assert (report["engine"], report["method"]) == ("stim", "stabilizer")
    assert report["counts"].keys() == {"110", "011"}


def test_counts_are_computed_only_when_asked():
    result = qbridge.run(LOPSIDED, backend="stim", shots=10**6)
    assert "counts" not in vars(result)
    assert sum(result.counts.values()) == 10**6


def test_a_model_is_cut_to_the_gates_in_use_and_keeps_its_other_errors():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", 1)]), ["z", "s", "reset", "mine"])
    model.add_quantum_error(pauli_error([("X", 1)]), "t", [0])
    kept = aer_noise.part_in_use(model, [0], ["z"]).to_dict()["errors"]
    assert [each["operations"] for each in kept] == [["z"], ["reset"], ["mine"]]
    circuit = QuantumCircuit(4)
    circuit.z(0)
    circuit.reset(2)
    circuit.id(1)
    circuit.append(XGate(label="mine"), [3])
    circuit.measure_all()
    assert qbridge.run(circuit, noise=model, shots=2).counts == {"0101": 2}
    assert len(model.to_dict()["errors"]) == 5


def test_a_model_is_cut_to_the_qubits_in_use_or_else_stays_whole():
    model = NoiseModel()
    for qubit in range(50):
        model.add_quantum_error(pauli_error([("X", 1)]), "id", [qubit])
        model.add_readout_error([[0, 1], [1, 0]], [qubit])
    assert len(aer_noise.part_in_use(model, [3, 7], ["id"]).to_dict()["errors"]) == 4
    assert len(model.to_dict()["errors"]) == 100
    circuit = QuantumCircuit(50, 2)
    circuit.id(7)
    circuit.measure([3, 7], [0, 1])
    assert qbridge.run(circuit, noise=model, shots=2).counts == {"01": 2}
    del model._local_readout_errors
    assert aer_noise.part_in_use(model, [3], ["id"]) is model
    assert not aer_noise.relaxes_delays(model)
    del model._custom_noise_passes
    assert aer_noise.relaxes_delays(model)


def test_a_devices_model_follows_its_edited_figures():
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    device, qubit = FakeManilaV2(), cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.measure(qubit, key="m"))
    before = qbridge.run(circuit, backend=device, layout=[0], seed=1).bits["m"].mean()
    device.target["measure"][0,].error = 0.4
    after = qbridge.run(circuit, backend=device, layout=[0], seed=1).bits["m"].mean()
    assert before < 0.1 and after == pytest.approx(0.4, abs=0.06)
