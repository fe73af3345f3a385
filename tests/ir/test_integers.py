"""Ranged integers against Python's."""

from itertools import product
from random import Random

import pytest

from qbridge.ir import integers
from qbridge.ir.classical import ON_INTEGERS, Bits
from qbridge.ir.integers import Word
from tests.support.branches import value_of

OPERATORS = ["add", "sub", "mul", "and", "or", "xor", "sdiv", "srem", "floordiv", "smod"]


def operand(random, start):
    signed = random.random() < 0.5
    low, high = sorted(random.randint(*integers.full_range(3, signed)) for _ in range(2))
    return low if low == high else Word(Bits((start, start + 1, start + 2)), low, high, signed)


def number(result, bits):
    if isinstance(result, int):
        return result
    value, width = value_of(result.bits, bits), result.bits.width
    value -= (result.signed and value >> width - 1) << width
    assert result.low <= value <= result.high
    return value


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_result_is_exact_and_within_its_range(operator):
    random = Random(operator)
    for _ in range(40):
        a, b = operand(random, 0), operand(random, 3)
        result = integers.operate(operator, a, b)
        for x, y in product(*[range(low, high + 1) for low, high in map(integers.bounds, (a, b))]):
            bits, expected = x % 8 + y % 8 * 8, ON_INTEGERS[operator](x, y)
            assert number(result, bits) == number(integers.narrowed(result), bits) == expected
            assert number(integers.wrapped(result, 2, signed=True), bits) == (expected + 2) % 4 - 2
            assert value_of(integers.less(a, b), bits) == (x < y)
            assert value_of(integers.equal(a, b), bits) == (x == y)
