import pickle
from dataclasses import replace

import cirq
import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit
from qiskit_aer import AerSimulator

import qbridge
from qbridge.ir.instructions import Measure
from qbridge.ir.operations import standard
from tests.support.corpus import EXAMPLES
from tests.support.random_modules import module_of
from tests.support.running import assert_counts, qasm3


def two_registers():
    a, b = ClassicalRegister(3, "a"), ClassicalRegister(1, "b")
    circuit = QuantumCircuit(QuantumRegister(2), a, b)
    circuit.x(0)
    circuit.measure([0, 1], [a[2], b[0]])
    return circuit


def test_counts_are_those_of_get_counts():
    by_hand = AerSimulator().run(two_registers(), shots=7).result().get_counts()
    assert qbridge.run(two_registers(), shots=7).counts == by_hand == {"0 100": 7}


def test_column_i_is_bit_i():
    result = qbridge.run(two_registers(), shots=2)
    assert {name: bits.tolist() for name, bits in result.bits.items()} == {
        "a": [[0, 0, 1]] * 2,
        "b": [[0]] * 2,
    }
    assert result.shots == 2
    assert result.outcomes == result.counts
    assert result.printed == [[], []]
    assert not result.hit_bound.any()


def test_loose_bits_come_after_the_registers():
    circuit = QuantumCircuit(QuantumRegister(2), [Clbit(), Clbit()], ClassicalRegister(1, "c"))
    circuit.x(0)
    circuit.measure([0, 1], [1, 2])
    result = qbridge.run(circuit, shots=3)
    assert result.counts == {"10 0": 3}
    assert list(result.bits) == ["c", "bits"]


def test_variables_and_scratch_bits_stay_out():
    text = "qubit q; bit c; int[8] n = 3; x q; c = measure q; if (c) n *= 5; if (n == 15) x q;"
    result = qbridge.run(qasm3(text + "c = measure q;"), shots=3)
    assert (result.counts, list(result.bits)) == ({"0": 3}, ["c"])


def test_a_program_that_measures_nothing_is_measured_into_meas():
    text = "version 3.0; qubit[3] q; X q[0]"
    assert qbridge.run(text, shots=2).bits["meas"].tolist() == [[1, 0, 0]] * 2
    assert qbridge.to_qiskit(text).num_clbits == qbridge.compile_for(text, "aer").num_clbits == 0
    assert qbridge.run("version 3.0; qubit[2] q; bit b; X q[1]", shots=2).counts == {"10 0": 2}


def test_an_unused_register_called_meas_is_filled_if_it_fits():
    text = "version 3.0; qubit[2] q; bit[{}] meas; X q[1]"
    assert qbridge.run(text.format(2), shots=1).counts == {"10": 1}
    assert list(qbridge.run(text.format(3), shots=1).bits) == ["meas", "meas_1"]


def test_the_empty_program_runs():
    assert qbridge.run("version 3.0", shots=5).counts == {"": 5}


def test_cirq_keys_name_the_registers():
    first, second = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.X(first), cirq.measure(first, second, key="k"))
    assert qbridge.run(circuit, shots=1).bits["k"].tolist() == [[1, 0]]


def test_outcomes_are_the_programs_own_values():
    module = module_of([standard("x", 0), Measure(0, 0), Measure(1, 1)], 2, result=2)
    program = qbridge.Program(replace(module, outcome=(1, (0, "()"))))
    assert qbridge.run(program, shots=4).outcomes == {"(0, (1, ()))": 4}


def test_the_bell_example():
    assert_counts(qbridge.run(EXAMPLES / "bell.cq", seed=1), {"00": 0.5, "11": 0.5})


def test_repr_is_short_and_a_result_can_be_pickled():
    result = qbridge.run("version 3.0; qubit[60] q; H q", seed=1)
    assert repr(result).startswith("<Result: 1,024 shots, {'") and len(repr(result)) < 200
    assert np.array_equal(pickle.loads(pickle.dumps(result)).bits["meas"], result.bits["meas"])
    assert "text/plain" in result._repr_mimebundle_()


def test_reader_options_and_language_are_passed_on():
    with pytest.raises(qbridge.LimitError, match="qubits"):
        qbridge.run("version 3.0; qubit[5] q", limits={"qubits": 4})
    with pytest.raises(qbridge.ParseError):
        qbridge.run("version 3.0; qubit q", language="toy")
    with pytest.raises(TypeError, match="shotz"):
        qbridge.run("version 3.0; qubit q", shotz=1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"shots": 0}, "shots must be an integer, 1 or more"),
        ({"shots": 1.5}, "shots must be"),
        ({"shots": True}, "shots must be"),
        ({"seed": -1}, "seed must be"),
        ({"timeout": "1"}, "timeout must be"),
        ({"timeout": float("nan")}, "timeout must be"),
        ({"max_iterations": 0}, "max_iterations must be"),
        ({"method": "stabiliser"}, "did you mean 'stabilizer'"),
        ({"noise": 0.1}, "noise= takes"),
        ({"backend": 3}, "a backend is a name"),
        ({"backend": "Aer"}, "did you mean 'aer'"),
        ({"backend": "fake_manilla"}, "did you mean 'fake_manila'"),
        ({"backend": "fake_manila", "noise": "fake_lima"}, "both name a device"),
    ],
)
def test_bad_settings_are_named(keywords, message):
    with pytest.raises(qbridge.QBridgeError, match=message):
        qbridge.run("version 3.0; qubit q", **keywords)
