"""Beside qiskit-quantuminspire: OpenSquirrel judges our text, and QuTech's real clients talk to a
mock of the service on loopback, from a scratch home folder."""

import asyncio
import json
import socket
import subprocess
import sys
import traceback
from collections import deque
from math import pi

import cirq
import numpy as np
import pytest
from opensquirrel import Circuit
from opensquirrel.circuit_matrix_calculator import get_circuit_matrix
from qi2_shared import client as plugin_client
from qi2_shared.settings import ApiSettings
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector
from qiskit_quantuminspire.qi_provider import QIProvider

import qbridge
from qbridge.cli.main import main
from tests.support import inspire_mock
from tests.support.corpus import EXAMPLES
from tests.support.distributions import assert_distribution
from tests.support.qx import qx_counts
from tests.support.running import assert_counts, qasm3

pytestmark = pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")

FAKES = {
    "fake_spin2": "Spin-2+",
    "fake_tuna5": "Tuna-5",
    "fake_tuna9": "Tuna-9",
    "fake_starmon7": "Starmon-7",
}
TUNA = "qi:Tuna-9"
TWO = "version 3; qubit[5] q; bit a; bit[2] c; X q[4]; a = measure q[0]; c[1] = measure q[4]"
TURN = qasm3("input float t; qubit q; rx(t) q;")
TELEPORTED = {f"{r} {f} {p}": (0.09, 0.16)[r] for r in (0, 1) for f in (0, 1) for p in (0, 1)}


@pytest.fixture(autouse=True)
def mock(tmp_path, monkeypatch):
    with inspire_mock.serving(tmp_path, monkeypatch) as served:
        # The plugin fixes the path of the settings on import, and keeps what it read.
        settings = tmp_path / ".quantuminspire" / "config.json"
        monkeypatch.setattr(ApiSettings.from_config_file.__func__, "__defaults__", (settings,))
        monkeypatch.setattr(ApiSettings.store_tokens, "__defaults__", (settings,))
        monkeypatch.setattr(plugin_client, "_config", None)
        # Each mock gives out the same ids.
        monkeypatch.setattr("qbridge.execution.jobs._recent", deque())
        yield served


def failure_of(function, *arguments, **keywords):
    """The BackendError's text, having checked that nothing it shows holds a credential."""
    with pytest.raises(qbridge.BackendError) as caught:
        function(*arguments, **keywords)
    assert "made-up-" not in "".join(traceback.format_exception(caught.value))
    return str(caught.value)


def random_circuits(width, seed):
    """One of each framework, with the chance of each outcome by that framework's own simulator."""
    in_qiskit = random_circuit(width, 4, max_operands=min(width, 3), seed=seed)
    chances = Statevector(in_qiskit).probabilities_dict()
    in_qiskit.measure_all()
    yield in_qiskit, chances
    qubits = cirq.GridQubit.rect(1, width)
    gates = {cirq.X**0.3: 1, cirq.H: 1, cirq.Y**0.7: 1, cirq.T: 1, cirq.CNOT: 2, cirq.ISWAP**0.4: 2}
    gates |= {cirq.FSimGate(0.5, 0.9): 2, cirq.CZ**0.6: 2}
    in_cirq = cirq.testing.random_circuit(qubits, 6, 0.9, gates, random_state=seed)
    state = in_cirq.final_state_vector(qubit_order=qubits[::-1], dtype=np.complex128)
    chances = {f"{i:0{width}b}": abs(amplitude) ** 2 for i, amplitude in enumerate(state)}
    yield in_cirq + cirq.measure(*qubits, key="m"), chances


@pytest.mark.parametrize("level", [0, 1, 3])
@pytest.mark.parametrize("fake", FAKES)
def test_random_circuits_pass_the_validators_and_keep_their_distribution(mock, fake, level):
    device = mock.devices[FAKES[fake]]
    for circuit, chances in random_circuits(min(device["nqubits"], 4), seed=level + len(fake)):
        text = qbridge.to_cqasm(circuit, backend=fake, optimization_level=level)
        inspire_mock.validate(text, device)
        observed = {key: count / 1500 for key, count in qx_counts(text, 1500).items()}
        assert_distribution(observed, chances, 1500)


def test_the_validators_refuse_text_that_was_not_compiled(mock):
    for statement in ("H q[0]", "CZ q[0], q[1]"):
        with pytest.raises(ValueError, match="the following"):
            inspire_mock.validate(f"version 3.0; qubit[2] q; {statement}", mock.devices["Tuna-5"])


