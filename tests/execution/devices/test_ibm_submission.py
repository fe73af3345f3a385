"""Options, sessions, packing and a service that misbehaves, against the mock on loopback."""

import importlib.metadata
import logging
import time
from types import SimpleNamespace

import pytest
import qiskit_ibm_runtime
import urllib3
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_ibm_runtime import Batch, Estimator, Executor, QiskitRuntimeService, Session
from qiskit_ibm_runtime.options_models import SamplerOptions
from qiskit_ibm_runtime.quantum_program import QuantumProgram

import qbridge
from qbridge.execution import backends
from qbridge.execution.devices.ibm import limits, submission
from tests.support import ibm_mock
from tests.support.ibm_mock import failure_of
from tests.support.running import ghz, qasm3

pytestmark = pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")

ONE = "version 3.0; qubit[2] q; X q[0]"
PAIR = "version 3.0; qubit[3] q; X q[0]; CNOT q[0], q[1]; CZ q[1], q[2]"
BRANCH = qasm3("qubit q; bit c; x q; c = measure q; if (c) x q; c = measure q;")


@pytest.fixture(autouse=True)
def mock(tmp_path, monkeypatch):
    monkeypatch.setattr(urllib3.Retry, "sleep", lambda *_: None)
    with ibm_mock.serving(tmp_path, monkeypatch) as served:
        yield served


@pytest.fixture
def waits(mock, monkeypatch):
    """The pauses after a 429, which pass at once on the mock's clock."""
    seconds = []
    monkeypatch.setattr(submission, "time", SimpleNamespace(sleep=seconds.append))
    mock.clock = lambda: time.monotonic() + sum(seconds)
    return seconds


def test_options_reach_the_primitive_on_a_heron(mock):
    mock.queues["ibm_heron"] = 0
    options = {"twirling": {"enable_gates": True}, "environment": {"job_tags": ["mine"]}}
    job = qbridge.submit(PAIR, backend="ibm_heron", options=options, layout=[5, 6, 7], shots=128)
    result = qbridge.retrieve(job.id).result()
    assert (result.counts, result.physical_qubits) == ({"011": 128}, [5, 6, 7])
    sent = mock.jobs[job.id]
    assert hasattr(sent["_program"].items[0], "samplex")
    assert sent["tags"][0::2] == ["qbridge", "mine"]
    assert options["environment"] == {"job_tags": ["mine"]}


def test_dynamical_decoupling_costs_a_batch_only_its_dynamic_circuits(mock):
    options = SamplerOptions()
    options.dynamical_decoupling.enable = True
    idle = qasm3("qubit q; x q; delay[3200dt] q;")
    with pytest.warns(qbridge.QBridgeWarning, match="1 of 2.*'dynamical_decoupling.enable'"):
        done, _ = qbridge.run_batch([idle, BRANCH], backend="ibm_small", options=options, shots=2)
    assert done.counts == {"1": 2}
    assert mock.jobs["job1"]["_program"].items[0].circuit.count_ops()["x"] > 1
    assert options.environment.job_tags == []


@pytest.mark.parametrize("option", ["enable_gates", "enable_measure"])
def test_twirling_a_branch_is_refused_before_any_circuit_is_sent(mock, option):
    sampler = qbridge.QiskitSampler("ibm_small", options={"twirling": {option: True}})
    with pytest.raises(qbridge.UnsupportedError, match=f"'twirling.{option}'.*with branches"):
        sampler.run([ghz(2), qbridge.to_qiskit(BRANCH)]).result()
    assert not mock.jobs


def test_a_qiskit_sampler_keeps_the_shots_that_twirling_adds():
    sampler = qbridge.QiskitSampler("ibm_small", options={"twirling": {"enable_gates": True}})
    [result] = sampler.run([qbridge.to_qiskit(f"{ONE}; bit[2] b; b = measure q")], shots=9).result()
    assert result.data.b.get_counts() == {"01": result.metadata["shots"]}
    assert result.metadata["shots"] > 9


def test_a_circuit_that_fails_a_packed_job_costs_the_others_nothing(mock):
    mock.failure = lambda circuit: "too long" if "cx" in circuit.count_ops() else None
    with pytest.warns(qbridge.QBridgeWarning) as caught:
        *done, failed, last = qbridge.run_batch([ONE, ONE, PAIR, ONE], backend="ibm_small", shots=2)
    assert [each.counts for each in (*done, last)] == [{"01": 2}] * 3
    assert "too long" in str(failed)
    assert "sent again in halves" in str(caught[0].message)
    assert [len(job["_program"].items) for job in mock.jobs.values()] == [4, 2, 2, 1, 1]


