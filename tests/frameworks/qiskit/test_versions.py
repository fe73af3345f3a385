import cirq

import qbridge
from qbridge.frameworks.qiskit import versions


def test_a_key_named_like_the_qubit_register_keeps_its_name_in_any_release(monkeypatch):
    monkeypatch.setattr(versions, "SHARES_REGISTER_NAMES", False)
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, b, key="q"))
    converted = qbridge.to_qiskit(circuit)
    assert [each.name for each in converted.cregs] == ["q"]
    assert "q" not in [each.name for each in converted.qregs]
    assert qbridge.run(converted, shots=2).bits["q"].tolist() == [[1, 0]] * 2
    assert qbridge.to_cirq(converted) == circuit
