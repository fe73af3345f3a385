"""`run --exact`, `state` and `estimate`."""

import json
from math import cos, sin
from pathlib import Path

import numpy as np
import pytest
from qiskit import qpy
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

TILTED = """include "stdgates.inc";
qubit[2] data; qubit flag; bit m;
ry(1) data[0];
x flag; s flag;
cx data[0], data[1];
m = measure data[1];
"""


@pytest.fixture(autouse=True)
def tilted(cli):
    Path("tilted.qasm").write_text(TILTED)


def test_exact_probabilities_as_bars_json_and_a_picture(cli):
    lines = cli("run", "tilted.qasm", "--exact", "--plot", "bars.svg").out.splitlines()
    assert [line.split()[:3] for line in lines[2:]] == [
        ["0", "0.770151", "77.0%"],
        ["1", "0.229849", "23.0%"],
    ]
    assert "probability" in Path("bars.svg").read_text()
    found = json.loads(cli("run", "angle.qasm", "--exact", "--json", "--param", "theta=1").out)
    assert found["probabilities"] == pytest.approx({"0": cos(1) ** 2, "1": sin(1) ** 2})


def test_exact_probabilities_say_what_a_loop_leaves(cli):
    loop = b'include "stdgates.inc"; qubit q; bit b; while (!b) { h q; b = measure q; }'
    assert "left unexplored in loops: 7.1e-15" in cli("run", "-", "--exact", stdin=loop).out


def test_exact_probabilities_have_a_fakes_errors_and_are_not_for_a_device(cli):
    found = json.loads(cli("run", "bell.cq", "--exact", "--json", "--backend", "fake_manila").out)
    assert 0.005 < found["probabilities"]["01"] < 0.1
    assert "no exact probabilities" in cli("run", "bell.cq", "--exact", "--backend", "ibm_x").err
    assert cli("run", "bell.cq", "--exact", "--shots", "5").status == 2


def test_the_state_is_in_kets_under_the_registers_names(cli):
    assert cli("state", "tilted.qasm").out.splitlines() == [
        "flag data[1..0]  (index 0 is on the right)",
        "  0.877583i |1 00>   77.0%",
        "  0.479426i |1 11>   23.0%",
    ]


def test_a_trace_has_the_state_after_each_line(cli):
    assert cli("state", "tilted.qasm", "--trace").out.splitlines()[1:7] == [
        "line 3: ry(1) data[0];",
        "  0.877583 |0 00>   77.0%",
        "  0.479426 |0 01>   23.0%",
        "line 4: x flag; s flag;",
        "  0.877583i |1 00>   77.0%",
        "  0.479426i |1 01>   23.0%",
    ]


def test_a_trace_of_a_saved_circuit_has_qiskits_states(cli):
    circuit = random_circuit(3, 3, seed=2)
    with Path("saved.qpy").open("wb") as file:
        qpy.dump(circuit, file)
    steps = cli("state", "saved.qpy", "--trace", "--json").out.splitlines()
    assert len(steps) == len(circuit.data)
    for count, step in enumerate(steps, 1):
        state = np.zeros(8, dtype=complex)
        for ket, parts in json.loads(step)["branches"][0]["amplitudes"].items():
            state[int(ket, 2)] = complex(*parts)
        expected = Statevector(
            circuit.from_instructions(circuit.data[:count], qubits=circuit.qubits)
        )
        np.testing.assert_allclose(state, expected.data, atol=1e-12)
    assert "circuit.data[1]" in cli("state", "saved.qpy", "--trace").out


def test_a_measurement_before_the_end_gives_branches(cli):
    branches = json.loads(cli("state", "teleport.toy", "--json").out)["branches"]
    assert len(branches) == 4
    for branch in branches:
        rest = f"{branch['bits']['flip']} {branch['bits']['phase']}"
        real_parts = {ket: parts[0] for ket, parts in branch["amplitudes"].items()}
        assert real_parts == pytest.approx({f"0 {rest}": 0.6, f"1 {rest}": 0.8})
        assert branch["probability"] == pytest.approx(0.25)


def test_the_branches_of_a_loop_merge(cli):
    loop = b"""include "stdgates.inc"; qubit[2] q; bit b;
    while (true) { reset q[0]; h q[0]; b = measure q[0]; if (b) break; x q[1]; }"""
    branches = json.loads(cli("state", "-", "--json", stdin=loop).out)["branches"]
    chances = {next(iter(each["amplitudes"])): each["probability"] for each in branches}
    assert chances == pytest.approx({"01": 2 / 3, "11": 1 / 3})


def test_a_state_that_is_too_large_is_refused(cli):
    done = cli("state", "-", stdin=b"version 3; qubit[40] q; H q")
    assert done.status == 1 and "40 qubits" in done.err
    assert "192 other kets" in cli("state", "-", stdin=b"version 3; qubit[8] q; H q").out


def test_estimates(cli):
    lines = cli("estimate", "tilted.qasm", "-O", "Z0 Z2", "-O", "-2 X0 X1").out.splitlines()
    assert lines[1:] == [f"  Z0 Z2     {-cos(1):.12g} ± 0", f"  -2 X0 X1  {-2 * sin(1):.12g} ± 0"]
    arguments = "estimate", "tilted.qasm", "-O", "X0 X1", "--shots", "900", "--seed", "1", "--json"
    found = json.loads(cli(*arguments).out)
    assert found["errors"] == pytest.approx([cos(1) / 30], rel=0.2)
    assert found["values"] == pytest.approx([sin(1)], abs=0.07)


def test_faults_in_an_observable(cli):
    assert cli("estimate", "tilted.qasm").status == 2
    done = cli("estimate", "tilted.qasm", "-O", "Z0 Z7")
    assert done.status == 1 and "no wire 7" in done.err and "<observable>:1:4" in done.err
