"""Cases come out flat, with no double negation and nothing that an earlier test implies."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit

import qbridge
from qbridge.ir import classical
from qbridge.ir.classical import Bits, bit
from qbridge.ir.instructions import If, Measure
from qbridge.ir.operations import standard
from qbridge.passes.control.decision_trees import simplify_branches
from tests.support.qasm3_programs import HEADER, Shot, follow
from tests.support.random_modules import module_of

CASE = """main :: Bit
main = let q = new 0 in measure (case (measure (new @+), measure (new @+)) of
  (0, 0) -> {}
  (0, 1) -> {}
  (1, 0) -> {}
  (1, 1) -> {})"""
SWITCH = f"""{HEADER}qubit[2] q; qubit r; bit[2] c = measure q;
    switch (c) {{ case 0 {{ h r; }} case 1 {{ x r; }} case 2 {{ y r; }} default {{ z r; }} }}"""


def branches_in(circuit):
    lines = qbridge.dumps(circuit, "qasm3").splitlines()
    return [line for line in lines if "if (" in line or "else" in line]


@pytest.mark.parametrize(("empty", "values"), [(0, "213"), (1, "013"), (2, "023")])
def test_a_case_with_an_empty_arm_is_flat(empty, values):
    arms = ["gate H q", "gate X q", "gate Z q", "gate Y q"]
    arms[empty] = "q"
    assert branches_in(CASE.format(*arms)) == [f"if (scratch == {value}) {{" for value in values]


def test_the_last_case_of_qiskits_switch_needs_no_test():
    circuit = QuantumCircuit(1, 2)
    with circuit.switch(circuit.cregs[0]) as case:
        for value in range(4):
            with case(value):
                circuit.rx(value + 1, 0)
    assert branches_in(circuit) == [
        *("if (c == 0) {", "} else if (c == 1) {", "} else if (c == 2) {", "} else {")
    ]


def test_a_flat_target_gets_one_test_for_each_arm():
    controlled = [op for op in qbridge.to_cirq(SWITCH).all_operations() if op.classical_controls]
    assert [len(op.classical_controls) for op in controlled] == [1, 1, 1, 1]
    lines = qbridge.dumps(SWITCH, "qasm2").splitlines()
    assert [line.split(")")[0][-1] for line in lines if line.startswith("if")] == list("0123")


def test_a_chain_that_its_author_wrote_stays():
    text = f"""{HEADER}qubit[2] q; bit[2] c = measure q;
        if (c[0] && c[1]) x q; else if (c[1]) y q; else z q;"""
    assert branches_in(text) == ["if (c[0] && c[1]) {", "} else if (c[1]) {", "} else {"]


def test_a_double_negation_goes():
    text = f"{HEADER}qubit[2] q; bit[2] c = measure q; while (!(!c[0] && c[1])) c = measure q;"
    assert "while (c[0] || !c[1]) {" in qbridge.dumps(text, "qasm3")


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.booleans())
def test_random_trees_do_the_same(seed, flat):
    random = Random(seed)

    def condition(depth):
        if depth and random.random() < 0.6:
            operator = random.choice(["and", "and", "or", "xor"])
            word = classical.binary(operator, condition(depth - 1), condition(depth - 1))
        else:
            word = random.choice(
                [bit(random.randrange(3)), classical.equals(Bits((0, 1)), random.randrange(4))]
            )
        return random.choice([word, classical.invert(word)])

    def tree(depth):
        if depth and random.random() < 0.75:
            return (If(condition(2), tree(depth - 1), tree(depth - 1)),)
        gate = standard("x", random.randrange(9))
        return random.choice([(), (), (gate,), (gate,), (gate, Measure(0, random.randrange(3)))])

    module = module_of([*[Measure(0, i) for i in range(3)], *tree(4)], 9, c=2, d=1)
    simplified = simplify_branches(module, flat=flat)
    for coins in range(24):
        ours, theirs = Shot(coins), Shot(coins)
        assert (follow(simplified, ours), ours.record) == (follow(module, theirs), theirs.record)
