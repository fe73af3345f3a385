import random
from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import NoiseModel

import qbridge
from qbridge.execution import backends
from qbridge.execution.devices.ibm.limits import Usage, usage_of
from qbridge.frameworks.qiskit.versions import SHARES_REGISTER_NAMES
from tests.support.corpus import EXAMPLES
from tests.support.ibm_mock import assert_hardware_rules
from tests.support.random_modules import random_dynamic_module
from tests.support.running import assert_counts, assert_follows, ghz, qasm3, until_one

TELEPORT = EXAMPLES / "teleport.toy"


def compiled(circuit, name, **keywords):
    result = qbridge.compile_for(circuit, name, **keywords)
    assert_hardware_rules(result, backends.resolve(name).target)
    return result


def run_without_noise(circuit, name, **keywords):
    ideal = NoiseModel(basis_gates=backends.resolve(name).operation_names)
    return qbridge.run(circuit, backend=name, noise=ideal, seed=1, **keywords)


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_random_dynamic_programs_obey_the_rules_and_keep_their_distribution(seed):
    module = random_dynamic_module(random.Random(seed), size=2)
    compiled(qbridge.Program(module), "fake_algiers")
    assert_follows(run_without_noise(qbridge.Program(module), "fake_algiers", shots=150), module)


def test_loops_and_switches_go_although_the_target_lists_them():
    assert "for_loop" in backends.resolve("fake_manila").target
    text = """qubit[2] q; bit[2] c; for int i in [0:2] { x q[0]; } c = measure q;
    switch (int[3](c)) { case 1 { x q[1]; reset q[0]; } default { c[1] = measure q[0]; } }
    c = measure q;"""
    assert "if_else" in compiled(qasm3(text), "fake_manila").count_ops()
    assert run_without_noise(qasm3(text), "fake_manila", shots=5).counts == {"10": 5}


def test_a_wide_register_is_tested_in_pieces():
    text = f"""qubit[2] q; bit[40] c; bit d; x q[0];
    for int i in [0:39] {{ if (i == 39) c[i] = measure q[0]; else c[i] = measure q[1]; }}
    if (c == {2**39}) x q[1]; d = measure q[1];"""
    compiled(qasm3(text), "fake_manila")
    assert run_without_noise(qasm3(text), "fake_manila", shots=2).bits["d"].all()


def test_a_device_without_branches_or_reset():
    assert not {"if_else", "reset"} & set(backends.resolve("fake_miami").operation_names)
    result = run_without_noise(TELEPORT, "fake_miami")
    assert result.bits["received"].mean() == pytest.approx(0.64, abs=0.06)
    text = "version 3.0; qubit[2] q; X q; reset q[0]"
    assert run_without_noise(text, "fake_miami", shots=2).counts == {"10": 2}


def test_registers_get_safe_names_and_results_their_own():
    names = ["shape", "a b", "a_b", "class", "measurement_flips.z", "q", "_data", "é", "kept"]
    registers = [ClassicalRegister(2, name) for name in names]
    qubits = QuantumRegister(2, "kept" if SHARES_REGISTER_NAMES else "qubits")
    circuit = QuantumCircuit(qubits, *registers, ClassicalRegister(0, "none"))
    circuit.add_register(ClassicalRegister(name="alias", bits=[registers[0][0], registers[1][1]]))
    circuit.x(0)
    for index, register in enumerate(registers):
        circuit.measure(0, register[index % 2])
    assert compiled(circuit, "fake_manila").cregs[-1].name == "kept"
    result = run_without_noise(circuit, "fake_manila", shots=2)
    assert list(result.bits) == [*names, "none", "alias"]
    assert result.counts == qbridge.run(circuit, shots=2).counts


def test_an_unbounded_loop_is_refused_at_its_line_unless_it_is_given_a_bound():
    with pytest.raises(qbridge.UnsupportedError, match="max_iterations=N") as caught:
        qbridge.compile_for(until_one(), "fake_fractional")
    assert caught.value.line == 2
    compiled(until_one(), "fake_algiers", max_iterations=2)


def test_a_loop_that_ends_on_its_counter_needs_no_bound():
    text = "qubit q; bit c; int[4] n = 0; while (n < 3) { x q; c = measure q; n += 1; }"
    assert run_without_noise(qasm3(text), "fake_manila", shots=2).counts == {"1": 2}


def test_physical_qubits_stay_where_they_are():
    circuit = compiled(qasm3("bit c; x $3; x $3; cx $3, $4; c = measure $4;"), "fake_manila")
    places = [[circuit.find_bit(qubit).index for qubit in each.qubits] for each in circuit.data]
    assert places == [[3], [3], [3, 4], [4]]
    with pytest.raises(qbridge.UnsupportedError, match="couple its qubits 0 and 4") as caught:
        qbridge.compile_for(qasm3("\ncx $0, $4;"), "fake_manila")
    assert caught.value.line == 2


def test_delays_are_put_on_the_devices_grid():
    text = "qubit q; bit c; c = measure q;\ndelay[5dt] q; if (c) delay[32dt] q; c = measure q;"
    with pytest.warns(qbridge.QBridgeWarning, match=":2:1: .* a delay of 5 becomes 16"):
        circuit = compiled(qasm3(text), "fake_manila")
    assert [each.params for each in circuit.data if each.name == "delay"] == [[16]]


