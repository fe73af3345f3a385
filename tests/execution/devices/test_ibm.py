"""The real QiskitRuntimeService, against a mock of the service on loopback."""

import os
import socket
import subprocess
import sys
from math import pi

import numpy as np
import pytest
import urllib3
from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeJobV2, Sampler
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend

import qbridge
from qbridge.execution import backends
from qbridge.execution.devices.backend_v2 import ThirdPartyDevice
from qbridge.execution.settings import Settings
from qbridge.execution.sweep import Sweep
from tests.support import ibm_mock
from tests.support.corpus import EXAMPLES
from tests.support.ibm_mock import failure_of
from tests.support.running import assert_counts, ghz, qasm3, until_one

ONE = "version 3.0; qubit[2] q; X q[0]"
SUM = qasm3(
    "qubit[2] q; output bit[2] shape; output uint[4] total; x q[1]; shape = measure q;"
    "total = uint[4](shape) * 3 + 1;"
)


@pytest.fixture(autouse=True)
def mock(tmp_path, monkeypatch):
    monkeypatch.setattr(urllib3.Retry, "sleep", lambda *_: None)
    with ibm_mock.serving(tmp_path, monkeypatch) as served:
        yield served


def test_toy_teleportation():
    result = qbridge.run(EXAMPLES / "teleport.toy", backend="ibm_small", shots=2000)
    chances = {f"{r} {f} {p}": (0.09, 0.16)[r] for r in (0, 1) for f in (0, 1) for p in (0, 1)}
    assert_counts(result, chances)
    assert result.printed == result.bits["received"].tolist()


def test_lambdaq_teleportation():
    exact = qbridge.run(EXAMPLES / "teleport.lq", shots=20_000, seed=1)
    result = qbridge.run(EXAMPLES / "teleport.lq", backend="ibm_large", shots=500)
    assert result.outcomes.keys() == exact.outcomes.keys()
    assert_counts(result, {key: count / exact.shots for key, count in exact.counts.items()})


def test_values_that_the_device_does_not_return_are_computed(mock):
    assert qbridge.run(SUM, backend="ibm_small", shots=3).counts == {"0111 10": 3}
    [item] = mock.jobs["job1"]["_program"].items
    assert item.circuit.count_ops() == {"measure": 2, "x": 1}


def test_prints_inside_loops_and_branches():
    text = """qubit a = |0>; qubit b = |0>; gate H => a; measure a => coin;
    repeat 2 { gate X => b; measure b => v; print v; if coin == 1 { print coin; }; };"""
    result = qbridge.run(text, backend="ibm_small", shots=20)
    assert len(result.counts) == 2
    assert result.printed == [[1, 1, 0, 1] if c else [1, 0] for c in result.bits["coin"][:, 0]]


def test_a_bounded_loop_reports_the_shots_that_hit_the_bound():
    with pytest.warns(qbridge.QBridgeWarning, match="cut a loop short"):
        result = qbridge.run(until_one(), backend="ibm_large", max_iterations=2, shots=400)
    assert_counts(result, {"0001 1": 0.5, "0010 1": 0.25, "0010 0": 0.25})
    assert result.hit_bound.tolist() == (result.bits["c"][:, 0] == 0).tolist()


def test_a_sweep_is_one_tagged_job(mock):
    text = qasm3("input float b; input float a; qubit[2] q; rx(b) q[0]; rx(2 * a) q[1];")
    job = qbridge.submit(text, backend="ibm_small", parameters={"a": [0, pi / 2], "b": pi}, shots=4)
    results = qbridge.retrieve(job.id).result()
    assert [each.counts for each in results] == [{"01": 4}, {"11": 4}]
    assert results[1].parameters == {"a": pi / 2, "b": pi}
    [made] = mock.jobs.values()
    assert len(made["_program"].items) == 1
    assert made["tags"][0] == "qbridge" and made["tags"][1].startswith("qbridge-")


def test_fractional_angles_are_bound_so_that_they_can_be_folded():
    module = qbridge.loads(qasm3("input float t; qubit[2] q; ctrl @ rz(t) q[0], q[1];"))._module
    device, sweep = FakeFractionalBackend(), Sweep(module, [{"t": 5}, {"t": -1}])
    pubs = ThirdPartyDevice(device, Settings()).pubs_of(sweep, 0, device)
    assert [pub.circuit.num_parameters for pub in pubs] == [0, 0]


def test_retrieve_from_a_new_process():
    job = qbridge.submit(SUM, backend="ibm_small", shots=2)
    code = f"import qbridge; r = qbridge.retrieve({job.id!r}).result(); print(*r.bits, r.counts)"
    output = subprocess.check_output(
        [sys.executable, "-c", ibm_mock.GUARDED + code], text=True, cwd=EXAMPLES.parent
    )
    assert output == "shape total {'0111 10': 2}\n"


def test_a_job_of_a_plain_sampler_can_be_retrieved():
    device = QiskitRuntimeService().backend("ibm_small")
    circuit = qbridge.compile_for("version 3.0; qubit[2] q; X q[0]; measure q", device)
    job = Sampler(mode=device).run([circuit], shots=3)
    assert qbridge.retrieve(job.job_id()).result().counts == {"01": 3}


def test_least_busy_among_those_that_fit(mock):
    qbridge.submit(ghz(2), backend="least_busy")
    qbridge.submit(ghz(6), backend="least_busy")
    assert [job["backend"] for job in mock.jobs.values()] == ["ibm_small", "ibm_large"]
    assert "28 qubits" in failure_of(qbridge.run, ghz(28), backend="least_busy")


