"""`to_qiskit(..., variables=True)`, and Qiskit's `Var`s on the way in."""

import io
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit.classical import expr, types

import qbridge
from tests.support.qasm3_programs import HEADER, Shot, follow
from tests.support.random_modules import random_module_with_variables

TRIES = f"""{HEADER}input uint[8] most; input bool eager; input angle turn; qubit q; bit done;
    uint[8] tries = 1;
    while (!done && tries < most) {{ rx(turn) q; done = measure q; if (eager) tries += 2; }}"""


def test_variables_and_inputs_become_vars():
    circuit = qbridge.to_qiskit(TRIES, variables=True)
    assert {each.name: each.type for each in circuit.iter_input_vars()} == {
        "most": types.Uint(8),
        "eager": types.Bool(),
    }
    assert [each.name for each in circuit.iter_declared_vars()] == ["tries"]
    assert (circuit.num_clbits, [each.name for each in circuit.parameters]) == (1, ["turn"])
    text = " ".join(qasm3.dumps(circuit).split())
    assert "uint[8] tries; tries = 1; while (!done[0] && tries < most) {" in text
    assert "if (eager) { tries = tries + 2; }" in text
    qpy.dump(transpile(circuit, optimization_level=1), io.BytesIO())


def test_the_default_needs_the_inputs_and_has_no_vars():
    with pytest.raises(qbridge.UnsupportedError, match="value of the input") as raised:
        qbridge.to_qiskit(TRIES)
    assert raised.value.line == 5 and "variables=True" in raised.value.hint
    assert qbridge.to_qiskit(TRIES, inputs={"most": 5, "eager": True}).num_vars == 0


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_random_programs_come_back_the_same(seed):
    module = random_module_with_variables(Random(seed))
    again = qbridge.to_program(qbridge.to_qiskit(qbridge.Program(module), variables=True))._module
    for coins in range(4):
        ours, theirs = Shot(coins), Shot(coins)
        assert (follow(again, ours), ours.record) == (follow(module, theirs), theirs.record)


def test_qiskits_inputs_are_written_and_take_values():
    circuit = QuantumCircuit(1, 1, inputs=[n := expr.Var.new("n", types.Uint(4))])
    with circuit.if_test(expr.greater(n, 2)):
        circuit.x(0)
    circuit.measure(0, 0)
    text = qbridge.dumps(circuit, "qasm3")
    assert "input uint[4] n;" in text and "if (n > 2) {" in text
    for form in (circuit, text, qbridge.loads(text)):
        counts = [qbridge.run(form, inputs={"n": n}, shots=2).counts for n in (2, 3)]
        assert counts == [{"0": 2}, {"1": 2}]
    with pytest.raises(qbridge.SourceError, match="fits 4 bits"):
        qbridge.run(circuit, inputs={"n": 16})