@pytest.mark.parametrize(
    ("state", "seconds", "jobs"),
    [({"status": "Failed"}, 0, 7), ({"status": "Failed"}, 2, 1), ({"status": "Cancelled"}, 0, 1)],
    ids=["all fail", "charged", "cancelled"],
)
def test_sending_again_ends_soon_and_never_pays_twice(mock, state, seconds, jobs):
    mock.new_state, mock.seconds_charged = state, seconds
    with pytest.warns(qbridge.QBridgeWarning):
        found = qbridge.run_batch([ONE] * 8, backend="ibm_small", shots=2)
    assert all(isinstance(each, qbridge.BackendError) for each in found)
    assert len(mock.jobs) == jobs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"twirling": {"enable_gate": True}}, r"(?s)'twirling.enable_gate'.*mean 'enable_gates'"),
        ({"resilience_level": 1}, "Sampler has no option 'resilience_level'"),
        ({"dynamical_decoupling": {"sequence_type": "ZZ"}}, "refuses the option 'dynamical"),
        ({"execution": {"meas_type": "kerneled"}}, "holds bits"),
        ({"default_shots": 7}, "shots="),
        ("twirling", "takes a dictionary"),
    ],
)
def test_a_wrong_option_submits_nothing(mock, options, message):
    with pytest.raises(qbridge.SourceError, match=message):
        qbridge.run_batch([ONE], backend="ibm_small", options=options)
    assert "POST /jobs" not in mock.requests


def test_a_faulty_qubit_is_refused_or_avoided(mock):
    mock.queues["ibm_heron"], mock.faulty["ibm_heron"] = 0, [0]
    device = backends.resolve("ibm_heron")
    with pytest.raises(qbridge.SourceError, match="qubit 0, which is faulty"):
        qbridge.run(ONE, backend=device, layout=[0, 1])
    with pytest.raises(qbridge.UnsupportedError, match="qubit 0 of ibm_heron is faulty"):
        qbridge.run(qasm3("bit c; c = measure $0;"), backend=device)
    assert not mock.jobs
    assert 0 not in qbridge.run(PAIR, backend=device, optimization_level=0).physical_qubits


@pytest.mark.parametrize("kind", [Batch, Session])
def test_a_session_is_a_backend_and_names_inside_it_join_it(mock, kind):
    service = QiskitRuntimeService()
    session = kind(backend=service.backend("ibm_large"))
    assert qbridge.run(ONE, backend=session, shots=2).counts == {"01": 2}
    with session:
        for backend in ("ibm_large", "least_busy", service.backend("ibm_large")):
            qbridge.submit(ONE, backend=backend)
        with pytest.raises(qbridge.SourceError, match=f"cannot join the open {kind.__name__}"):
            qbridge.submit(ONE, backend="ibm_small")
    qbridge.submit(ONE, backend="ibm_large")
    assert [job["session_id"] for job in mock.jobs.values()] == ["session1"] * 4 + [None]
    assert "closed" in failure_of(qbridge.submit, ONE, backend=session)


def test_a_batch_is_packed_into_as_few_jobs_as_the_limits_allow(mock, monkeypatch):
    monkeypatch.setattr(limits, "EXECUTIONS", 12)
    circuits = [f"version 3; qubit[3] q; X q[{n % 3}]" for n in range(7)]
    results = qbridge.run_batch(circuits, backend="least_busy", shots=4)
    assert [each.counts for each in results] == [{f"{1 << n % 3:03b}": 4} for n in range(7)]
    assert [len(job["_program"].items) for job in mock.jobs.values()] == [3, 3, 1]
    about_jobs = [each for each in mock.requests if "/jobs" in each]
    assert "POST /jobs" not in about_jobs[about_jobs.index("GET /jobs/job1") :]


