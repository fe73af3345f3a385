"""`estimate` through IBM's own Estimator, against a mock of the service on loopback."""

import json
from math import cos, sin
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import PrimitiveResult
from qiskit.quantum_info import SparsePauliOp
from qiskit_ibm_runtime import RuntimeJobV2

import qbridge
from qbridge import estimate
from qbridge.cli.main import main
from qbridge.execution.devices.ibm.estimator import estimates_in
from tests.support import ibm_mock

TILTED = """include "stdgates.inc"; input float t; qubit[3] q; bit[3] c;
ry(t) q[0]; cx q[0], q[2]; x q[1]; c = measure q;"""
PLAIN = {"backend": "ibm_small", "parameters": {"t": 1}, "options": {"resilience_level": 0}}


@pytest.fixture(autouse=True)
def mock(tmp_path, monkeypatch):
    with ibm_mock.serving(tmp_path, monkeypatch) as served:
        yield served


def only_program(mock):
    [job] = mock.jobs.values()
    assert job["_program"]._semantic_role == "estimator_v2"
    return job["_program"]


def test_a_routed_sweep_is_one_job_of_the_estimator(mock):
    observables = ["X0 X2 - 2 Z1 + 100", "1e-12 Z2", "3", "0 Z0"]
    keywords = PLAIN | {"parameters": {"t": [1, 2]}, "layout": [4, 1, 0], "shots": 3000}
    found = estimate(TILTED, observables, **keywords)
    expected = [[sin(t) + 102, 1e-12 * cos(t), 3, 0] for t in (1, 2)]
    assert (abs(found.values - expected) <= 4.5 * found.errors).all()
    assert found.errors[0] == pytest.approx([cos(1), 1e-12 * sin(1), 0, 0] / np.sqrt(3000), 0.1, 0)
    assert only_program(mock).shots == 3000 and [found.job_id] == list(mock.jobs)


def test_without_shots_the_service_takes_its_default_precision_and_mitigates(mock):
    found = estimate(TILTED, "X0 X2", backend="ibm_small", parameters={"t": 1})
    assert found.values.shape == () and float(found) == pytest.approx(sin(1), abs=0.05)
    sent = only_program(mock).passthrough_data["post_processor"]
    assert (sent["shots"], sent["precision"]) == (4096, None)
    assert sent["options"]["resilience"]["measure_mitigation"]


def test_options_are_passed_on(mock):
    options = {"resilience_level": 0, "resilience": {"zne_mitigation": True}, "default_shots": 2000}
    found = estimate(TILTED, "Z0 Z1", **PLAIN | {"options": options})
    assert float(found) == pytest.approx(-cos(1), abs=0.15)
    assert len(only_program(mock).items) == 3  # One for each noise factor
    with pytest.raises(qbridge.SourceError, match="Estimator has no option 'resilence'"):
        estimate(TILTED, "Z0", **PLAIN | {"options": {"resilence": 1}})


def test_symbolic_coefficients():
    circuit, weight = QuantumCircuit(2), Parameter("w")
    circuit.x(1)
    operator = SparsePauliOp(["ZI", "II"], np.array([weight, 2 * weight**2]))
    found = estimate(circuit, [operator], **PLAIN | {"parameters": {weight: [1, 3]}, "shots": 10})
    assert found.values.tolist() == [[1], [15]]


def test_the_jobs_id_outlives_a_timeout_and_gives_the_estimate(mock, capsys):
    mock.new_state = {"status": "Queued"}
    with pytest.raises(qbridge.BackendError, match=r"retrieve\('job1'\)"):
        estimate(TILTED, ["2 Z1 + 5", "Z0 Z2"], **PLAIN, shots=10, timeout=0.01)
    mock.jobs["job1"]["state"] = {"status": "Completed"}
    found = qbridge.retrieve("job1").result()
    assert (found.values.tolist(), found.job_id) == ([3, 1], "job1")
    with pytest.raises(SystemExit):
        main(["job", "job1", "--json"])
    assert json.loads(capsys.readouterr().out)["values"] == [3, 1]


