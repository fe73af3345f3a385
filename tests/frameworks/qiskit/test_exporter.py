import io
import pickle
from dataclasses import replace
from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit import circuit as qk
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

import qbridge
from qbridge.frameworks.qiskit import standard_gates as qiskit_standard
from qbridge.frameworks.qiskit.exporting.circuit import export_circuit
from qbridge.ir import classical
from qbridge.ir.angles import OPERATORS, Symbol, call, substitute
from qbridge.ir.classical import Bits, bit
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, DefinedGate, Inverse, OpaqueGate, Power
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Delay,
    DurationOf,
    For,
    If,
    Measure,
    Print,
    Verbatim,
)
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.module import Module, Register
from qbridge.ir.operations import phase, standard
from tests.support.distributions import on_aer
from tests.support.qiskit_circuits import symbolic_circuits

T = Symbol("t")


def program(*body, qubits=2, bits=0, **fields):
    registers = (Register("c", range(bits)),) if bits else ()
    return Module(qubits, bits, (Register("q", range(qubits)),), registers, body, **fields)


def test_the_circuit_is_as_a_user_would_write_it():
    module = program(
        phase(0.5),
        standard("h", 0),
        Apply(Controlled(GATES["x"], (0,)), (1, 0)),
        Apply(Controlled(GATES["x"], (1, 1, 1)), (3, 0, 1, 2)),
        phase(0.25),
        Delay((0, 1), ((5, "dt"),)),
        Print("q", None, (0,)),
        Measure(0, 1),
        If(bit(1), (standard("z", 1),)),
        qubits=4,
        bits=2,
    )
    expected = QuantumCircuit(4, 2, global_phase=0.75)
    expected.h(0)
    expected.cx(1, 0, ctrl_state=0)
    expected.mcx([3, 0, 1], 2)
    expected.barrier(0, 1, label="joint delay")
    expected.delay(5, [0, 1])
    expected.measure(0, 1)
    with expected.if_test((expected.clbits[1], True)):
        expected.z(1)
    circuit = export_circuit(module)
    assert circuit == expected and circuit.metadata == {}
    assert str(circuit.draw()) == str(expected.draw())
    assert circuit.compose(circuit) == expected.compose(expected)


@pytest.mark.parametrize("name", ["swap", "cx_o0", "qft", "save_state", "unitary", "barrier"])
def test_a_users_gate_with_a_name_of_qiskits_keeps_its_meaning_on_aer(name):
    gate = DefinedGate(name, 2, (), (standard("x", 1),))
    module = program(Apply(gate, (0, 1)), Measure(0, 0), Measure(1, 1), bits=2)
    assert on_aer(export_circuit(module), ["c"], 4) == {(2,): 1}


def test_definitions_stay_named_and_bind_under_modifiers():
    loop = For(range(1, 3), (standard("rx", 1, parameters=[Symbol("i") * Symbol("a")]),), "i")
    gate = DefinedGate(
        "g", 2, ("a",), (phase(Symbol("a")), loop, Barrier((0,)), standard("cx", 1, 0))
    )
    body = (
        Apply(gate, (0, 1), (2 * T,)),
        Apply(gate, (2, 1), (2 * T,)),
        Apply(Inverse(gate), (2, 0), (T,)),
        Apply(Controlled(gate, (0,)), (1, 2, 0), (T + 1,)),
        Apply(Controlled(GATES["ry"], (1, 0)), (1, 2, 0), (T,)),
        Apply(Controlled(GATES["gphase"], (1, 0)), (1, 2), (T,)),
        Apply(Power(gate), (1, 2), (2.0, T)),
    )
    circuit = export_circuit(program(*body, qubits=3, parameters=("t",)))
    assert [each.name for each in circuit.data[:4]] == ["g", "g", "g_dg", "cg_o0"]
    file = io.BytesIO()
    qpy.dump(circuit, file)
    copies = [circuit, pickle.loads(pickle.dumps(circuit)), *qpy.load(io.BytesIO(file.getvalue()))]
    for copy in copies:
        expected = matrix_of(DefinedGate("whole", 3, ("t",), body), [0.7])
        np.testing.assert_allclose(Operator(copy.assign_parameters([0.7])), expected, atol=1e-10)


