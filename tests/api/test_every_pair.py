"""Random programs go from each form to each other one and back, and must stay what they were."""

import os
import re
import subprocess
import sys
from collections import defaultdict
from itertools import permutations

import pytest
from hypothesis import HealthCheck, Phase, assume, given, seed, settings
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

import qbridge
from tests.support import qiskit_circuits
from tests.support.branches import distribution
from tests.support.cqasm1_bits import places_in

LANGUAGES = ["cqasm", "cqasm1", "lambdaq", "toy", "qasm2", "qasm3"]
FORMS = [*LANGUAGES, "qiskit", "cirq"]
PAIRS = list(permutations(FORMS, 2))
EXAMPLES_A_PAIR = int(os.environ.get("QBRIDGE_EXAMPLES_A_PAIR", "4"))
_MOST_QUBITS = 13


def written(program, form):
    if form in LANGUAGES:
        return qbridge.dumps(program, form)
    return qbridge.to_qiskit(program) if form == "qiskit" else qbridge.to_cirq(program)


def read(held, form):
    return qbridge.to_program(held, language=form if form in LANGUAGES else None)


def for_some(circuits, pair):
    """Each pair gets circuits of its own."""

    def run(check):
        quick = settings(
            max_examples=EXAMPLES_A_PAIR,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        seed(PAIRS.index(pair))(quick(given(circuits)(check)))()

    return run


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
def test_a_unitary_survives(pair):
    # OpenQASM 2 has no global phase.
    exact = "qasm2" not in pair

    @for_some(qiskit_circuits.static_circuits(max_qubits=3, max_gates=5), pair)
    def check(circuit):
        program, expected = qbridge.to_program(circuit), Operator(circuit)
        for form in (*pair, pair[0]):
            program = read(written(program, form), form)
            found = Operator(qbridge.to_qiskit(program))
            assert found == expected if exact else found.equiv(expected), form
        assert qbridge.equivalent(circuit, program, up_to_global_phase=not exact)


def labels_of(program):
    return [f"{name}[{i}]" for name, size in program.bit_registers.items() for i in range(size)]


def renaming(program, held, form):
    """What each bit is called in the form. One that has no name there is always 0."""
    if form == "cqasm1":
        places = places_in(held).items()
        return {name if "[" in name else f"{name}[0]": f"b[{at}]" for name, at in places}
    if form == "lambdaq":
        return {label: f"result[{i}]" for i, label in enumerate(labels_of(program))}
    return {label: label for label in labels_of(program)}


def outcomes(program, labels):
    """Of (c, d), where `labels` are the present names of c[0], c[1] and d[0]."""
    module = program._module
    registers = [each for each in module.bit_registers if not each.hidden]
    bits = {f"{each.name}[{i}]": bit for each in registers for i, bit in enumerate(each.indices)}
    present = [label for label in labels if label in bits]
    found = defaultdict(float)
    for values, chance in distribution(module, [bits[label] for label in present]).items():
        c0, c1, d = (dict(zip(present, values, strict=True)).get(label, 0) for label in labels)
        found[c0 + 2 * c1, d] += chance
    return found


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
def test_a_distribution_survives(pair):
    @for_some(qiskit_circuits.dynamic_circuits(max_statements=2), pair)
    def check(circuit):
        program, expected = qbridge.to_program(circuit), qiskit_circuits.exact_outcomes(circuit)
        labels = labels_of(program)
        for form in (*pair, pair[0]):
            held = written(program, form)
            names = renaming(program, held, form)
            program, labels = read(held, form), [names.get(label) for label in labels]
            assume(program.num_qubits <= _MOST_QUBITS)
            qiskit_circuits.assert_same_outcomes(outcomes(program, labels), expected)


_HOSTILE = [
    *["measure", "gate", "if", "pi", "x", "H", "U", "q", "main", "result", "version", "qubit"],
    *["a b", "1st", "_", "é", "", "a\nx q[0];", "a\rb", 'a"b', "a'b", "*/", "-}", "a\\", "c[0]"],
    *["a\u2028b", "a\0b", "{0}", "$0", "n" * 300],
]


@pytest.mark.parametrize("form", FORMS)
def test_hostile_names_change_nothing(form):
    for name, other in zip(_HOSTILE, [*_HOSTILE[1:], _HOSTILE[0]], strict=True):
        inner = QuantumCircuit(2, name=name or None)
        inner.ry(Parameter(other), 0)
        inner.cx(0, 1)
        circuit = QuantumCircuit(QuantumRegister(2, name), ClassicalRegister(2, other), name=name)
        circuit.append(inner.to_gate(label=other), [1, 0])
        circuit.assign_parameters([1.0], inplace=True)
        circuit.ry(0.3, 0)
        circuit.barrier(label=name)
        circuit.measure([0, 1], [0, 1])
        module = read(written(qbridge.to_program(circuit), form), form)._module
        (register,) = [each for each in module.bit_registers if not each.hidden]
        found = {(a + 2 * b,): p for (a, b), p in distribution(module, register.indices).items()}
        expected = qiskit_circuits.exact_outcomes(circuit, [other])
        qiskit_circuits.assert_same_outcomes(found, expected)


@pytest.mark.parametrize("form", FORMS)
def test_a_free_symbol_is_kept_or_refused_by_name(form):
    circuit = QuantumCircuit(1)
    circuit.rx(2 * Parameter("theta"), 0)
    if form not in ("qasm3", "qiskit", "cirq"):
        with pytest.raises(qbridge.UnsupportedError, match="theta"):
            written(circuit, form)
        return
    back = qbridge.to_qiskit(read(written(circuit, form), form))
    assert Operator(back.assign_parameters({"theta": 0.4})) == Operator(
        circuit.assign_parameters([0.4])
    )


_WRITE_EVERY_FORM = f"""
import qbridge
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import random_unitary

bits = [ClassicalRegister(2, name) for name in ("z z", "if", "a")]
circuit = QuantumCircuit(QuantumRegister(2, "x"), QuantumRegister(2, "pi"), *bits)
for index, name in enumerate(["one", "two", "one", "h"]):
    inner = QuantumCircuit(2, name=name, global_phase=0.1)
    inner.rzx(index + 0.5, 0, 1)
    circuit.append(inner.to_gate().control(1, annotated=True), [index, (index + 1) % 4, index - 1])
circuit.append(UnitaryGate(random_unitary(4, seed=1)), [3, 1])
circuit.measure([0, 1, 2, 3, 0], [5, 1, 3, 0, 2])
with circuit.if_test(expr.logic_or(expr.less(bits[0], bits[1]), bits[2][1])) as otherwise:
    circuit.reset(1)
    circuit.measure(2, 4)
with otherwise:
    circuit.iswap(0, 3)
for language in {LANGUAGES}:
    print(qbridge.dumps(circuit, language))
print(repr(qbridge.to_cirq(circuit)))
"""


def test_the_output_is_the_same_on_every_run():
    def output(hash_seed):
        environment = {**os.environ, "PYTHONHASHSEED": hash_seed}
        command = [sys.executable, "-c", _WRITE_EVERY_FORM]
        return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout

    first = output("1")
    assert re.search(rb"version 3\.0.*version 1\.0.*OPENQASM 3.*cirq\.Circuit", first, re.DOTALL)
    assert output("2") == first
