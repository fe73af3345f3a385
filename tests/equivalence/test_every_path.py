"""Each way of deciding must catch each kind of difference that docs/verifying.md names."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate
from qiskit.quantum_info import Kraus

import qbridge
from qbridge import equivalent
from qbridge.api.equivalence import same_behaviour

F = Parameter("f")
DAMPING = Kraus([np.diag([1, 0.8]), np.array([[0, 0.6], [0, 0]])])


def in_a_corner(angle):
    """A rotation that only two of all the basis states see."""

    def add(circuit, width):
        controls = min(width, 16) - 1
        gate = RXGate(angle).control(controls, annotated=True)
        circuit.append(gate, [*range(1, controls + 1), 0])

    return add


def turned(angle):
    return lambda circuit, _: circuit.rx(angle, 0)


DIFFERENCES = {
    "an angle": (turned(0.3), turned(0.3 + 1e-6)),
    "an angle in a corner": (in_a_corner(0.3), in_a_corner(0.3 + 1e-6)),
    "a Pauli gate": (lambda c, _: c.id(0), lambda c, _: c.y(0)),
    "operands": (lambda c, _: c.cx(0, 1), lambda c, _: c.cx(1, 0)),
    "a small coefficient": (turned(1.0e-9 * F), turned(1.1e-9 * F)),
    "a large coefficient": (turned(1.0e12 * F), turned(1.000001e12 * F)),
    "a far kink": (turned(abs(F - 1000)), turned(1000 - F)),
}


def entangle(circuit, width, *, other_way):
    """The two ways are one unitary, but no gate of one cancels a gate of the other."""
    if other_way:
        circuit.h(range(width))
        circuit.cx(range(1, width), range(width - 1))
        circuit.h(range(width))
    else:
        circuit.cx(range(width - 1), range(1, width))


def ends(circuit, width):
    pass


def measures_all(circuit, width):
    circuit.measure(range(width), range(width))


def measures_one(circuit, width):
    circuit.measure(0, 0)


def branches(circuit, width):
    circuit.measure(2, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.h(0)


def resets_the_others(circuit, width):
    circuit.reset(range(1, width))


def has_noise(circuit, width):
    circuit.append(DAMPING, [0])


def loops(circuit, width):
    circuit.measure(2, 0)
    with circuit.while_loop((circuit.clbits[0], 1)):
        circuit.reset(2)
        circuit.ry(0.1, 2)
        circuit.measure(2, 0)


def uses_a_helper(circuit, width):
    circuit.add_register(helper := QuantumRegister(1, "helper"))
    circuit.cx(2, helper)
    circuit.t(helper)
    circuit.cx(2, helper)


def build(width, difference, ending, *, second):
    circuit = QuantumCircuit(QuantumRegister(width, "q"), ClassicalRegister(width, "c"))
    entangle(circuit, width, other_way=second)
    difference(circuit, width)
    if ending is uses_a_helper and not second:
        circuit.t(2)
    else:
        ending(circuit, width)
    return circuit


ENDINGS = [ends, measures_all, measures_one, branches, resets_the_others, has_noise, loops]


@pytest.mark.parametrize("kind", DIFFERENCES)
@pytest.mark.parametrize("ending", [*ENDINGS, uses_a_helper])
@pytest.mark.parametrize("width", [3, 9])
def test_matrices_random_states_and_branches(width, ending, kind):
    ours, theirs = DIFFERENCES[kind]
    first = build(width, ours, ending, second=False)
    assert not equivalent(first, build(width, theirs, ending, second=True))
    if kind != "a far kink":  # It takes 64 samples at each scale to say yes.
        assert equivalent(first, build(width, ours, ending, second=True))


@pytest.mark.parametrize("ending", [ends, measures_all, branches, resets_the_others, uses_a_helper])
def test_a_corner_of_many_qubits(ending):
    ours, theirs = DIFFERENCES["an angle in a corner"]
    first, second = build(14, ours, ending, second=False), build(14, theirs, ending, second=True)
    assert not equivalent(first, second)


@pytest.mark.parametrize("kind", [kind for kind in DIFFERENCES if "corner" not in kind])
@pytest.mark.parametrize("ending", ENDINGS)
def test_cancelling_at_any_width(ending, kind):
    def wide(difference, level):
        circuit = QuantumCircuit(30, 30)
        circuit.ry(0.4, range(30))
        circuit.crx(0.7, range(29), range(1, 30))
        if level is not None:
            circuit = transpile(circuit, basis_gates=["u", "cx"], optimization_level=level)
        difference(circuit, 30)
        circuit.rzz(0.5, range(0, 30, 2), range(1, 30, 2))
        ending(circuit, 30)
        return circuit

    ours, theirs = DIFFERENCES[kind]
    assert not equivalent(wide(ours, None), wide(theirs, 0))


@pytest.mark.parametrize("kind", ["a Pauli gate", "operands"])
@pytest.mark.parametrize("ending", [ends, measures_all, measures_one])
def test_tableaux(ending, kind, monkeypatch):
    monkeypatch.setattr("qbridge.equivalence.clifford._QUBITS_A_BATCH", 16)
    ours, theirs = DIFFERENCES[kind]

    def chain(difference, second):
        circuit = QuantumCircuit(40, 40)
        difference(circuit, 40)
        entangle(circuit, 40, other_way=second)
        # The difference is now in the last batch of qubits.
        circuit = circuit.reverse_bits()
        ending(circuit, 40)
        return circuit

    assert equivalent(chain(ours, False), chain(ours, True))
    assert not equivalent(chain(ours, False), chain(theirs, True))


@pytest.mark.parametrize("kind", [kind for kind in DIFFERENCES if "corner" not in kind])
def test_the_bits_from_all_zeros_in_a_broad_distribution(kind):
    def module(difference):
        circuit = QuantumCircuit(14, 14)
        circuit.rx(1.0, range(2))
        circuit.h(range(2, 14))
        circuit.cx(0, range(2, 14))
        difference(circuit, 14)
        circuit.measure(range(14), range(14))
        return qbridge.to_program(circuit)._module

    ours, theirs = map(module, DIFFERENCES[kind])
    assert not same_behaviour(ours, theirs, up_to_global_phase=False)


@pytest.mark.parametrize("ending", [ends, uses_a_helper])
@pytest.mark.parametrize("width", [3, 9, 14])
def test_a_global_phase(width, ending):
    first, second = (build(width, turned(0.3), ending, second=each) for each in (False, True))
    second.global_phase = 1e-6
    assert not equivalent(first, second)
    assert equivalent(first, second, up_to_global_phase=True)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_difference_far_below_the_tolerance_is_none(ending):
    first = build(6, turned(0.3), ending, second=False)
    assert equivalent(first, build(6, turned(0.3 + 3e-9), ending, second=True))
