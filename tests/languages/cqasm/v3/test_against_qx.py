import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector

import qbridge
from qbridge.languages.cqasm.v3.gate_names import COMPUTED, STANDARD
from tests.support.corpus import corpus_files
from tests.support.cqasm_programs import ARITY, QUBITS, programs
from tests.support.distributions import assert_distribution, on_aer
from tests.support.qx import qx_state


def assert_same_state(text):
    expected = qx_state(text, len(QUBITS))
    through_qiskit = Statevector(qbridge.from_cqasm(text)).data
    np.testing.assert_allclose(through_qiskit, expected, atol=1e-8, err_msg=text)
    circuit = qbridge.to_cirq(text)
    through_cirq = circuit.final_state_vector(qubit_order=sorted(circuit.all_qubits())[::-1])
    np.testing.assert_allclose(through_cirq, expected, atol=1e-8, err_msg=text)


def test_a_whole_power_of_a_rotation_is_not_repeated():
    head, gate = "version 3\nqubit[2] q\nRy(0.7) q\n", "Rn(2./7, 3./7, 6./7, 1, 0.5) q[1], q[0]\n"
    circuit = qbridge.from_cqasm(f"{head}ctrl.pow(1024).{gate}")
    expected = qx_state(head + f"ctrl.{gate}" * 1024, 2)
    np.testing.assert_allclose(Statevector(circuit).data, expected, atol=1e-8)
    assert circuit.size() < 10


def test_there_are_38_gates():
    assert {*STANDARD, *COMPUTED} == set(ARITY)
    assert len(ARITY) == 38


@pytest.mark.parametrize("name", ARITY)
@settings(max_examples=6)
@given(st.data())
def test_each_gate_gives_the_reference_state(name, data):
    assert_same_state(data.draw(programs((name,), most=3)))


@settings(max_examples=100)
@given(programs())
def test_random_programs_give_the_reference_state(text):
    assert_same_state(text)


REFUSED_THOUGH_LIBQASM_ACCEPTS = {
    "libqasm__wait_instruction__wait_m1_q.cq": "negative",
    "qx__integration_test__L455.cq": "negative",
    "qx__integration_test__L411.cq": "'init' comes after",
    "spec__init_instruction__L79.cq": "'init' comes after",
}
ACCEPTED_THOUGH_LIBQASM_REFUSES = {
    "libqasm__measure_instruction__no_bit.cq",  # a bare measure
    "libqasm__version__version_1.0.cq",  # read as cQASM 1, where it may lack qubits
}


@pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")
@pytest.mark.parametrize("path", corpus_files("cqasm/v3/*"))
def test_corpus(path):
    expected = json.loads((path.parents[1] / "expected.json").read_text())[f"v3/{path.name}"]
    if path.name in REFUSED_THOUGH_LIBQASM_ACCEPTS:
        with pytest.raises(qbridge.SourceError, match=REFUSED_THOUGH_LIBQASM_ACCEPTS[path.name]):
            qbridge.from_cqasm(path)
    elif path.name in ACCEPTED_THOUGH_LIBQASM_REFUSES:
        assert qbridge.from_cqasm(path).num_qubits <= 1
    elif not expected["valid"]:
        with pytest.raises(qbridge.SourceError) as caught:
            qbridge.from_cqasm(path)
        assert (caught.value.file, caught.value.line) == (str(path), expected["line"])
    else:
        circuit = qbridge.from_cqasm(path)
        assert circuit.num_qubits == expected["qubits"]
        if "probabilities" in expected:
            assert_probabilities(circuit, expected)


def assert_probabilities(circuit, expected):
    chances = {(int(bits, 2),): chance for bits, chance in expected["probabilities"].items()}
    if expected.get("sampled"):
        circuit.measure_all()
        assert_distribution(on_aer(circuit, [circuit.cregs[-1].name], 1000), chances, 1000)
        return
    circuit.data = [each for each in circuit.data if each.name != "measure"]
    exact = [chances.get((index,), 0.0) for index in range(2**circuit.num_qubits)]
    np.testing.assert_allclose(Statevector(circuit).probabilities(), exact, atol=1e-7)
