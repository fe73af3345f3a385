import math

import pytest

import qbridge
from qbridge.ir.angles import Symbol, call, substitute, symbols_in

X, Y = Symbol("x"), Symbol("y")


def test_a_formula_has_the_value_of_the_same_arithmetic():
    formula = 1 - call("sin", Y / 3) * -X + 2 / call("**", X, Y)
    assert substitute(formula, {"x": 0.3, "y": 7.0}) == 1 - math.sin(7 / 3) * -0.3 + 2 / 0.3**7
    assert symbols_in([formula]) == ["y", "x"]


def test_symbols_are_replaced_all_at_once():
    assert substitute(X - Y, {"x": Y, "y": X}) == Y - X


def test_a_long_sum_stays_shallow():
    assert substitute(sum([X] * 10_000, Y), {"x": 1.0, "y": 0.5}) == 10_000.5


def test_a_formula_cannot_grow_without_bound():
    formula = X
    with pytest.raises(qbridge.LimitError):
        for _ in range(60):
            formula = formula * formula


def test_a_value_that_is_not_finite_is_an_error():
    with pytest.raises(qbridge.SourceError, match="no finite real value"):
        substitute(call("log", X), {"x": 0.0})