def test_packing_takes_the_largest_first():
    sizes = [3, 3, 3, 7, 7, 7]
    jobs = limits.packed([limits.Usage(size * limits.EXECUTIONS // 10) for size in sizes])
    assert jobs == [[0, 3], [1, 4], [2, 5]]


def test_the_rate_limit_is_waited_out(mock, waits):
    mock.jobs_a_minute = 1
    device = backends.resolve("ibm_small")
    qbridge.submit(ONE, backend=device)
    with pytest.warns(qbridge.QBridgeWarning, match="so this one waits"):
        assert qbridge.run(ONE, backend=device, shots=2).counts == {"01": 2}
    assert len(mock.jobs) == 2 and 55 < sum(waits) < 95


def test_a_429_is_waited_out_for_as_long_as_it_asks_but_not_for_ever(mock, waits):
    mock.retry_after = 7
    mock.fail("POST /jobs", 429, times=1)
    qbridge.submit(ONE, backend="ibm_small")
    assert waits == [7]
    mock.faults["POST /jobs"] = 429, "too many"
    assert "no job with the tag" in failure_of(qbridge.run, ONE, backend="ibm_small", timeout=10)
    assert waits == [7, 7]


def test_a_job_made_just_before_a_429_is_not_made_again(mock, waits):
    mock.fail("POST /jobs", 429, times=1)
    mock.makes_job_anyway = True
    assert qbridge.run(ONE, backend="ibm_small", shots=2).counts == {"01": 2}
    assert (list(mock.jobs), waits) == (["job1"], [])


@pytest.mark.parametrize(
    ("state", "said", "left"),
    [("Queued", "cancelled", "Cancelled"), ("Completed", "too late to cancel", "Completed")],
)
def test_duplicates_from_the_clients_retries_are_cancelled(mock, state, said, left):
    mock.new_state, mock.makes_job_anyway = {"status": state}, True
    mock.fail("POST /jobs", 504, times=2)
    with pytest.warns(qbridge.QBridgeWarning, match=f"job job3: {said} job1 and job2"):
        assert qbridge.submit(ONE, backend="ibm_small").id == "job3"
    assert [job["state"]["status"] for job in mock.jobs.values()] == [left, left, state]


def test_a_job_is_kept_when_its_duplicates_cannot_be_looked_for(mock):
    mock.faults["GET /jobs"] = 503, "down"
    with pytest.warns(qbridge.QBridgeWarning, match="job1 was submitted.*tag 'qbridge-"):
        assert qbridge.run(ONE, backend="ibm_small", shots=2).counts == {"01": 2}


def test_what_holds_a_job_up_is_said_without_the_instances_name(mock):
    mock.spend_quota()
    mock.statuses["ibm_small"], mock.new_state = "maintenance", {"status": "Queued"}
    for start in (
        lambda: qbridge.submit(ONE, backend="ibm_small"),
        lambda: qbridge.retrieve("job1"),
    ):
        with pytest.warns(UserWarning) as caught:
            start()
        quota, status = (str(each.message) for each in caught)
        assert "usage limit" in quota and "crn" not in quota and "maintenance" in status


@pytest.mark.parametrize("backend", ["ibm_small", "least_busy"])
@pytest.mark.parametrize("part", ["", "/ibm_small/configuration", "/ibm_small/properties"])
def test_an_outage_is_not_blamed_on_the_account(mock, caplog, part, backend):
    del mock.queues["ibm_large"]
    mock.faults[f"GET /backends{part}"] = 503, f"down for {ibm_mock.TOKEN}"
    assert "the service failed" in failure_of(qbridge.run, ONE, backend=backend)


def test_an_outage_is_seen_with_the_runtimes_log_turned_down(mock, caplog):
    caplog.set_level(logging.ERROR, "qiskit_ibm_runtime")
    mock.faults["GET /backends"] = 500, "oops"
    assert "the service failed" in failure_of(backends.list_backends, "ibm")


def test_the_target_of_the_users_own_object_is_fetched_under_guard(mock):
    device = QiskitRuntimeService().backend("ibm_small")
    mock.faults["GET /backends/ibm_small/properties"] = 403, f"not for {ibm_mock.TOKEN}"
    for keywords in ({"backend": device}, {"noise": device}, {"backend": Batch(device)}):
        assert "properties of ibm_small" in failure_of(qbridge.run, ONE, **keywords)


def test_a_cancel_may_come_just_too_late(mock):
    mock.new_state = {"status": "Running"}
    job, answer = qbridge.submit(ONE, backend="ibm_small", shots=2), mock.answer

    def ends_first(method, address, body):
        if address.endswith("/cancel"):
            mock.jobs["job1"]["state"] = {"status": "Completed"}
        return answer(method, address, body)

    mock.answer = ends_first
    job.cancel()
    assert "POST /jobs/job1/cancel" in mock.requests
    assert (job.status(), job.result().counts) == ("DONE", {"01": 2})


def test_a_job_that_is_no_samplers():
    device = backends.resolve("ibm_small")
    program = QuantumProgram(shots=2)
    program.append_circuit_item(qbridge.compile_for(f"{ONE}; measure q", device))
    estimation = (QuantumCircuit(5), SparsePauliOp("IIIIZ"))
    estimator = Estimator(device, {"resilience_level": 0})
    for job in Executor(device).run(program), estimator.run([estimation], precision=0.5):
        found = qbridge.retrieve(job.job_id())
        assert found.status() == "DONE"
        assert "is not a Sampler's" in failure_of(found.result)


@pytest.mark.parametrize("where", ["metadata", "module"])
def test_an_old_runtime_fails_only_ibms_backends(monkeypatch, where):
    if where == "module":
        monkeypatch.setattr(qiskit_ibm_runtime, "__version__", "0.41.1")
    else:
        real = importlib.metadata.version
        old = {"qiskit-ibm-runtime": "0.41.1"}
        monkeypatch.setattr(importlib.metadata, "version", lambda name: old.get(name) or real(name))
    for name in ("ibm_small", "least_busy", "fake_manila"):
        assert "0.41.1 is too old" in failure_of(qbridge.run, ONE, backend=name)
    assert qbridge.run(ghz(2), backend="fake_tuna5").shots == qbridge.run(ghz(2)).shots
    assert {"aer", "fake_tuna5"} <= {each.name for each in backends.list_backends()}