@pytest.mark.parametrize("name", OPERATORS)
def test_each_operator_of_a_formula_goes_there_and_back(name):
    formula = call(name, *[T / 3, 0.4 - T][: 2 if name in "+ * / **" else 1])
    circuit = export_circuit(program(standard("rx", 0, parameters=[formula]), parameters=("t",)))
    (returned,) = qbridge.to_program(circuit)._module.body
    expected = pytest.approx(substitute(formula, {"t": 0.9}), abs=1e-14)
    assert circuit.assign_parameters([0.9]).data[0].params[0] == expected
    assert substitute(returned.parameters[0], {"t": 0.9}) == expected


def test_long_sums_products_and_quotients_keep_their_values():
    names = tuple(f"a{i}" for i in range(200))
    first, second = (call("+", *map(Symbol, names[i : i + 100])) for i in (0, 100))
    short = call("+", *map(Symbol, names[95:105]))
    formula = first / 3 - 2 * second + Symbol("a0") * second + short * (short + 1) / first
    module = program(standard("rx", 0, parameters=[formula]), phase(first), phase(second))
    values = {name: 0.01 * i for i, name in enumerate(names)}
    circuit = export_circuit(replace(module, parameters=names)).assign_parameters(values)
    assert circuit.data[0].params[0] == pytest.approx(substitute(formula, values), abs=1e-10)
    assert circuit.global_phase == pytest.approx(199 % (2 * pi), abs=1e-10)


def test_a_huge_global_phase_keeps_its_value():
    assert np.exp(1j * export_circuit(program(phase(1e15))).global_phase) == pytest.approx(
        np.exp(1e15j)
    )


def test_gates_that_qiskit_lacks_become_its_own():
    circuit = export_circuit(program(standard("sy", 0), standard("sqrt_iswap", 0, 1)))
    assert [each.name for each in circuit.data] == ["ry", "xx_plus_yy"]


def test_elements_of_a_vector_bind_in_the_order_of_their_numbers():
    names = tuple(f"v[{i}]" for i in range(11))
    body = [standard("rx", 0, parameters=[Symbol(name)]) for name in names]
    circuit = export_circuit(program(*body, parameters=names))
    assert tuple(each.name for each in circuit.parameters) == names


def test_a_loops_variable_hides_a_parameter_of_its_name():
    turn = standard("rx", 0, parameters=[T])
    loops = For((1, 1, 2), (turn, For(range(3, 4), (turn,), "t")), "t")
    module = program(turn, loops, Measure(0, 0), bits=1, parameters=("t",))
    circuit = export_circuit(module).assign_parameters({"t": 5 * pi - 13})
    assert on_aer(circuit, ["c"], 50) == {(1,): 1}


def test_plain_conditions_are_readable_by_qiskits_exporters():
    flip = (standard("x", 1),)
    whole = export_circuit(program(If(classical.equals(Bits((0, 1)), 2), flip), bits=2))
    assert "if (c == 2) x q[1];" in qasm2.dumps(whole)
    assert "if (c == 1) x q[1];" in qasm2.dumps(export_circuit(program(If(bit(0), flip), bits=1)))
    single = export_circuit(program(If(classical.invert(bit(1)), flip), bits=2))
    assert "if (!c[1])" in qasm3.dumps(single)


@pytest.mark.parametrize("value", [0, 1 << 35, 1 << 69])
def test_tests_of_a_wide_register_are_right_on_aer(value):
    word = Bits(tuple(range(70)))
    ones = [Measure(0, i) for i in range(70) if value >> i & 1]
    tests = [classical.equals(word, 1 << 35), classical.nonzero(word)]
    branches = [If(test, (standard("x", 1 + i),)) for i, test in enumerate(tests)]
    body = standard("x", 0), *ones, *branches, Measure(1, 0), Measure(2, 1)
    expected = value | (value == 1 << 35) | (value != 0) << 1
    assert on_aer(export_circuit(program(*body, qubits=3, bits=70)), ["c"], 2) == {(expected,): 1}


