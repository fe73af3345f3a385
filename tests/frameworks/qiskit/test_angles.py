import pytest
from hypothesis import example, given
from qiskit.circuit import Parameter

from qbridge.frameworks.qiskit import angles
from qbridge.ir.angles import substitute
from tests.support.qiskit_circuits import formulas

T, U = Parameter("t"), Parameter("u")
VALUES = {"t": 0.37, "u": 0.81}


def gone(expression):
    raise AttributeError("_qpy_replay")


@given(formulas([T, U]))
@example(T - T - 1)
@example(2 / (T + 1) - (T + 1) ** (U * 2) + 3 ** (T - U))
@example(T / (U + 2) - U ** (T + 1) + (1 - U.sin()))
@example(T.arcsin() - U.arccos() / T.arctan() + (T * U).tan().exp() * U.log())
@example(abs(T - U) * (T - U).sign() + T.conjugate().cos())
def test_the_private_and_the_public_route_give_qiskits_value(formula):
    expected = pytest.approx(formula.bind_all({T: VALUES["t"], U: VALUES["u"]}), abs=1e-12)
    assert substitute(angles.import_angle(formula), VALUES) == expected
    if not formula.is_symbol():
        assert substitute(angles._replayed(formula), VALUES) == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(angles, "_replayed", gone)
        assert substitute(angles.import_angle(formula), VALUES) == expected
