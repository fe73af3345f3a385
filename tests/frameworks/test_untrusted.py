"""Text is never run, a user's exception gets a place, and no output shares state with a Program.

`tests/test_fuzzing.py` tries every stored string field.
"""

import gc
import json
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, ModuleType

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterVector
from qiskit.quantum_info import Kraus, Operator, random_unitary
from sympy.parsing import sympy_parser

import qbridge
from qbridge.cli.saved_circuits import read_cirq_json
from qbridge.frameworks.cirq.json_format import Reader

A, B = cirq.LineQubit.range(2)
T = sympy.Symbol("t")


@pytest.fixture
def no_parsing(monkeypatch):
    parsed = []
    monkeypatch.setattr(sympy_parser, "parse_expr", lambda text, **_: parsed.append(text))
    yield
    assert not parsed


@pytest.mark.parametrize("name", ["gamma", "N", "print(1)"])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda op: op,
        lambda op: cirq.CircuitOperation(cirq.FrozenCircuit.from_moments(op.with_tags("x")), 2),
    ],
)
def test_a_resolvers_text_is_the_name_of_a_symbol(no_parsing, wrap, name):
    inner = cirq.FrozenCircuit(cirq.rx(sympy.sin(T))(A))
    circuit = cirq.Circuit.from_moments(
        wrap(cirq.CircuitOperation(inner, param_resolver={"t": name}))
    )
    converted = qbridge.to_qiskit(circuit)
    assert [each.name for each in converted.parameters] == [name]
    assert cirq.parameter_names(qbridge.to_cirq(converted)) == {name}


@pytest.mark.parametrize(
    "formula", ["print(x)", "x(y)", "(x)(y)", "x.real", "x & z", "x if y else x"]
)
def test_a_boolean_formula_holds_only_its_variables_and_operators(no_parsing, formula):
    gate = cirq.BooleanHamiltonianGate(["x", "y"], [formula], 0.3)
    with pytest.raises(qbridge.SourceError, match=r"not a Boolean formula.*moment 0"):
        qbridge.to_qiskit(cirq.Circuit.from_moments(gate(A, B)))


def test_a_boolean_hamiltonian_converts_and_comes_back():
    circuit = cirq.Circuit(cirq.BooleanHamiltonianGate(["x", "y"], ["x & ~(y ^ x)"], 0.3)(A, B))
    assert Operator(qbridge.to_qiskit(circuit)) == Operator(circuit.unitary([B, A]))
    assert qbridge.to_cirq(qbridge.to_qiskit(circuit)) == circuit


def test_every_gate_and_operation_that_cirq_can_save_is_read():
    parts = cirq.Gate | cirq.Operation | cirq.Qid | cirq.Moment | cirq.AbstractCircuit
    tried = 0
    for path in (Path(cirq.__file__).parent / "protocols" / "json_test_data").glob("*.json"):
        data = json.loads(text := path.read_text(encoding="utf-8"))
        kind = getattr(cirq, path.stem, None)
        if isinstance(kind, type) and issubclass(kind, parts):
            assert Reader(qbridge.Limits()).build(data) == cirq.read_json(json_text=text), path.stem
            tried += 1
    assert tried > 50


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.25", '"text"', "'exponent' of 'XPowGate' cannot be text"),
        ("0.25", "[]", "'exponent' of 'XPowGate' has a wrong type"),
        ('"XPowGate"', '"pandas.DataFrame"', "not a part of Cirq's circuits"),
        ('"exponent"', '"power"', "raised TypeError"),
    ],
)
def test_an_error_in_a_json_file_points_at_its_object(old, new, message):
    text = cirq.to_json(cirq.Circuit(cirq.H(A).with_tags("{"), cirq.X(A) ** 0.25), indent=2)
    with pytest.raises(qbridge.QBridgeError, match=message) as raised:
        read_cirq_json(
            text.replace(old, new).replace('"power": 1.0', '"exponent": 1.0'),
            "c.json",
            qbridge.Limits(),
        )
    assert raised.value.file == "c.json"
    assert text.split("\n")[raised.value.line].strip() == '"cirq_type": "XPowGate",'


def test_a_json_file_keeps_the_index_of_a_condition():
    measure, first = cirq.measure(A, key="k"), cirq.KeyCondition(cirq.MeasurementKey("k"), 0)
    circuit = cirq.Circuit(measure, measure, cirq.X(B).with_classical_controls(first))
    assert read_cirq_json(cirq.to_json(circuit), "c.json", qbridge.Limits()) == circuit


