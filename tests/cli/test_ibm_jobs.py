"""The command line against the mock of IBM's service."""

import json

import pytest
from qiskit_ibm_runtime import RuntimeJobV2

from tests.support import ibm_mock


@pytest.fixture(autouse=True)
def mock(tmp_path, monkeypatch):
    with ibm_mock.serving(tmp_path, monkeypatch) as served:
        yield served


def test_run_and_job_show_the_same_counts(cli):
    done = cli("run", "one.cq", "--backend", "ibm_small", "--shots", "3", "--json")
    assert done.status == 0 and "qbridge job job1" in done.err
    assert json.loads(done.out)["counts"] == {"0 01": 3}
    assert json.loads(cli("job", "job1", "--json").out)["counts"] == {"0 01": 3}


def test_the_id_is_printed_before_the_wait(cli, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(RuntimeJobV2, "wait_for_final_state", interrupt)
    done = cli("run", "one.cq", "--backend", "ibm_small")
    assert done.status != 0 and "qbridge job job1" in done.err


def test_a_job_outlives_a_timeout_until_it_is_cancelled(cli, mock):
    mock.new_state = {"status": "Queued"}
    done = cli("run", "one.cq", "--backend", "least_busy", "--timeout", "0.01")
    assert done.status == 1 and "the job goes on" in done.err
    assert cli("job", "job1", "--status").out == "QUEUED\n"
    assert cli("job", "job1", "--cancel").out == "CANCELLED\n"
    assert mock.jobs["job1"]["state"] == {"status": "Cancelled"}


def test_a_failure_shows_no_credential(cli, mock):
    mock.faults["POST /jobs"] = 403, f"no time left for {ibm_mock.TOKEN}"
    done = cli("run", "one.cq", "--backend", "ibm_small")
    assert done.status == 1 and "no time left" in done.err
    assert ibm_mock.TOKEN not in done.out + done.err


def test_devices_are_listed_only_on_request(cli, mock):
    assert "ibm_small" not in cli("backends").out and not mock.requests
    rows = [line.split() for line in cli("backends", "--ibm").out.splitlines()]
    assert ["ibm_small", "5", "device", "active,", "3", "queued"] in rows


def test_a_job_that_cannot_start_is_not_waited_for(cli, mock, monkeypatch):
    monkeypatch.setattr("qbridge.execution.devices.job._SECONDS_FOR_A_HELD_JOB", 0)
    mock.spend_quota()
    mock.statuses["ibm_small"], mock.new_state = "maintenance", {"status": "Queued"}
    done = cli("run", "one.cq", "--backend", "ibm_small")
    assert done.status == 1 and "get it later with qbridge job job1" in done.err
    assert "usage limit" in done.err and "maintenance" in done.err and "crn" not in done.err
    estimate = ["estimate", "one.cq", "--backend", "ibm_small", "--observable", "Z0"]
    for job, arguments in [("job1", ["job", "job1"]), ("job2", estimate)]:
        done = cli(*arguments)
        assert done.status == 1 and f"{job} is queued, but will not start" in done.err
