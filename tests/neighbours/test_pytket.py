"""What pytket writes for Quantinuum reads back to pytket's own matrices."""

import random

import numpy as np
import pytest
from pytket import Circuit, OpType
from pytket.circuit import Op, if_not_bit, reg_geq, reg_lt
from pytket.qasm.qasm import QASMUnsupportedError, circuit_to_qasm_str
from qiskit.quantum_info import Operator

import qbridge

pytestmark = pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")


def shapes():
    """Each gate that pytket exports: its type, and its numbers of qubits and of angles."""
    for kind in OpType.__members__.values():
        for width, count in ((w, c) for w in range(1, 6) for c in range(4)):
            try:
                Op.create(kind, [0.1] * count)
                circuit = Circuit(width).add_gate(kind, [0.1] * count, list(range(width)))
                circuit.get_unitary()
                circuit_to_qasm_str(circuit, header="hqslib1")
            except (RuntimeError, ValueError, TypeError, IndexError, QASMUnsupportedError):
                continue
            if kind != OpType.Phase:
                yield kind, width, count


SHAPES = list(shapes())


def assert_reads_back(circuit, header="hqslib1", *, with_phase=False):
    text = circuit_to_qasm_str(circuit, header=header)
    ours = Operator(qbridge.to_qiskit(text)).reverse_qargs()
    theirs = Operator(circuit.get_unitary())
    # pytket leaves out the phase of each gate that it has to define.
    assert ours == theirs if with_phase and "\ngate " not in text else ours.equiv(theirs), text


def test_the_sweep_finds_the_gates():
    kinds = {kind for kind, _, _ in SHAPES}
    assert kinds >= {OpType.PhasedX, OpType.ZZMax, OpType.TK2, OpType.FSim, OpType.CnX}


@pytest.mark.parametrize(("kind", "width", "count"), SHAPES, ids=lambda x: getattr(x, "name", x))
def test_every_gate(kind, width, count):
    angles = [0.31, -0.77, 0.58][:count]
    circuit = Circuit(width).add_gate(kind, angles, list(reversed(range(width))))
    # TK1 is written as u3, which has another phase.
    assert_reads_back(circuit, with_phase=kind != OpType.TK1)


@pytest.mark.parametrize("seed", range(20))
def test_random_circuits(seed):
    draw, circuit = random.Random(seed), Circuit(5)
    for kind, width, count in draw.choices(SHAPES, k=25):
        angles = [draw.uniform(-4, 4) for _ in range(count)]
        circuit.add_gate(kind, angles, draw.sample(range(5), width))
    assert_reads_back(circuit)


def test_classical_operations():
    circuit = Circuit(4)
    a, b, c = (circuit.add_c_register(name, 4) for name in "abc")
    out = circuit.add_c_register("out", 4)
    circuit.X(0).Measure(circuit.qubits[0], a[2]).add_c_setreg(11, b)
    circuit.add_clexpr_from_logicexp(((a + b) ^ (b >> 1)) - a * 3, c.to_list())
    circuit.X(1, condition=reg_geq(c, 14)).X(2, condition=reg_lt(c, 14))
    circuit.X(3, condition=if_not_bit(a[1] | (b[2] & a[2])))
    for qubit, bit in zip(circuit.qubits, out, strict=True):
        circuit.Measure(qubit, bit)
    text = circuit_to_qasm_str(circuit, header="hqslib1")
    [bits] = np.unique(
        np.hstack([qbridge.run(text, shots=3, seed=1).bits[n] for n in ("c", "out")]), axis=0
    )
    assert bits.tolist() == [0, 1, 1, 1, 1, 1, 0, 1]