def test_a_sweep_over_a_delay():
    text = qasm3("input float t; qubit q; x q; delay[t * 32us] q;")
    results = qbridge.run(text, backend="fake_manila", parameters={"t": [0, 100]}, seed=1)
    assert results[0].counts["1"] > 900 and results[1].counts["0"] > 900


def test_a_compiled_circuit_can_be_run_as_it_is():
    circuit = compiled(TELEPORT, "fake_manila")
    assert compiled(circuit, "fake_manila").count_ops() == circuit.count_ops()


def test_parameters_stay_free_or_take_their_values():
    angle = Parameter("θ")
    circuit = QuantumCircuit(1)
    circuit.ry(angle, 0)
    assert list(compiled(circuit, "fake_manila").parameters) == [angle]
    assert not compiled(circuit, "fake_manila", parameters={angle: 1}).parameters
    results = run_without_noise(circuit, "fake_manila", parameters={angle: [0, pi]}, shots=3)
    assert [each.counts for each in results] == [{"0": 3}, {"1": 3}]


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (ghz(6), "needs 6 qubits, and fake_manila has 5"),
        ("qubit q = |0>; print q;", "cannot print the qubits 'q'"),
        ("OPENQASM 2.0; opaque g a; qreg q[1]; g q[0];", "'g'"),
    ],
    ids=["too wide", "print", "opaque"],
)
def test_refusals(circuit, message):
    with pytest.raises(qbridge.UnsupportedError, match=message):
        qbridge.run(circuit, backend="fake_manila")


def test_a_large_fake_is_noisy_and_reproducible():
    first, again, other = (qbridge.run(ghz(3), backend="fake_fez", seed=s) for s in (0, 0, 1))
    assert np.array_equal(first.bits["meas"], again.bits["meas"])
    assert first.counts != other.counts
    assert 900 < first.counts["000"] + first.counts["111"] < 1024


@pytest.mark.filterwarnings("ignore:.*has no QubitProperties")
def test_any_backend_object():
    backend = GenericBackendV2(4, seed=1, noise_info=False)
    first, second = (qbridge.run(TELEPORT, backend=backend, seed=2) for _ in range(2))
    assert first.printed == second.printed
    assert np.mean(first.printed) == pytest.approx(0.64, abs=0.06)
    job = qbridge.submit(ghz(2), backend=backend, seed=1)
    assert_counts(qbridge.retrieve(job.id).result(timeout=100), {"00": 0.5, "11": 0.5})
    assert job.status() == "DONE"
    with pytest.raises(qbridge.SourceError, match="not for a device"):
        qbridge.run(TELEPORT, backend=backend, method="statevector")


def test_local_backends_are_listed_without_an_account():
    listed = {each.name: each[1:] for each in backends.list_backends()}
    assert listed["aer"] == (None, "simulator", "ready")
    assert listed["fake_manila"] == (5, "fake", "ready")
    assert not any(map(backends.is_remote, listed))
    assert backends.is_remote("ibm_kingston") and backends.is_remote("least_busy")


def feeding_forward(count, width):
    circuit = QuantumCircuit(1, width)
    for _ in range(count):
        circuit.measure([0] * width, range(width))
        with circuit.if_test((circuit.cregs[0], 0)):
            circuit.x(0)
    return circuit


@pytest.mark.parametrize(("allowed", "width"), [(2400, 1), (300, 60)])
def test_the_limit_on_feed_forward(allowed, width):
    device = backends.resolve("fake_manila")
    sum([usage_of(feeding_forward(allowed // 10, width), 1, device)] * 10, Usage()).check()
    with pytest.raises(qbridge.LimitError, match="fed forward"):
        sum([usage_of(feeding_forward(allowed // 10 + 1, width), 1, device)] * 10, Usage()).check()


@pytest.mark.parametrize("limit", ["TWO_QUBIT_GATES", "INSTRUCTIONS_A_QUBIT"])
def test_the_limits_on_size(limit, monkeypatch):
    circuit = QuantumCircuit(2)
    circuit.cx([0] * 3, 1)
    monkeypatch.setattr(f"qbridge.execution.devices.ibm.limits.{limit}", 2)
    with pytest.raises(qbridge.LimitError, match=r"needs 3 .* IBM allows 2"):
        usage_of(circuit, 1, backends.resolve("fake_manila")).check()


def test_helpers_are_placed_beside_the_qubits_of_their_branch():
    circuit = QuantumCircuit(2, 2)
    circuit.h([0, 1])
    circuit.cx(0, 1)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], 1)) as otherwise:
        circuit.reset(0)
    with otherwise:
        circuit.reset(1)
    circuit.measure([0, 1], [0, 1])
    placed = qbridge.compile_for(circuit, "fake_kingston")
    assert len({qubit for each in placed.data for qubit in each.qubits}) == 3


@pytest.mark.parametrize(
    ("text", "device"),
    [
        ("ccx $0, $1, $2;", "fake_manila"),
        ("bit c; h $0; c = measure $0; if (c) x $3;", "fake_miami"),
    ],
)
def test_physical_qubits_are_never_routed(text, device):
    with pytest.raises(qbridge.UnsupportedError, match="does not couple its qubits 0 and"):
        qbridge.compile_for(qasm3(text), device)
