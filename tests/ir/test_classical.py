import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbridge.ir import classical
from qbridge.ir.classical import Bits, const, evaluate

PYTHONS = {
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": lambda a, b: a // b if b else -1,
    "mod": lambda a, b: a % b if b else a,
    "shl": operator.lshift,
    "shr": operator.rshift,
    "eq": operator.eq,
    "lt": operator.lt,
}


@pytest.mark.parametrize("name", PYTHONS)
@pytest.mark.parametrize("width", [1, 3])
def test_folding_never_changes_a_value(name, width):
    words = Bits(tuple(range(width))), Bits(tuple(range(width, 2 * width)))
    for a in range(2**width):
        for b in range(2**width):
            bits = [(a | b << width) >> i & 1 for i in range(2 * width)]
            for left in (words[0], const(a, width)):
                for right in (words[1], const(b, width)):
                    value = evaluate(classical.binary(name, left, right), bits)
                    assert value == PYTHONS[name](a, b) % 2**width


@given(st.integers(0, 255), st.integers(0, 13), st.integers(0, 13))
def test_a_slice_of_joined_words(value, first, last):
    first, last = sorted((first, last))
    low, high = Bits((0, 1, 2)), Bits((3, 4, 5, 6, 7))
    word = classical.concat([low, const(2, 2), classical.invert(high), low])
    whole = value % 8 | 2 << 3 | (31 - (value >> 3)) << 5 | value % 8 << 10
    bits = [value >> i & 1 for i in range(8)]
    part = classical.extract(word, first, last - first)
    assert evaluate(part, bits) == whole % 2**last >> first


def test_sign_extension_and_values_that_do_not_fit():
    assert evaluate(classical.resize(Bits((0, 1)), 4, signed=True), [0, 1]) == 0b1110
    assert classical.equals(Bits((0, 1)), 4) == classical.FALSE