def test_the_jobs_id_outlives_a_failure_and_an_interrupt(mock, monkeypatch):
    mock.new_state = {"status": "Failed", "reason": "no helium"}
    with pytest.raises(qbridge.BackendError, match=r"job1.*no helium"):
        estimate(TILTED, "Z0", **PLAIN)

    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(RuntimeJobV2, "result", interrupted)
    with pytest.raises(KeyboardInterrupt, match="job2"):
        estimate(TILTED, "Z0", **PLAIN)


def test_the_shell_prints_the_id_before_it_waits(tmp_path, capsys):
    (path := tmp_path / "one.cq").write_text("version 3; qubit q; X q")
    with pytest.raises(SystemExit):
        main(["estimate", str(path), "-O", "Z0", "--backend", "ibm_small", "--shots", "64"])
    shown = capsys.readouterr()
    assert "qbridge job job1" in shown.err and "Z0  -1" in shown.out


def test_a_dynamic_circuit_is_sampled_with_a_warning(mock):
    text = 'include "stdgates.inc"; qubit[2] q; bit c; h q[0]; c = measure q[0]; if (c) x q[1];'
    with pytest.warns(qbridge.QBridgeWarning, match="no error mitigation"):
        found = estimate(text, ["Z0 Z1", "X0"], backend="ibm_small", shots=500)
    assert found.values == pytest.approx([1, 0], abs=0.2) and [found.job_id] == list(mock.jobs)
    with pytest.raises(qbridge.UnsupportedError, match="measures before its end"):
        estimate(text, "Z0", backend="ibm_small", options={"resilience_level": 2})


def test_no_job_is_sent_for_a_constant_or_past_the_services_limits(mock):
    assert float(estimate(TILTED, "2", **PLAIN)) == 2
    with pytest.raises(qbridge.LimitError, match="12,000,000 executions"):
        estimate(TILTED, "X0 + Z0", **PLAIN, shots=6_000_000)
    assert not mock.jobs


def test_the_qiskit_estimator_has_the_services_id(mock):
    circuit = QuantumCircuit(2)
    circuit.x(0)
    estimator = qbridge.QiskitEstimator("ibm_small", options={"resilience_level": 0})
    job = estimator.run([(circuit, ["IZ", "ZI"]), (circuit, "II"), (circuit, "ZZ")], precision=0.2)
    assert [each.data.evs.tolist() for each in job.result()] == [[-1, 1], 1, -1]
    assert job.job_id() == "job1" and only_program(mock).shots == 25


def stored_result(text):
    data = SimpleNamespace(evs=np.array([[0.5, -1.0]]), stds=np.array([[0.1, 0.0]]))
    metadata = {"circuit_metadata": {"qbridge_estimate": text}}
    return PrimitiveResult([SimpleNamespace(data=data, metadata=metadata)])


FORMAT_1 = '{"format":1,"estimate":0,"shape":[2],"scales":[[2.0,1.0]],"offsets":[[5.0,0.0]]}'


def test_what_format_1_stored_still_opens():
    [found] = estimates_in(stored_result(FORMAT_1), "job")
    assert (found.values.tolist(), found.errors.tolist()) == ([6, -1], [0.2, 0])


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "[]",
        FORMAT_1.replace("[2]", "[3]"),
        FORMAT_1.replace("5.0", '"x"'),
        FORMAT_1.replace("5.0", "null"),
        FORMAT_1.replace("2.0", "-2.0"),
        FORMAT_1.replace(",1.0]", "]").replace(",0.0]", "]"),
        FORMAT_1[:-27] + "}",
    ],
)
def test_damage_to_what_was_stored_is_an_error(text):
    with pytest.raises(qbridge.BackendError, match="damaged"):
        estimates_in(stored_result(text), "job")