@pytest.mark.parametrize("device", ["qi:Tuna-5", "qi:starmon-7"])
def test_teleportation(device):
    result = qbridge.run(EXAMPLES / "teleport.toy", backend=device, shots=2000)
    assert_counts(result, TELEPORTED)
    assert result.printed == result.bits["received"].tolist()


def test_gates_and_couplings_come_from_the_service(mock):
    mock.devices["Tuna-5"] |= {
        "gateset": ["Ry", "Rz", "CZ", "measure"],
        "topology": [[3, 4], [4, 3]],
    }
    circuit = QuantumCircuit(2)
    circuit.sx(0)
    circuit.s(0)
    circuit.ry(pi / 2, 0)
    circuit.cx(0, 1)
    for level in (0, 1):
        result = qbridge.run(circuit, backend="qi:Tuna-5", shots=5, optimization_level=level)
        assert (result.counts, sorted(result.physical_qubits)) == ({"11": 5}, [3, 4])
    assert "did you mean 'qi:Tuna-9'" in failure_of(qbridge.run, TWO, backend="qi:Tuna9")


def test_a_new_process_retrieves_the_job_under_its_names(mock):
    mock.devices["Tuna-9"] |= {"max_number_of_shots": 2, "max_jobs_per_batch_job": 2}
    job = qbridge.submit(TWO, backend=TUNA, shots=7)
    assert job.id == str(min(mock.batches)) and len(mock.batches) == 2
    code = (
        f"import tests.conftest, qbridge; r = qbridge.retrieve({job.id!r}).result();"
        "print(*r.bits, r.counts, r.physical_qubits)"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=EXAMPLES.parent)
    assert output == "a c {'10 0': 7} [0, 4]\n"
    assert "has no job 9" in failure_of(qbridge.retrieve, 9)


@pytest.mark.parametrize("others_queued", [0, 4])
def test_a_long_sweep_is_queued_as_there_is_room(mock, others_queued):
    mock.paused, mock.devices["Tuna-9"]["max_jobs_per_batch_job"] = True, 2
    for _ in range(others_queued):
        qbridge.submit(TWO, backend=TUNA, shots=1)
    with pytest.warns(qbridge.QBridgeWarning, match="no room yet"):
        job = qbridge.submit(TURN, backend=TUNA, parameters={"t": [0, pi, pi] * 3}, shots=3)
    assert len(mock.queued()) == (5 if others_queued else 3)
    assert job.status() == "QUEUED"
    mock.paused = False
    mock.work()
    results = qbridge.retrieve(job.id).result()
    assert [each.counts for each in results] == [{"0": 3}, {"1": 3}, {"1": 3}] * 3
    assert results[1].parameters == {"t": pi}


def test_a_device_that_gives_only_counts_and_too_few(mock):
    mock.devices["Tuna-9"]["supports_raw_data"], mock.shots_lost = False, 10
    with pytest.warns(qbridge.QBridgeWarning, match="did 190 of the 200 shots"):
        result = qbridge.run(TURN, backend=TUNA, parameters={"t": 1.0}, shots=200)
    assert result.bits["meas"].shape == (190, 1)
    assert_counts(result, {"0": np.cos(0.5) ** 2, "1": np.sin(0.5) ** 2})


def test_a_failed_program_gives_the_services_message_and_costs_only_itself(mock):
    mock.failure = lambda text: "Y q[1]" in text and f"qubit 1 is lost to {inspire_mock.TOKEN}"
    bad = "version 3; qubit[2] q; Y q[1]"
    assert "failed: qubit 1 is lost" in failure_of(qbridge.run, bad, backend=TUNA)
    with pytest.warns(qbridge.QBridgeWarning, match="1 of 2"):
        failed, done = qbridge.run_batch([bad, TWO], backend=TUNA, shots=2)
    assert "trace-1" in failed.hint and done.counts == {"10 0": 2}
    assert qbridge.retrieve(max(mock.batches)).status() == "ERROR"


def test_waiting_and_cancelling(mock):
    mock.paused, mock.devices["Tuna-9"]["max_number_of_shots"] = True, 1
    with pytest.warns(qbridge.QBridgeWarning, match="no room yet"):
        job = qbridge.submit(TWO, backend=TUNA, shots=16)
    assert f"retrieve({job.id!r})" in failure_of(job.result, timeout=0.05)
    job.cancel()
    mock.work()
    assert qbridge.retrieve(job.id).status() == "CANCELLED"
    assert "was cancelled" in failure_of(job.result)
    assert not mock.results and not mock.queued()


