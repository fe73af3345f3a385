"""Gate lowering, judged by matrices that Qiskit and SciPy compute."""

import subprocess
import sys
from itertools import product
from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2
from qiskit.quantum_info import Operator

import qbridge
from qbridge.errors import LimitError, UnsupportedError
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.angles import Symbol
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import (
    Controlled,
    DefinedGate,
    Inverse,
    MatrixGate,
    OpaqueGate,
    Power,
    StandardGate,
)
from qbridge.ir.instructions import Apply, Barrier, For
from qbridge.ir.operations import phase, standard
from qbridge.ir.walk import bind
from qbridge.passes.analysis.instruction_counts import check_one_shot
from qbridge.passes.losses.declarations import EVERYTHING
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target
from tests.support.branches import unitary_of
from tests.support.random_modules import module_of, random_operation

FEWEST = {GATES[name] for name in ("gphase", "h", "rz", "cx")}
ANGLES = (0.37, -1.9, 2.6, 0.81)


def target(native):
    return Target(
        name="the target", keeps=EVERYTHING, native=native, control=Control.FULL, symbols=True
    )


SMALL = target(FEWEST.__contains__)
STANDARD = target(lambda gate: isinstance(gate, StandardGate))
DEFINITIONS = target(lambda gate: gate in FEWEST or isinstance(gate, DefinedGate))


def apply(gate, *parameters):
    return Apply(gate, tuple(range(gate.num_qubits))[::-1], parameters, 7)


def lowered(operation, to=STANDARD):
    return lower(module_of([operation], len(operation.qubits)), to, synthesise).body


def assert_exact(operation, to, values=None):
    body, size = lowered(operation, to), len(operation.qubits)
    assert all(to.native(each.gate) and each.at == 7 for each in body)
    expected = unitary_of(bind((operation,), values or {}), size)
    np.testing.assert_allclose(unitary_of(bind(body, values or {}), size), expected, atol=1e-8)


@pytest.mark.parametrize("gate", GATES.values(), ids=repr)
def test_every_standard_gate_under_every_modifier(gate):
    angles = ANGLES[: gate.num_parameters]
    for modified in (gate, Inverse(gate), Controlled(gate, (1,)), Controlled(gate, (0, 1))):
        assert_exact(apply(modified, *angles), SMALL if modified.num_qubits < 5 else STANDARD)
    for exponent in (0.5, -0.3, 3.0, -2.0, 11.0):
        assert_exact(apply(Power(gate), exponent, *angles), STANDARD)
    assert_exact(apply(Power(Inverse(gate)), 0.5, *angles), STANDARD)
    assert_exact(apply(Power(gate), Symbol("e"), *angles), STANDARD, {"e": 2.3})


@pytest.mark.parametrize("name", ["gphase", "p", "cp", "rx", "crz", "xx_plus_yy", "xx_minus_yy"])
@pytest.mark.parametrize("angle", [0.4, pi, -pi, 2 * pi, -2 * pi, 5.0, 9.0, -14.0])
def test_a_root_takes_the_principal_branch_even_of_a_symbol(name, angle):
    gate = GATES[name]
    rest = ANGLES[1 : gate.num_parameters]
    assert_exact(apply(Power(gate), 0.3, angle, *rest), STANDARD)
    assert_exact(apply(Power(gate), 0.3, Symbol("a"), *rest), STANDARD, {"a": angle})


@pytest.mark.parametrize("name", ["u", "u2", "u3", "cu", "cu3"])
def test_a_root_of_a_general_gate_with_symbols(name):
    gate, names = GATES[name], "abcd"[: GATES[name].num_parameters]
    operation = apply(Power(gate), Symbol("e"), *map(Symbol, names))
    for row in product([0.0, pi, 0.7, -8.9], repeat=min(len(names), 3)):
        values = dict(zip(names, (*row, 2.2), strict=False))
        assert_exact(operation, STANDARD, {"e": 0.3, **values})