def failing_cirq_gate(method):
    def fail(*_, **__):
        raise KeyError("mine")

    return type("Broken", (cirq.testing.SingleQubitGate,), {method: fail})()


def failing_qiskit_gate(method):
    def fail(*_, **__):
        raise KeyError("mine")

    return type("Broken", (Gate,), {method: fail})("broken", 1, [])


@pytest.mark.parametrize(
    ("gate", "place"),
    [
        *[(failing_cirq_gate(m), "moment 1") for m in ("_decompose_", "_unitary_", "_kraus_")],
        *[(failing_qiskit_gate(m), r"circuit.data\[1\]") for m in ("_define", "__array__")],
    ],
)
def test_an_exception_from_a_users_gate_gets_a_place(gate, place):
    if isinstance(gate, cirq.Gate):
        circuit = cirq.Circuit.from_moments(cirq.H(A), gate(A))
    else:
        circuit = QuantumCircuit(1)
        circuit.h(0)
        circuit.append(gate, [0], copy=False)
    with pytest.raises(
        qbridge.SourceError, match=f"(?i)'broken' raised KeyError.*{place}"
    ) as raised:
        qbridge.to_program(circuit)
    assert isinstance(raised.value.__cause__, KeyError)
    with pytest.raises(qbridge.SourceError, match=r"'mine' in gates=.*raised KeyError"):
        qbridge.loads("OPENQASM 3; qubit q; mine q;", gates={"mine": gate})


def mutable_parts(root):
    """Every array, list, dict and set that can be reached, but through classes and modules."""
    seen, pending = {}, [root]
    while pending:
        value = pending.pop()
        shared_by_all = type | ModuleType | FunctionType | BuiltinFunctionType | str | cirq.Qid
        if id(value) not in seen and not isinstance(value, shared_by_all):
            seen[id(value)] = value
            pending += gc.get_referents(value)
            if isinstance(value, QuantumCircuit):
                pending += [value.metadata, *[(each.operation, each.params) for each in value.data]]
    return [each for each in seen.values() if isinstance(each, np.ndarray | list | dict | set)]


def with_arrays(framework):
    matrix = random_unitary(2, seed=1).data
    if framework == "cirq":
        return cirq.Circuit(cirq.MatrixGate(matrix)(A), cirq.amplitude_damp(0.2)(A))
    circuit = QuantumCircuit(1, metadata={"runs": [1]})
    circuit.unitary(matrix, 0)
    if framework == "noisy qiskit":
        circuit.append(Kraus(list(cirq.kraus(cirq.amplitude_damp(0.2)))), [0])
    return circuit


@pytest.mark.parametrize("framework", ["cirq", "qiskit", "noisy qiskit"])
def test_nothing_shares_mutable_state_with_a_program(framework):
    program = qbridge.to_program(given := with_arrays(framework))
    handed = [given, qbridge.to_qiskit(program), qbridge.to_cirq(program)]
    handed += [program.qubit_registers, qbridge.run(program, shots=1)]
    if framework == "qiskit":
        handed += [qbridge.unitary(program), qbridge.statevector(program)]
    own = mutable_parts(program)
    assert any(isinstance(each, np.ndarray) for each in own)
    for theirs in mutable_parts(handed):
        for ours in own:
            arrays = isinstance(ours, np.ndarray) and isinstance(theirs, np.ndarray)
            assert ours is not theirs and not (arrays and np.shares_memory(ours, theirs))


def rotations(names):
    return cirq.Circuit(cirq.rx(sympy.Symbol(name))(A) for name in names)


def test_a_high_index_makes_no_long_vector():
    converted = qbridge.to_qiskit(rotations(f"v{i}[99999]" for i in range(300)))
    assert len(converted.parameters) == 300
    assert not any(hasattr(each, "vector") for each in converted.parameters)


def test_vectors_that_the_order_needs_are_counted():
    assert [each.name for each in qbridge.to_qiskit(rotations(["v[2000]", "v[3]"])).parameters] == [
        "v[3]",
        "v[2000]",
    ]
    with pytest.raises(qbridge.LimitError, match="vectors are long"):
        qbridge.to_qiskit(rotations(f"v{i}[{n}]" for i in range(300) for n in (20, 199_999)))


def test_the_users_long_vector_still_binds():
    vector, circuit = ParameterVector("v", 3000), QuantumCircuit(1)
    circuit.rx(vector[2500], 0)
    back = qbridge.to_qiskit(qbridge.to_cirq(circuit))
    assert back.assign_parameters({vector[2500]: 0.5}).data[0].params == [0.5]