def test_nothing_is_sent_twice(mock):
    mock.faults["POST /jobs"], mock.acts_anyway = (504, "slow"), True
    assert "nothing was queued" in failure_of(qbridge.run, TWO, backend=TUNA)
    assert len(mock.jobs) == 1 and not mock.results
    # Ids go in turn to a project, a batch job, an algorithm, a commit, a file and a job.
    enqueue = f"PATCH /batch_jobs/{max(mock.jobs) + 2}/enqueue"
    mock.faults = {enqueue: (504, "slow")}
    assert qbridge.run(TWO, backend=TUNA, shots=2).counts == {"10 0": 2}
    assert mock.requests.count(enqueue) == 1


def test_a_job_that_could_not_be_queued_is_named_and_can_be_taken_up(mock):
    mock.faults["PATCH /batch_jobs/4712/enqueue"] = 500, "oops"
    assert "retrieve('4712')" in failure_of(qbridge.run, TWO, backend=TUNA, shots=2)
    mock.faults.clear()
    assert qbridge.retrieve("4712").result().counts == {"10 0": 2}


def test_an_offline_device_or_a_wrong_keyword_uploads_nothing(mock):
    mock.devices["Tuna-9"] |= {"status": "offline", "messages": {"a": {"content": "back Monday"}}}
    assert "back Monday" in failure_of(qbridge.run, TWO, backend=TUNA)
    for keywords in ({"options": {"twirling": True}}, {"layout": [0, 1, 2, 3, 9]}):
        with pytest.raises(qbridge.SourceError):
            qbridge.run(TWO, backend="qi:Tuna-5", **keywords)
    assert not [each for each in mock.requests if each.startswith("POST")]


def test_an_expired_token_is_renewed_and_saved(mock, tmp_path):
    path = inspire_mock.log_in(tmp_path, mock.address, expired=True)
    mock.faults["POST /token"] = 400, "too old"
    assert "qi login" in failure_of(qbridge.run, TWO, backend=TUNA)
    mock.faults.clear()
    assert qbridge.run(TWO, backend=TUNA, shots=2).counts == {"10 0": 2}
    saved = json.loads(path.read_text())["auths"][mock.address]
    assert (saved["tokens"]["access_token"], saved["audience"]) == (
        inspire_mock.NEW_TOKEN,
        "audience",
    )


def test_faults_of_the_account_and_the_network(mock, tmp_path):
    mock.faults["POST /projects"] = 401, f"{inspire_mock.TOKEN} is revoked"
    assert "refused the account" in failure_of(qbridge.run, TWO, backend=TUNA)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        path = inspire_mock.log_in(tmp_path, f"http://127.0.0.1:{deaf.getsockname()[1]}")
        assert "cannot be reached" in failure_of(qbridge.run, TWO, backend=TUNA)
    path.write_text(path.read_text().replace('"expires_in"', '"other"'))
    assert "cannot be read" in failure_of(qbridge.run, TWO, backend=TUNA)
    path.unlink()
    assert "qi login" in failure_of(qbridge.run, TWO, backend=TUNA)


def test_the_samplers_and_estimate(mock):
    a, b = cirq.LineQubit(4), cirq.LineQubit(7)
    circuit = cirq.Circuit(cirq.X(a), [cirq.CZ(a, b)] * 2, cirq.measure(a, b, key="m"))
    assert qbridge.CirqSampler(TUNA).run(circuit, repetitions=3).histogram(key="m") == {2: 3}
    assert mock.programs[-1].count("CZ q[4], q[7]") == 2
    flipped = QuantumCircuit(2)
    flipped.x(1)
    flipped.measure_all()
    [pub] = qbridge.QiskitSampler(TUNA).run([flipped], shots=3).result()
    assert pub.data.meas.get_counts() == {"10": 3}
    text = "version 3; qubit[2] q; X q[0]; Y90 q[1]"
    estimate = qbridge.estimate(text, ["Z0 X1", "Z0 + 3 X1"], backend=TUNA, shots=20)
    assert estimate.values.tolist() == [-1, 2]


def test_inside_a_running_event_loop_as_in_a_notebook():
    async def cell():
        return qbridge.run(TWO, backend=TUNA, shots=2)

    assert asyncio.run(cell()).counts == {"10 0": 2}


