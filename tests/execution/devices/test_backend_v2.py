"""A third party's BackendV2, as strict and as plain as the interface allows."""

from math import pi

import pytest
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator

import qbridge
from tests.support.running import qasm3

pytestmark = pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")

TWO_REGISTERS = (
    "version 3; qubit[2] q; bit a; bit[2] b; X q[1]; a = measure q[0]; b[1] = measure q[1]"
)
TURN = qasm3("input float t; qubit q; rx(t) q;")


class Job(JobV1):
    def __init__(self, backend, circuits, shots):
        super().__init__(backend, f"arn:vendor/job-{len(backend.calls)}")
        self.circuits, self.shots, self.polls = circuits, shots, 0
        self.state = backend.new_state

    def submit(self):
        raise NotImplementedError

    def status(self):
        self.polls += 1
        return JobStatus.QUEUED if self.polls <= self.backend().queue else self.state

    def cancel(self):
        self.state, self.polls = JobStatus.CANCELLED, self.backend().queue

    def error_message(self):
        return "the fridge is warm"

    def result(self):
        if self.status() != JobStatus.DONE:
            raise RuntimeError("no result")
        return AerSimulator().run(self.circuits, shots=self.shots - self.backend().lost).result()


class Vendor(BackendV2):
    """It gives only counts, and refuses what it does not know."""

    target = Target.from_configuration(["rz", "rx", "cz", "measure"], 3, CouplingMap.from_line(3))
    max_circuits = 2

    def __init__(self, queue=0, new_state=JobStatus.DONE, lost=0):
        super().__init__(name="vendor")
        self.calls, self.queue, self.new_state, self.lost = [], queue, new_state, lost

    @classmethod
    def _default_options(cls):
        options = Options(shots=10, priority="low")
        options.set_validator("shots", (1, 100))
        options.set_validator("priority", ["low", "high"])
        return options

    def run(self, circuits, **options):
        self._default_options().update_options(**options)
        assert set(options) <= {"shots", "priority"} and len(circuits) <= self.max_circuits
        assert all(len(each.cregs) == len(each.qregs) == 1 for each in circuits)
        self.calls.append((circuits, options))
        return Job(self, circuits, options["shots"])


def test_one_flat_register_goes_out_and_the_users_come_back():
    result = qbridge.run(TWO_REGISTERS, backend=Vendor(), shots=5, seed=1, layout=[2, 0])
    assert (result.counts, list(result.bits)) == ({"10 0": 5}, ["a", "b"])
    assert result.physical_qubits == [2, 0]
    assert [each.name for each in qbridge.compile_for(TWO_REGISTERS, Vendor()).cregs] == ["a", "b"]


def test_sweeps_and_shots_are_split_to_fit():
    device = Vendor()
    results = qbridge.run(TURN, backend=device, parameters={"t": [0, pi, 0]}, shots=201)
    assert [each.counts for each in results] == [{"0": 201}, {"1": 201}, {"0": 201}]
    assert len(device.calls) == 5


def test_shots_from_counts_are_not_sorted():
    bits = qbridge.run(TURN, backend=Vendor(), parameters={"t": pi / 2}, shots=100).bits["meas"]
    assert (bits[1:] != bits[:-1]).sum() > 10


def test_only_its_own_options_pass():
    device = Vendor()
    qbridge.run(TWO_REGISTERS, backend=device, options={"priority": "high"}, shots=3)
    for options, message in [
        ({"priorty": "high"}, "did you mean 'priority'"),
        ({"priority": "now"}, "refuses"),
        ({"shots": 3}, "pass shots="),
    ]:
        with pytest.raises(qbridge.SourceError, match=message):
            qbridge.run(TWO_REGISTERS, backend=device, options=options)
    assert [options for _, options in device.calls] == [{"priority": "high", "shots": 3}]


def test_the_job_keeps_its_id_and_is_waited_for_as_long_as_asked():
    job = qbridge.submit(TWO_REGISTERS, backend=Vendor(queue=4), shots=2)
    assert (job.id, job.status()) == ("arn:vendor/job-1", "QUEUED")
    with pytest.raises(qbridge.BackendError, match="job-1 did not end within 0 s"):
        job.result(timeout=0)
    assert qbridge.retrieve(job.id).result().counts == {"10 0": 2}


def test_a_failed_job_gives_its_message_and_a_cancelled_one_says_so():
    with pytest.raises(qbridge.BackendError, match="job-1 failed: the fridge is warm"):
        qbridge.run(TWO_REGISTERS, backend=Vendor(new_state=JobStatus.ERROR), shots=2)
    job = qbridge.submit(TWO_REGISTERS, backend=Vendor(queue=100), shots=2)
    job.cancel()
    assert job.status() == "CANCELLED"
    with pytest.raises(qbridge.BackendError, match="was cancelled"):
        job.result()


def test_fewer_shots_than_asked_are_reported():
    with pytest.warns(qbridge.QBridgeWarning, match="did 7 of the 10 shots"):
        assert qbridge.run(TWO_REGISTERS, backend=Vendor(lost=3), shots=10).shots == 7
