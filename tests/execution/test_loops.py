"""Loops at run time: their limits, their bounds, and stopping one that never ends."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

import qbridge
from qbridge.execution.simulators import child_process, local_job, plan
from tests.support.corpus import EXAMPLES
from tests.support.running import ENDLESS, assert_counts, qasm3, until_one

posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_loop_runs_until_it_ends():
    result = qbridge.run(until_one(), seed=1)
    assert_counts(result, {f"{n:04b} 1": 0.5**n for n in range(1, 16)})


def test_a_timeout_stops_an_endless_loop_and_names_it():
    qbridge.run(EXAMPLES / "bell.cq", timeout=100)
    process = child_process._local.child.process
    with pytest.raises(qbridge.LimitError, match=r"timeout of 0\.2 s") as caught:
        qbridge.run(ENDLESS, timeout=0.2)
    assert caught.value.line == 3
    assert process.poll() is not None


def test_a_timeout_changes_no_shot_and_the_child_is_kept():
    plain = qbridge.run(EXAMPLES / "teleport.toy", seed=3)
    assert qbridge.run(EXAMPLES / "teleport.toy", seed=3, timeout=100).printed == plain.printed
    process = child_process._local.child.process
    qbridge.run(EXAMPLES / "bell.cq", timeout=float("inf"))
    assert child_process._local.child.process is process


def test_a_failure_in_the_child_comes_back():
    with pytest.raises(ValueError, match="invalid literal"):
        child_process.call_in_child(int, "x", None)
    with pytest.raises(qbridge.BackendError, match="ended early, with status 3"):
        child_process.call_in_child(os._exit, 3, None)


def test_only_unbounded_loops_and_timeouts_start_a_child(monkeypatch):
    monkeypatch.setattr(plan, "call_in_child", None)
    counted = "qubit q; bit c; int[4] n = 0; while (n < 3) { x q; c = measure q; n += 1; }"
    assert qbridge.run(qasm3(counted), shots=2).counts == {"1": 2}
    assert qbridge.run(EXAMPLES / "teleport.toy").shots == 1024
    assert qbridge.run(until_one("pi"), max_iterations=2, shots=2).counts == {"0001 1": 2}


def test_shots_that_hit_the_bound_are_reported():
    with pytest.warns(qbridge.QBridgeWarning, match="cut a loop short in [12].. shots"):
        result = qbridge.run(until_one(), max_iterations=2, seed=1, shots=800)
    assert_counts(result, {"0001 1": 0.5, "0010 1": 0.25, "0010 0": 0.25})
    assert result.hit_bound.tolist() == (result.bits["c"][:, 0] == 0).tolist()


@pytest.mark.parametrize("passes", [70, 10**9])
def test_a_long_loop_that_ends_early_is_not_unrolled(passes):
    text = f"qubit q; bit c; for int i in [1:{passes}] {{ h q; c = measure q; if (c) break; }}"
    assert qbridge.run(qasm3(text), shots=20, seed=1).counts == {"1": 20}


def test_a_counted_loop_that_never_breaks_makes_every_pass():
    text = "qubit[2] q; bit[2] c; for int i in [1:{}] {{ x q[0]; c = measure q; if (c[1]) break; }}"
    counts = [qbridge.run(qasm3(text.format(n)), shots=1).counts for n in (127, 128)]
    assert counts == [{"01": 1}, {"00": 1}]


def test_instructions_in_one_shot_are_counted_first():
    text = "qubit q = |0>;\nrepeat 1000000 { repeat 1000000 { gate X => q; }; };"
    with pytest.raises(qbridge.LimitError, match="instructions") as caught:
        qbridge.run(text)
    assert caught.value.line == 2
    with pytest.raises(qbridge.LimitError, match="more than 3 instructions"):
        qbridge.run(qbridge.loads("version 3.0; qubit[4] q; X q"), limits={"instructions": 3})


@posix
def test_ctrl_c_stops_an_endless_loop():
    qbridge.run(EXAMPLES / "bell.cq", timeout=100)
    process = child_process._local.child.process
    before = sum(psutil.Process(process.pid).cpu_times()[:2])

    def interrupt():
        wait_until(lambda: sum(psutil.Process(process.pid).cpu_times()[:2]) > before + 0.1)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            qbridge.run(ENDLESS)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert process.poll() is not None


def test_a_script_needs_no_main_guard_and_leaves_no_orphan(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import qbridge\n"
        f"print(qbridge.run({until_one('pi')!r}, shots=2).counts, flush=True)\n"
        f"qbridge.run({ENDLESS!r})\n"
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as parent:
        try:
            assert parent.stdout.readline() == "{'0001 1': 2}\n"
            children = psutil.Process(parent.pid).children(recursive=True)
            worker = max(children, key=lambda child: child.memory_info().rss)
            before = sum(worker.cpu_times()[:2])
            wait_until(lambda: sum(worker.cpu_times()[:2]) > before + 0.1)
        finally:
            parent.kill()
    wait_until(lambda: all(map(has_ended, children)))


def test_a_simulated_job_can_be_waited_for_and_retrieved():
    job = qbridge.submit(EXAMPLES / "teleport.toy", seed=3)
    assert job.result().printed == qbridge.run(EXAMPLES / "teleport.toy", seed=3).printed
    job.cancel()
    assert qbridge.retrieve(job.id).status() == "DONE"
    with pytest.raises(qbridge.BackendError, match="no job local-0 here"):
        qbridge.retrieve("local-0")


def test_a_simulated_job_outlives_a_timeout_until_it_is_cancelled():
    job = qbridge.submit(ENDLESS)
    with pytest.raises(qbridge.BackendError, match="did not end within"):
        job.result(timeout=0.05)
    wait_until(lambda: job.status() == "RUNNING")
    job.cancel()
    assert job.status() == "CANCELLED"
    with pytest.raises(qbridge.BackendError, match="was cancelled"):
        job.result()


def test_jobs_wait_in_a_queue_for_a_bounded_pool(monkeypatch):
    monkeypatch.setattr(local_job, "_POOL", pool := local_job._Pool())
    monkeypatch.setattr(local_job, "_MOST_WORKERS", 1)
    monkeypatch.setattr(local_job, "_IDLE_SECONDS", 0.1)
    before = set(psutil.Process().children())
    first, second = qbridge.submit(ENDLESS), qbridge.submit(ENDLESS)
    rest = [qbridge.submit(until_one("pi"), shots=shots) for shots in range(1, 6)]
    wait_until(lambda: first.status() == "RUNNING")
    assert {job.status() for job in (second, *rest)} == {"QUEUED"}
    second.cancel()
    with pytest.raises(qbridge.BackendError, match="was cancelled"):
        second.result(timeout=0)
    first.cancel()
    assert [job.result().counts for job in rest] == [{"0001 1": n} for n in range(1, 6)]
    wait_until(lambda: pool._workers == 0 and set(psutil.Process().children()) <= before)
