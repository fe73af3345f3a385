"""The examples give the distributions that theory does, on Aer and on Cirq's simulator."""

import pytest

import qbridge
from tests.support.corpus import EXAMPLES
from tests.support.distributions import assert_distribution, on_aer, on_cirq

EXPECTED = {
    "bell.toy": {(0,): 0.5, (3,): 0.5},
    "teleport.toy": {
        (phase, flip, received): (0.64 if received else 0.36) / 4
        for phase in (0, 1)
        for flip in (0, 1)
        for received in (0, 1)
    },
    "rounded_matrix.toy": {(0, 1): 0.5, (1, 1): 0.5},
    "grover.toy": {(found,): 121 / 128 if found == 6 else 1 / 128 for found in range(8)},
}


@pytest.mark.parametrize("name", EXPECTED)
def test_on_aer(name):
    registers = qbridge.load(EXAMPLES / name).bit_registers
    assert_distribution(on_aer(qbridge.from_toy(EXAMPLES / name), registers), EXPECTED[name], 2000)


@pytest.mark.parametrize("name", EXPECTED)
def test_on_cirq(name):
    registers = qbridge.load(EXAMPLES / name).bit_registers
    assert_distribution(on_cirq(qbridge.to_cirq(EXAMPLES / name), registers), EXPECTED[name], 400)


def test_print_gives_the_value_of_that_moment():
    text = """
        qubit a = |0>;
        define gate SHOW for p { print p; measure p => v; print v; };
        repeat 2 { gate X => a; gate SHOW => a; if v == 1 { print v; }; };"""
    for shot in qbridge.run(text, shots=3, seed=1).printed:
        assert list(shot) == [pytest.approx({"1": 1}), 1, 1, pytest.approx({"0": 1}), 0]