@pytest.mark.parametrize("name", ["u", "r", "rx", "ry", "p"])
def test_a_root_of_a_symbolic_turn_among_phases(name):
    a = Symbol("a")
    turn = standard(name, 0, parameters=[a, 0.4, a * 2][: GATES[name].num_parameters])
    inner = DefinedGate("inner", 1, ("a",), (phase(a / 2), turn))
    body = standard("t", 0), Apply(Inverse(inner), (0,), (a,)), standard("p", 0, parameters=[a])
    root = apply(Power(DefinedGate("g", 1, ("a",), body)), 0.3, Symbol("b"))
    for value in (0.0, 0.9, -7.5):
        assert_exact(root, STANDARD, {"b": value})


@pytest.mark.parametrize("inverse", [False, True])
def test_a_root_of_a_symbolic_gate_in_another_basis(inverse):
    into = standard("t", 0), standard("cx", 0, 1)
    turn = standard("ry", 1, parameters=[Symbol("a")])
    gate = DefinedGate("g", 2, ("a",), (*into, turn, into[1], standard("tdg", 0)))
    root = apply(Power(Inverse(gate) if inverse else gate), 0.3, Symbol("b"))
    assert_exact(root, STANDARD, {"b": 7.5})


@settings(max_examples=120)
@given(st.randoms(use_true_random=True), st.sampled_from([SMALL, STANDARD, DEFINITIONS]))
def test_random_nests_of_modifiers_and_definitions(random, to):
    operation = random_operation(random, 3, depth=3)
    body = lower(module_of([operation], 3), to, synthesise).body
    np.testing.assert_allclose(unitary_of(body, 3), unitary_of([operation], 3), atol=1e-7)
    pending = list(body)
    while pending:
        gate = pending.pop().gate
        assert to.native(gate)
        pending += gate.body if isinstance(gate, DefinedGate) else ()


def test_many_controls_with_a_symbol():
    assert_exact(apply(Controlled(GATES["u"], (1, 0, 1)), Symbol("a"), 0.2, 1.0), SMALL, {"a": 0.9})
    assert_exact(apply(Controlled(GATES["p"], (1, 1, 0)), Symbol("a")), SMALL, {"a": 0.9})


@pytest.mark.parametrize(
    ("operation", "names"),
    [
        (apply(Controlled(GATES["sy"], (1,))), "cry p"),
        (apply(Controlled(GATES["u"], (1,)), 1.0, 2.0, 3.0), "cu"),
        (apply(Controlled(GATES["cx"], (1,))), "ccx"),
        (apply(Controlled(GATES["x"], (0,))), "x cx x"),
        (apply(Controlled(GATES["rzz"], (1,)), 1.0), "cx crz cx"),
        (apply(Inverse(GATES["t"])), "tdg"),
        (apply(Power(GATES["x"]), 0.5), "sx"),
        (apply(Power(GATES["cz"]), -0.5), "csdg"),
        (apply(Power(GATES["t"]), 2.0**52 + 3), "p"),
        (apply(Power(GATES["h"]), 1e300), ""),
        (apply(Power(GATES["x"]), 1e15 + 1), "x"),
    ],
)
def test_output_is_short(operation, names):
    assert [each.gate.name for each in lowered(operation)] == names.split()


def test_a_huge_power_of_a_phase_keeps_every_digit():
    import mpmath

    (turn,) = lowered(apply(Power(GATES["p"]), 1e15 + 1, 0.1))
    with mpmath.workdps(60):
        expected = complex(mpmath.expj(mpmath.mpf(0.1) * (10**15 + 1)))
    assert np.exp(1j * turn.parameters[0]) == pytest.approx(expected, abs=1e-14)
    assert lowered(apply(Power(GATES["p"]), 3e15 + 1, pi / 3))[0].parameters == (pi * (1 / 3),)


def test_a_control_exposes_the_phase_of_a_definition():
    gate = DefinedGate("g", 1, (), (phase(pi), Barrier((0,))))
    body = lowered(apply(Controlled(gate, (1,))))
    assert body == (Barrier((0,)), standard("p", 1, parameters=[pi], at=7))


def test_the_inverse_of_a_loop_runs_backwards():
    turn = standard("rx", 0, parameters=[Symbol("i")])
    gate = DefinedGate("g", 1, (), (For(range(1, 4), (turn, standard("t", 0)), "i"),))
    assert_exact(apply(Inverse(gate)), STANDARD)


