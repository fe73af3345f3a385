import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qbridge.execution.shots.epilogue import run_epilogue, split_epilogue
from qbridge.ir.classical import bit
from qbridge.ir.instructions import Assign, If, Measure, Print
from qbridge.ir.operations import standard
from tests.support.branches import value_of
from tests.support.random_modules import random_word

COPY = Assign((1,), bit(0))


def test_only_what_nothing_later_touches_can_wait():
    gate = standard("x", 0)
    assert split_epilogue((COPY, gate, Measure(0, 2))) == ((gate, Measure(0, 2)), (COPY,))
    for later in (Measure(0, 0), Measure(0, 1), If(bit(1), (gate,))):
        assert split_epilogue((COPY, later)) == ((COPY, later), ())


def test_prints_keep_their_order():
    body = (Print("a", bit(0)), Print("q", None, (0,)), Print("b", bit(0)))
    assert split_epilogue(body) == (body[:2], body[2:])


@given(st.integers(0, 10**6))
def test_any_expression_on_all_shots_at_once(seed):
    word = random_word(random.Random(seed), range(4), 3, 3)
    bits = np.array([[shot >> i & 1 for i in range(4)] for shot in range(16)], dtype=np.uint8)
    lines = [[] for _ in range(16)]
    block = (If(bit(3), (Print("w", word),), (Assign((2, 0, 1), word),)),)
    run_epilogue(block, bits, lines, np.arange(16))
    values = [value_of(word, shot) for shot in range(16)]
    assert lines == [[]] * 8 + [[("w", value)] for value in values[8:]]
    assert (bits[:8, [2, 0, 1]] @ [1, 2, 4]).tolist() == values[:8]
