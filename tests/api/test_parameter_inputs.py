"""`parameters=` gives the inputs that a loop or a condition needs."""

import math

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

import qbridge

TURNS = """
include "stdgates.inc";
input int turns; input bool flip; input float step;
qubit[2] q;
for int k in [1:turns] rx(step) q[0];
if (flip) x q[1];
"""
PLAIN = "version 3; qubit q; Rx(3 * step) q"
POINT = {"turns": 3, "flip": True, "step": math.pi / 3}


def test_a_batch_gives_each_circuit_the_inputs_that_it_has():
    first, second = qbridge.run_batch([TURNS, PLAIN], parameters=POINT, shots=5)
    assert (first.counts, second.counts) == ({"11": 5}, {"1": 5})
    assert first.parameters == POINT
    with pytest.raises(qbridge.SourceError, match="no parameter 'stop'"):
        qbridge.run_batch([TURNS, PLAIN], parameters=POINT | {"stop": 1})


def test_a_batch_sweeps_an_input_and_counts_failures_by_circuit():
    points = (POINT | {"turns": turns, "flip": turns > 3} for turns in (3, 6))
    with pytest.warns(qbridge.QBridgeWarning, match="1 of 4 circuits failed.*circuit 1"):
        first, broken, plain, last = qbridge.run_batch(
            [TURNS, "qubit q; U(", PLAIN, TURNS], parameters=points, shots=5
        )
    assert isinstance(broken, qbridge.ParseError)
    assert [each.counts for each in plain] == [{"1": 5}] * 2
    for own in (first, last):
        assert [each.counts for each in own] == [{"01": 5}, {"10": 5}]


def test_an_estimate_takes_inputs_and_sweeps_them():
    one = qbridge.estimate(TURNS, "Z0 Z1", parameters=POINT | {"step": 0.2})
    assert one.values.shape == ()
    assert float(one) == pytest.approx(-math.cos(0.6))
    sweep = {"turns": [1, 2, 5], "flip": False, "step": [0.1, 0.3, 0.2]}
    found = qbridge.estimate(TURNS, iter(["Z0", "Y0 + Z1"]), parameters=sweep)
    expected = [[math.cos(angle), 1 - math.sin(angle)] for angle in (0.1, 0.6, 1.0)]
    np.testing.assert_allclose(found.values, expected)
    assert qbridge.estimate(TURNS, "Z0", parameters=[POINT]).values.shape == (1,)


def test_coefficients_share_the_sweep_with_inputs():
    weighed = SparsePauliOp(["ZI"], np.array([Parameter("w") + Parameter("turns")]))
    sweep = POINT | {"turns": [1, 2], "w": [10, 20]}
    found = qbridge.estimate(TURNS, weighed, parameters=sweep)
    assert found.values.tolist() == pytest.approx([-11, -22])


@pytest.mark.parametrize("in_a_column", [False, True])
def test_a_generator_loses_no_point(in_a_column):
    turns = iter([3, 6, 9])
    sweep = POINT | {"turns": turns} if in_a_column else (POINT | {"turns": n} for n in turns)
    results = qbridge.run(TURNS, parameters=sweep, shots=2)
    assert [each.counts for each in results] == [{"11": 2}, {"10": 2}, {"11": 2}]


@pytest.mark.parametrize("turns", [0, 1])
def test_an_input_may_be_given_where_no_branch_reads_it(turns):
    text = "input int turns; input bool flip; input bit[2] spare; qubit q;"
    text += "for int k in [1:1:turns] if (flip) U(pi, 0, 0) q;"
    given = {"turns": turns, "flip": True, "spare": "01"}
    assert qbridge.run(text, parameters=given, shots=2).counts == {str(turns): 2}


def test_openqasm_3_is_written_with_the_inputs_that_were_given_and_the_others_open():
    text = "input bool flip; input bool other; qubit q; if (flip && other) U(1, 0, 0) q;"
    written = qbridge.dumps(text, "qasm3", parameters={"flip": True})
    assert "flip" not in written
    assert "input bool other;" in written