def test_a_definition_is_inlined_when_only_its_arguments_make_it_exact():
    turn = standard("rx", 0, parameters=[Symbol("a")])
    inner = DefinedGate("inner", 1, ("a",), (turn, standard("h", 0)))
    root = Apply(Power(inner), (0,), (0.5, Symbol("a")))
    gate = DefinedGate("g", 1, ("a",), (root,))
    assert_exact(apply(gate, 1.3), DEFINITIONS)
    with pytest.raises(UnsupportedError, match="'b' has no value"):
        lowered(apply(gate, Symbol("b")), DEFINITIONS)


@pytest.mark.parametrize("inner", ["rx(a)", "U(a, 1, 2)"])
def test_a_definition_is_inlined_when_its_power_needs_functions_that_the_target_lacks(inner):
    text = f'include "stdgates.inc"; gate g(a) r {{ pow(0.5) @ {inner} r; }} qubit q; g(7) q;'
    program = qbridge.loads(text, "qasm3")
    written = qasm2.loads(qbridge.dumps(program, "qasm2"))
    assert Operator(written).equiv(qbridge.unitary(program))


def test_a_program_that_needs_nothing_is_the_same_object():
    gate = DefinedGate("g", 1, (), (standard("h", 0),))
    module = module_of([apply(gate), standard("cx", 1, 0)], 2)
    assert lower(module, DEFINITIONS, synthesise) is module


def test_opaque_gates_are_refused_where_they_stand():
    opaque = OpaqueGate("pulse", 1, 0)
    with pytest.raises(UnsupportedError, match="the opaque gate 'pulse'") as caught:
        lowered(apply(DefinedGate("g", 1, (), (Apply(opaque, (0,), (), 3),))))
    assert caught.value._at == 7
    with pytest.raises(UnsupportedError, match="inverse or power of the opaque"):
        lowered(apply(Inverse(opaque)), target(lambda gate: gate is opaque))


def doubling(leaf, parameters=()):
    gate = DefinedGate("g", 1, parameters, leaf)
    for _ in range(60):
        calls = [Apply(gate, (0,), tuple(Symbol(p) + k for p in parameters)) for k in (1, 2)]
        gate = DefinedGate("g", 1, parameters, tuple(calls))
    return gate


PAIR = DefinedGate("pair", 1, (), (standard("h", 0), standard("t", 0)))
REPEAT = DefinedGate("repeat", 1, ("n",), (Apply(Power(PAIR), (0,), (Symbol("n"),)),))


@pytest.mark.parametrize(
    "operation",
    [
        apply(doubling((standard("x", 0),))),
        apply(doubling(())),
        apply(Controlled(Inverse(doubling((standard("x", 0),), ("a",))), (0,)), 1.0),
        apply(Power(PAIR), 1e12),
        apply(Power(Power(PAIR)), 1e6, 1e6),
        apply(REPEAT, 1e12),
        apply(Power(GATES["u"]), 1e30, 1.0, 2.0, 3.0),
        apply(DefinedGate("g", 1, (), (For(range(10**6), (For(range(10**6), PAIR.body),)),))),
        apply(Controlled(GATES["p"], (1,) * 5000), 1.0),
    ],
)
def test_blow_ups_are_counted_first(operation):
    with pytest.raises(LimitError) as caught:
        lowered(operation)
    assert caught.value._at == 7


def test_doubling_definitions_stay_folded_where_they_can():
    module = module_of([apply(doubling((standard("x", 0),)))], 1)
    assert len(lower(module, DEFINITIONS, synthesise).body) == 1
    with pytest.raises(LimitError, match="instructions"):
        check_one_shot(module)


def test_one_shot_counts_loops_and_definitions():
    assert check_one_shot(module_of([For(range(10), (apply(PAIR), standard("x", 0)))], 1)) == 30


def test_a_one_qubit_matrix_needs_no_synthesis():
    matrix = unitary_of([apply(GATES["u"], 1.0, 2.0, 3.0), phase(0.4)], 1)
    operation = apply(Controlled(MatrixGate(matrix), (1,)))
    body = lower(module_of([operation], 2), SMALL, None).body
    np.testing.assert_allclose(unitary_of(body, 2), unitary_of([operation], 2), atol=1e-12)


def test_the_pipeline_imports_no_numpy():
    code = "import sys, qbridge.passes.pipeline; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