def test_the_shell_prints_the_id_before_it_waits(mock, tmp_path, capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as exited:
            main(arguments)
        return exited.value.code, *capsys.readouterr()

    (file := tmp_path / "two.cq").write_text(TWO)
    mock.paused = True
    status, _, err = call("run", str(file), "--backend", TUNA, "--shots", "3", "--timeout", "0")
    assert status == 1 and "fetch it at any time with: qbridge job 4712" in err
    mock.work()
    assert json.loads(call("job", "4712", "--json")[1])["counts"] == {"10 0": 3}
    assert ["qi:Spin-2+", "2", "device", "idle"] in map(
        str.split, call("backends", "--qi")[1].split("\n")
    )


def test_a_backend_object_of_the_plugin(mock):
    mock.devices["Tuna-9"] |= {"max_number_of_shots": 4, "supports_raw_data": False}
    mock.devices["Tuna-9"]["default_number_of_shots"] = 4
    device = QIProvider().get_backend("Tuna-9")
    job = qbridge.submit(TWO, backend=device, shots=6, seed=1)
    assert job.id == str(min(mock.batches))
    assert (job.result().counts, job.result().physical_qubits) == ({"10 0": 6}, [0, 4])
    results = qbridge.run(TURN, backend=device, parameters={"t": [0, pi] * 3}, shots=2)
    assert [each.counts for each in results] == [{"0": 2}, {"1": 2}] * 3
    mock.failure = lambda _: "the fridge is warm"
    with pytest.warns(UserWarning, match="FAILED"):
        assert "the fridge is warm" in failure_of(qbridge.run, TWO, backend=device, shots=2)


def test_the_plugins_spin_2_gets_the_gates_that_the_plugin_cannot_write(mock):
    device = QIProvider().get_backend("Spin-2+")
    text = "version 3; qubit[2] q; Y90 q[1]; Y90 q[1]"
    assert qbridge.run(text, backend=device, shots=3).counts == {"10": 3}
    assert "Y90 q[1]\nY90 q[1]" in mock.programs[0]
    assert qbridge.run(TURN, backend=device, parameters={"t": pi}, shots=3).counts == {"1": 3}


def test_a_qiskit_sampler_gives_the_shots_that_were_done(mock):
    mock.shots_lost = 2
    with pytest.warns(qbridge.QBridgeWarning, match="3 of the 5"):
        [result] = qbridge.QiskitSampler(TUNA).run([qbridge.to_qiskit(TWO)], shots=5).result()
    assert (result.data.c.get_counts(), result.metadata["shots"]) == ({"10": 3}, 3)


@pytest.mark.parametrize("through_the_plugin", [False, True])
def test_waits_and_asm_reach_the_device(mock, through_the_plugin):
    device = QIProvider().get_backend("Tuna-9") if through_the_plugin else TUNA
    text = "version 3; qubit[2] q; X q[0]; wait(7) q[0]; asm(Tuna) '''pulse'''; X q[1]"
    assert qbridge.run(text, backend=device, shots=2).counts == {"11": 2}
    assert "wait(7) q[0]\nasm(Tuna) '''pulse'''\nX q[1]" in mock.programs[0]


def test_a_job_of_the_plugin_can_be_retrieved():
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    circuit.measure([0, 1], [0, 1])
    job = QIProvider().get_backend("Tuna-9").run(circuit, shots=3)
    assert qbridge.retrieve(job.batch_job_id).result().counts == {"01": 3}


@pytest.mark.parametrize("name", ["crx", "cry", "crz", "cp", "rzz", "rxx"])
def test_opensquirrel_reads_the_default_output_rightly_at_every_angle(name):
    for angle in (0.3, 4.0, -4.0, pi, -pi, -pi + 5e-8, -pi + 1e-7, 2 * pi, 7.0, -11.0, 3e17):
        circuit = QuantumCircuit(2)
        circuit.ry(angle, [0, 1])
        getattr(circuit, name)(angle, 1, 0)
        matrix = get_circuit_matrix(Circuit.from_string(qbridge.to_cqasm(circuit)))
        assert Operator(matrix).equiv(Operator(circuit), atol=1e-6), angle


def test_an_estimate_takes_shots_and_names_its_job():
    text = "version 3; qubit[3] q; Ry(1) q[0]; CNOT q[0], q[2]; X q[1]"
    found = qbridge.estimate(text, ["X0 X2", "Z1", "Y0 Y2"], backend=TUNA, shots=1000)
    assert found.values == pytest.approx([0.841, -1, -0.841], abs=0.08)
    assert qbridge.retrieve(found.job_id).status() == "DONE"