def test_a_batch_is_one_job(mock):
    with pytest.warns(qbridge.QBridgeWarning, match="1 of 3"):
        first, wide, last = qbridge.run_batch([ONE, ghz(6), SUM], backend="ibm_small", shots=2)
    assert (first.counts, last.counts) == ({"01": 2}, {"0111 10": 2})
    assert isinstance(wide, qbridge.UnsupportedError)
    assert mock.requests.count("POST /jobs") == 1
    assert [each.counts for each in qbridge.retrieve("job1").result()] == [
        first.counts,
        last.counts,
    ]


def test_a_real_devices_noise_is_simulated_here(mock):
    assert 800 < qbridge.run(ONE, noise="ibm_small", seed=1).counts["01"] < 1024
    assert not mock.jobs


def test_devices_are_listed():
    assert backends.list_backends("ibm") == [
        ("ibm_small", 5, "device", "active, 3 queued"),
        ("ibm_large", 27, "device", "active, 40 queued"),
    ]
    assert "did you mean 'ibm_small'" in failure_of(qbridge.run, ONE, backend="ibm_smal")


def test_waiting_and_cancelling(mock):
    mock.new_state = {"status": "Queued"}
    job = qbridge.submit(ONE, backend="ibm_small")
    assert job.status() == "QUEUED"
    assert "qbridge.retrieve('job1')" in failure_of(job.result, timeout=0)
    job.cancel()
    assert qbridge.retrieve(job.id).status() == "CANCELLED"
    assert "cancelled" in failure_of(job.result)


def test_ctrl_c_while_waiting_names_the_job(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(RuntimeJobV2, "wait_for_final_state", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        qbridge.run(ONE, backend="ibm_small")
    assert "retrieve('job1')" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("circuit", "keywords", "message"),
    [
        (ONE, {"shots": 10_000_001}, "10,000,001 executions"),
        (
            qasm3("input float t; qubit q; rx(t) q;"),
            {"shots": 10**6, "parameters": {"t": np.arange(11)}},
            "11,000,000 executions",
        ),
        (qasm3("qubit q; x q; delay[0.5s] q;"), {"shots": 22_000}, "seconds of QPU time"),
    ],
    ids=["shots", "points", "time"],
)
def test_limits_are_checked_before_submitting(mock, circuit, keywords, message):
    with pytest.raises(qbridge.LimitError, match=message):
        qbridge.submit(circuit, backend="ibm_small", **keywords)
    assert "POST /jobs" not in mock.requests


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"status": "Failed", "reason": "a qubit is stuck"}, "a qubit is stuck"),
        ({"status": "Cancelled", "reason": "too long", "reason_code": 1305}, "out of QPU time"),
    ],
)
def test_a_job_that_fails(mock, state, cause):
    mock.new_state = state
    message = failure_of(qbridge.run, ONE, backend="ibm_small")
    assert cause in message and "job1" in message and "retrieve(" not in message


def test_a_refused_submission_is_sent_once(mock):
    mock.faults["POST /jobs"] = 403, f"no time left for {ibm_mock.TOKEN} on {ibm_mock.INSTANCE}"
    message = failure_of(qbridge.submit, ONE, backend="ibm_small")
    assert "no time left" in message and "no job with the tag" in message
    assert mock.requests.count("POST /jobs") == 1


def test_jobs_that_a_failed_submission_made_are_reported(mock):
    qbridge.submit(ONE, backend="ibm_small")
    mock.faults["POST /jobs"], mock.makes_job_anyway = (500, "oops"), True
    message = failure_of(qbridge.submit, ONE, backend="ibm_small")
    # The client's own six attempts, and none of ours.
    assert len(mock.jobs) == 1 + 6
    assert "created job2, job3, job4, job5, job6 and job7" in message
    mock.faults["GET /jobs"] = 500, "oops"
    assert "look for the tag 'qbridge-" in failure_of(qbridge.submit, ONE, backend="ibm_small")


def test_a_connection_lost_while_waiting(mock):
    job = qbridge.submit(ONE, backend="ibm_small", shots=2)
    mock.faults["GET /jobs/job1"] = 502, "bad gateway"
    assert "retrieve('job1')" in failure_of(job.result)
    mock.faults.clear()
    assert job.result().counts == {"01": 2}


def test_unknown_and_malformed_ids():
    assert "no such job" in failure_of(qbridge.retrieve, "job9")
    with pytest.raises(qbridge.SourceError, match="not a job's id"):
        qbridge.retrieve("../backends")


@pytest.mark.parametrize("request_", ["POST /identity/token", "POST /jobs"])
def test_a_refused_key(mock, request_):
    mock.faults[request_] = 401, f"the key {ibm_mock.TOKEN} has expired"
    assert "refused the account" in failure_of(qbridge.run, ONE, backend="ibm_small")


def test_a_saved_account_is_used_and_its_key_kept_out_of_messages(mock, monkeypatch):
    QiskitRuntimeService.save_account(
        token=ibm_mock.TOKEN, instance=ibm_mock.INSTANCE, url=os.environ["QISKIT_IBM_URL"]
    )
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert qbridge.run(ONE, backend="ibm_small", shots=2).counts == {"01": 2}
    mock.faults["POST /jobs"] = 400, f"bad key {ibm_mock.TOKEN}"
    assert "bad key ***" in failure_of(qbridge.run, ONE, backend="ibm_small")


def test_no_account(monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert "no saved IBM account" in failure_of(qbridge.run, ONE, backend="ibm_small")


def test_a_dead_network_is_not_blamed_on_the_key(monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("IAM_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        message = failure_of(qbridge.run, ONE, backend="ibm_small")
    assert "cannot be reached" in message and "API token" not in message


def test_without_the_extra_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    assert "pip install" in failure_of(qbridge.run, ONE, backend="ibm_small")
