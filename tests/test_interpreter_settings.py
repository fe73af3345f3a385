import gc
import os
import sys
import threading
import warnings
import weakref
from contextlib import contextmanager

import cirq
import pytest

import qbridge
from qbridge.interpreter_settings import headroom

CALLS_F = "OPENQASM 3; extern f(int) -> int; int a = f(1);"


def settings():
    return gc.isenabled(), gc.get_threshold(), sys.getrecursionlimit()


@contextmanager
def another_thread_inside():
    inside, done = threading.Event(), threading.Event()

    def stay():
        with headroom(qbridge.Limits()):
            inside.set()
            done.wait()

    thread = threading.Thread(target=stay)
    thread.start()
    inside.wait()
    try:
        yield
    finally:
        done.set()
        thread.join()


class Cycle:
    def __init__(self):
        self.itself = self


def test_garbage_is_collected_while_another_thread_works():
    with another_thread_inside():
        first = weakref.ref(Cycle())
        for _ in range(50_000):
            Cycle()
        assert first() is None


def test_a_callback_runs_under_the_callers_settings():
    seen = []
    qbridge.loads(CALLS_F, externs={"f": lambda x: seen.append(settings()) or x})
    assert seen == [settings()]


def test_a_users_gate_decomposes_under_the_callers_settings():
    seen = []

    class Own(cirq.testing.SingleQubitGate):
        def _decompose_(self, qubits):
            seen.append(settings())
            return cirq.T(*qubits)

    qbridge.to_qiskit(cirq.Circuit(Own().on(cirq.q(0))))
    assert set(seen) == {settings()}


def test_a_callback_may_call_qbridge():
    before, deep = settings(), "version 3; qubit q; Rx(" + "(" * 150 + "1" + ")" * 150 + ") q"
    qbridge.loads(CALLS_F, externs={"f": lambda _: qbridge.loads(deep).num_qubits})
    assert settings() == before


def test_what_the_host_sets_meanwhile_stays():
    before = gc.get_threshold()
    try:
        with another_thread_inside():
            gc.set_threshold(123)
        assert gc.get_threshold()[0] == 123
    finally:
        gc.set_threshold(*before)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_gets_the_hosts_settings():
    before = settings()
    with another_thread_inside(), warnings.catch_warnings(action="ignore"):
        assert settings() != before
        if not (child := os.fork()):
            at_start = settings()
            qbridge.loads("version 3; qubit q")
            os._exit(0 if at_start == settings() == before else 1)
    assert os.waitpid(child, 0)[1] == 0
