"""Jobs that cannot fit get a LimitError in seconds, in a process whose memory is capped."""

import subprocess
import sys

import pytest

import qbridge
from qbridge.execution.simulators.aer.simulation import Simulation

_CAPPED = """
import itertools, resource
import cirq, numpy as np, psutil, sympy
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
import qbridge

qbridge.run("version 3; qubit q; H q; T q")
room = psutil.Process().memory_info().vms + (1 << 29)
resource.setrlimit(resource.RLIMIT_AS, (room, room))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

head = 'include "stdgates.inc"; '
turn = head + "input float t; qubit q; rx(t) q;"
vector = QuantumCircuit(1, 1)
for angle in (angles := ParameterVector("v", 2)):
    vector.rx(angle, 0)
vector.measure(0, 0)
rows = np.broadcast_to(0.0, (10**9, 2))
a = cirq.LineQubit(0)
on_cirq = cirq.Circuit(cirq.X(a) ** sympy.Symbol("t"), cirq.measure(a))
line = cirq.Linspace("t", 0, 1, 10**9)
def wide(width):
    return f"version 3; qubit[{width}] q; H q; CNOT q[0:{width - 2}], q[1:{width - 1}]"
def branches(width, count):
    loop = f"for int i in [1:{count}] {{ if (c[0]) x q[1]; }}"
    return head + f"qubit[{width}] q; bit[{width}] c; h q; c = measure q; {loop} c = measure q;"

jobs = {
    "range": lambda: qbridge.run(turn, parameters={"t": range(10**9)}),
    "huge range": lambda: qbridge.submit(turn, parameters={"t": range(10**30)}),
    "endless": lambda: qbridge.run(turn, parameters=({"t": t} for t in itertools.count())),
    "linspace": lambda: qbridge.run_batch([turn], parameters=line),
    "rows": lambda: qbridge.run(vector, parameters=rows),
    "vector": lambda: qbridge.probabilities(vector, parameters={angles: rows}),
    "one point": lambda: qbridge.statevector(turn, parameters=[range(10**9)]),
    "CirqSampler": lambda: qbridge.CirqSampler().run_sweep(on_cirq, [line]),
    "QiskitSampler": lambda: qbridge.QiskitSampler().run([(vector, rows)]),
    "points and shots": lambda: qbridge.run(turn, parameters={"t": range(999)}, shots=10**6),
    "bits": lambda: qbridge.run(head + "qubit q; bit[900000] c; c[0] = measure q;", shots=9000),
    "tableau": lambda: qbridge.run(wide(40_000), method="stabilizer"),
    "instructions": lambda: qbridge.run(head + "qubit q; for int i in [1:270000] { sx q; }"),
    "their state": lambda: qbridge.statevector(head + "qubit q; for int i in [1:270000] { t q; }"),
    "branches": lambda: qbridge.run(branches(3000, 2500)),
    "samples": lambda: qbridge.run(wide(900) + "; T q", method="matrix_product_state", shots=10**5),
    "state": lambda: qbridge.statevector(wide(26)),
    "matrix": lambda: qbridge.unitary(wide(13)),
    "fits": lambda: qbridge.run("version 3; qubit[15000] q; bit b; H q; b = measure q[0]").shots,
    "fits too": lambda: qbridge.run("version 3; qubit[1000] q; H q").shots,
}
for name, job in jobs.items():
    try:
        print(name, "->", job())
    except qbridge.LimitError as error:
        print(name, "->", "too late" if "ran out" in error.message else "refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_what_cannot_fit_is_refused_before_it_is_made():
    done = subprocess.run([sys.executable, "-c", _CAPPED], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    outcomes = dict(line.split(" -> ") for line in done.stdout.splitlines())
    assert outcomes == dict.fromkeys(outcomes, "refused") | {"fits": "1024", "fits too": "1024"}


def test_memory_that_runs_out_all_the_same_is_a_limit_error(monkeypatch):
    monkeypatch.setattr(Simulation, "sample", lambda _: bytes(1 << 62))
    with pytest.raises(qbridge.LimitError, match="ran out of memory"):
        qbridge.run("version 3; qubit q; H q")