@pytest.mark.parametrize("busy", [0, 2])
def test_blocks_that_touch_no_qubit_run_on_aer(busy):
    store = If(bit(0), (Assign((1,), classical.TRUE), If(bit(1), (Assign((2,), bit(1)),))))
    body = standard("x", busy), Measure(busy, 0), store, If(bit(0), ()), For(range(2), ())
    assert on_aer(export_circuit(program(*body, qubits=3, bits=3)), ["c"], 4) == {(7,): 1}


@pytest.mark.parametrize("level", [1, 2, 3])
@pytest.mark.parametrize("gates", [(), (standard("x", 0),) * 2])
def test_a_store_stays_inside_its_branch_after_optimisation(level, gates):
    never = If(bit(0), (*gates, Assign((1,), classical.TRUE)))
    circuit = export_circuit(program(Measure(0, 0), never, Measure(1, 2), bits=3))
    optimised = transpile(circuit, target=AerSimulator().target, optimization_level=level)
    assert on_aer(optimised, ["c"], 4) == {(0,): 1}


def test_text_for_a_back_end_is_a_labelled_barrier():
    (instruction,) = export_circuit(program(Verbatim("asm", "Spin", "pulse 3"))).data
    assert (instruction.name, instruction.label) == ("barrier", "asm(Spin)")
    assert len(instruction.qubits) == 2


def test_an_error_model_is_left_out_with_a_warning():
    with pytest.warns(qbridge.QBridgeWarning, match="error model"):
        export_circuit(program(depolarizing=0.1))


def test_calibrations_are_left_out_with_a_warning():
    with pytest.warns(qbridge.QBridgeWarning, match="calibrations"):
        assert not export_circuit(program(Verbatim("openqasm", "defcal", "defcal x $0 {}"))).data


def test_a_loop_over_huge_values_is_counted_or_refused():
    huge = range(2**70, 2**70 + 2)
    counted = export_circuit(program(For(huge, (standard("x", 0),), "t")))
    assert counted.data[0].operation.params[0] == range(2)
    with pytest.raises(qbridge.UnsupportedError, match="64 bits"):
        export_circuit(program(For(huge, (standard("rx", 0, parameters=[T]),), "t")))


def test_an_opaque_gate_has_no_definition():
    circuit = export_circuit(program(Apply(OpaqueGate("pulse", 1, 1), (1,), (0.5,))))
    operation = circuit.data[0].operation
    assert (operation.name, operation.params, operation.definition) == ("pulse", [0.5], None)


def test_a_physical_program_names_the_devices_qubits():
    module = replace(program(standard("x", 5), qubits=6, physical=True), qubit_registers=())
    assert "x $5;" in qasm3.dumps(export_circuit(module))


@pytest.mark.parametrize("duration", [((0.5, "dt"),), ((1e30, "dt"),), ((1, DurationOf(())),)])
def test_times_that_qiskit_cannot_hold_are_refused(duration):
    with pytest.raises(qbridge.UnsupportedError, match="Qiskit cannot hold"):
        export_circuit(program(Delay((0,), duration)))


def test_definitions_that_double_are_counted_before_they_are_built():
    gate = GATES["x"]
    for level in range(60):
        gate = DefinedGate(f"g{level}", 1, (), (Apply(gate, (0,)),) * 2)
    with pytest.raises(qbridge.LimitError, match="instructions"):
        export_circuit(program(Apply(gate, (0,))))


@settings(max_examples=10)
@given(symbolic_circuits())
def test_the_public_route_builds_the_same_circuit(circuit):
    module = qbridge.to_program(circuit)._module
    fast = export_circuit(module)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(qiskit_standard, "APPENDER", qiskit_standard.public_appender())
        assert export_circuit(module) == fast


def test_the_public_route_is_taken_once_a_private_attribute_is_gone(monkeypatch):
    monkeypatch.setattr(qiskit_standard, "public_appender", lambda: "public")
    assert qiskit_standard.fastest_appender() != "public"
    monkeypatch.delattr(qk.library.RXGate, "_standard_gate")
    monkeypatch.delattr(qk.Instruction, "_standard_gate", raising=False)
    assert qiskit_standard.fastest_appender() == "public"
