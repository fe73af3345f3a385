"""Bit logic against Python's integers."""

from itertools import product
from random import Random
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbridge.ir import classical
from qbridge.ir.classical import Bits
from qbridge.ir.instructions import Assign
from qbridge.passes.losses.declarations import EVERYTHING
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target
from tests.support.branches import value_of
from tests.support.random_modules import module_of, random_word

TARGET = Target(name="the target", keeps=EVERYTHING, native=bool, control=Control.BIT_LOGIC)


def after(block, bits):
    for each in block:
        value = value_of(each.value, bits)
        for place, index in enumerate(each.bits):
            bits = bits & ~(1 << index) | (value >> place & 1) << index
    return bits


def assert_same(assignment, width, inputs):
    lowered = lower(module_of([assignment], 0, v=width), TARGET, None).body
    assert all(len(each.bits) == 1 for each in lowered)
    for bits in inputs:
        assert after(lowered, bits) % (1 << width) == after([assignment], bits)


@pytest.mark.parametrize("operator", get_args(classical.BinaryOperator))
def test_every_operator_in_place(operator):
    for width, inputs in ((3, range(64)), (12, Random(1).sample(range(1 << 24), 20))):
        left, right = Bits(tuple(range(width))), Bits(tuple(range(width, 2 * width)))
        constants = [classical.const(value, width) for value in (0, 1, 2, 4, 5, -1)]
        for a, b in [(left, right), *product([left], constants), *product(constants, [left])]:
            word = classical.binary(operator, a, b)
            assert_same(Assign(left.indices[: word.width], word), 2 * width, inputs)


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(1, 6))
def test_random_expressions_into_the_bits_that_they_read(seed, width):
    random = Random(seed)
    word = random_word(random, range(6), width, 4, signed=True)
    assert_same(Assign(tuple(random.sample(range(6), width)), word), 6, range(0, 64, 3))
