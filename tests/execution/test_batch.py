import multiprocessing
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from math import pi

import pytest
from qiskit.providers.basic_provider import BasicSimulator

import qbridge
from qbridge.execution.simulators import plan
from tests.support.corpus import EXAMPLES
from tests.support.running import ENDLESS, assert_counts, ghz, layered, qasm3, until_one

SWEPT = qasm3("input float t; qubit q; ry(t) q;")


class InPlace(Executor):
    """Counts its tasks, and loses one of them if asked to."""

    def __init__(self, loses=None):
        self.tasks = 0
        self.loses = loses

    def submit(self, function, *arguments):
        future = Future()
        if self.tasks == self.loses:
            future.set_exception(OSError("the worker is gone"))
        else:
            future.set_result(function(*arguments))
        self.tasks += 1
        return future


def branching():
    circuit = layered(9, 1)
    circuit.measure(0, 0)
    circuit.h(0)
    circuit.measure(range(9), range(9))
    return circuit


def shots_of(executor, monkeypatch):
    monkeypatch.setattr(plan, "_SECONDS_A_PIECE", 0.002)
    circuits = [EXAMPLES / "teleport.toy", ghz(30), branching(), SWEPT]
    results = qbridge.run_batch(
        circuits, executor=executor, seed=5, shots=300, parameters={"t": [1, 2, 1]}
    )
    return [
        [({name: bits.tolist() for name, bits in r.bits.items()}, r.printed) for r in sweep]
        for sweep in results
    ]


@pytest.mark.parametrize("workers", [1, 3])
def test_threads_give_the_same_shots(workers, monkeypatch):
    with ThreadPoolExecutor(workers) as executor:
        assert shots_of(executor, monkeypatch) == shots_of(None, monkeypatch)


def test_processes_give_the_same_shots(monkeypatch):
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as executor:
        assert shots_of(executor, monkeypatch) == shots_of(None, monkeypatch)


def test_a_dask_cluster_gives_the_same_shots_and_stops_an_endless_loop(monkeypatch, tmp_path):
    from dask.distributed import Client, LocalCluster

    cluster = LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=tmp_path,
        preload=["tests.conftest"],
    )
    with cluster, Client(cluster) as client:
        assert shots_of(client.get_executor(), monkeypatch) == shots_of(None, monkeypatch)
        with pytest.warns(qbridge.QBridgeWarning, match="1 of 2 circuits failed"):
            good, stopped = qbridge.run_batch(
                [until_one("pi"), ENDLESS], executor=client, shots=2, timeout=1
            )
    assert good.counts == {"0001 1": 2}
    assert isinstance(stopped, qbridge.LimitError) and stopped.line == 3


def test_equal_circuits_get_shots_of_their_own():
    text = "version 3.0; qubit[20] q; H q"
    first, second = qbridge.run_batch([text, text], seed=1, shots=10)
    assert first.counts == qbridge.run(text, seed=1, shots=10).counts != second.counts


def test_sweep_points_are_spread():
    executor = InPlace()
    angles = [pi * (index % 3 == 0) for index in range(40)]
    [results] = qbridge.run_batch([SWEPT], executor=executor, parameters={"t": angles}, shots=2)
    assert executor.tasks == 3
    assert [each.counts for each in results] == [{"1" if angle else "0": 2} for angle in angles]


def test_the_shots_of_a_slow_dynamic_circuit_are_spread(monkeypatch):
    quick, slow = InPlace(), InPlace()
    text = qasm3("qubit q; bit[2] c; ry(1) q; c[0] = measure q; x q; c[1] = measure q;")
    qbridge.run_batch([text], executor=quick)
    monkeypatch.setattr(plan, "_SECONDS_A_PIECE", 0.001)
    [result] = qbridge.run_batch([text], executor=slow, shots=1001, seed=1)
    assert (quick.tasks, result.shots) == (1, 1001) and 8 < slow.tasks <= 64
    assert_counts(result, {"10": 0.7702, "01": 0.2298})


def test_a_failure_takes_only_its_own_place():
    good = "version 3.0; qubit q; X q"
    circuits = [good, "version 3.0\nqubit q\nx q", layered(50, 30), SWEPT, good, None, good]
    with pytest.warns(qbridge.QBridgeWarning, match="5 of 7 circuits failed.*circuit 1: unknown"):
        results = qbridge.run_batch(circuits, executor=InPlace(loses=1), shots=2)
    kinds = [type(each).__name__ for each in results[1:-1]]
    assert kinds == ["SourceError", "LimitError", "SourceError", "BackendError", "SourceError"]
    assert results[0].counts == results[-1].counts == {"1": 2}
    assert results[1].line == 3 and "the worker is gone" in results[4].message


def test_a_batch_on_a_fake_and_on_another_providers_backend():
    circuits = ["version 3.0; qubit[2] q; X q[0]", "version 3.0; qubit[2] q; X q[1]"]
    for backend in ("fake_manila", BasicSimulator()):
        results = qbridge.run_batch(circuits, backend=backend, shots=50, seed=1)
        assert [max(each.counts, key=each.counts.get) for each in results] == ["01", "10"]


def test_bad_arguments():
    assert qbridge.run_batch([]) == []
    with pytest.raises(qbridge.SourceError, match="a list of circuits"):
        qbridge.run_batch(ghz(2))
    with pytest.raises(qbridge.SourceError, match="executor= takes"):
        qbridge.run_batch([ghz(2)], executor=4)
    with pytest.raises(qbridge.SourceError, match="no parameter 'u'"):
        qbridge.run_batch([SWEPT], parameters={"u": 1})
