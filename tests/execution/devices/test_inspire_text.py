"""cQASM for Quantum Inspire's devices, judged by qxelarator. The tests that need QuTech's client or
OpenSquirrel are in tests/neighbours."""

import re
import sys

import cirq
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile

import qbridge
from qbridge.execution import backends
from qbridge.execution.devices.inspire import stored
from tests.support.corpus import EXAMPLES
from tests.support.distributions import assert_distribution
from tests.support.qx import qx_counts
from tests.support.running import qasm3

pytestmark = pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")

FITS = """qubit[5] q
bit[2] b
init q
Y90 q[4]
mY90 q[4]
X q[2]
X q[2]
wait(3) q[4]
CZ q[4], q[2]
CZ q[4], q[2]
X90 q[2]
X90 q[2]
b[1] = measure q[2]
b[0] = measure q[4]""".splitlines()


def statements(text):
    return [line for line in text.splitlines()[1:] if line and not line.startswith("//")]


def cqasm(lines):
    return "\n".join(["version 3.0", *lines])


def counts(text, shots=10):
    return qx_counts(text, shots)


def test_a_program_that_fits_goes_through_as_written():
    assert statements(qbridge.to_cqasm(cqasm(FITS), backend="fake_tuna5")) == FITS
    result = qbridge.run(cqasm(FITS), backend="fake_tuna5", shots=50)
    assert (result.counts, result.physical_qubits) == ({"10": 50}, [2, 4])


def test_cqasm_1_and_our_own_phase_line_fit_too():
    old = qbridge.to_cqasm("version 1.0\nqubits 2\ny90 q[1]\nmx90 q[0]", backend="fake_spin2")
    assert statements(old)[1:] == ["Y90 q[1]", "mX90 q[0]"]
    circuit = QuantumCircuit(1, global_phase=0.3)
    circuit.x(0)
    again = qbridge.to_cqasm(qbridge.to_cqasm(circuit), backend="fake_tuna5")
    assert statements(again) == ["qubit[1] q", "X q[0]"]
    in_cqasm_1 = qbridge.dumps(circuit, "cqasm1", backend="fake_tuna5", optimization_level=0)
    assert statements(in_cqasm_1) == ["qubits 1", "x q[0]"]


def test_the_device_keywords_apply():
    moved = qbridge.to_cqasm(cqasm(FITS), backend="fake_tuna5", layout=[0, 4, 2, 3, 1])
    assert statements(moved)[3:] == [line.replace("q[4]", "q[1]") for line in FITS[3:]]
    optimised = qbridge.to_cqasm(cqasm(FITS), backend="fake_tuna5", optimization_level=2)
    assert "CZ" not in optimised and "measure q[4]" in optimised
    assert counts(optimised) == {"10": 10}
    with pytest.raises(qbridge.SourceError, match="name a device"):
        qbridge.to_cqasm(cqasm(FITS), layout=[0])


def test_a_program_that_does_not_fit_is_routed_with_a_warning():
    text = "version 3; qubit[2] q; bit[2] b; init q; X q[0]\nCNOT q[0], q[1]; X q[0]; b = measure q"
    with pytest.warns(
        qbridge.LossWarning, match=":2:1: .*qubits 0 and 1, so the program is routed"
    ):
        routed = qbridge.to_cqasm(text, backend="fake_tuna5")
    assert re.search(r"CNOT.*q\[2\]", routed) and "init" in routed
    assert counts(routed) == {"10": 10}


def test_a_gate_that_the_device_lacks_is_translated_in_place():
    text = (
        f"version 3; qubit[5] q; bit b; Y90 q[3]\nH q[3]; {'CZ q[3], q[2]; ' * 2}b = measure q[3]"
    )
    with pytest.warns(qbridge.LossWarning, match=":2:1: .*translated"):
        made = qbridge.to_cqasm(text, backend="fake_tuna5")
    assert "Y90 q[3]" in made and "H " not in made and made.count("CZ q[3], q[2]") == 2
    assert counts(made) == {"0": 10}


def test_one_register_of_each_kind_a_comment_and_no_phase():
    names = {"first": 1, "never": 1, "a\nX q": 2}
    registers = [ClassicalRegister(width, name) for name, width in names.items()]
    circuit = QuantumCircuit(QuantumRegister(1), QuantumRegister(1), *registers, global_phase=0.3)
    circuit.x(1)
    circuit.measure([0, 1], [0, 3])
    for given in (circuit, transpile(circuit, backends.resolve("fake_tuna5"), seed_transpiler=1)):
        text = qbridge.to_cqasm(given, backend="fake_tuna5")
        assert statements(text)[:2] == ["qubit[5] q", "bit[4] b"] and "Rn" not in text
        assert "// first is b[0]\n// never is b[1]\n// a%nX q is b[2:3]\n" in text
        assert counts(text) == {"1000": 10}


def test_feed_forward_is_deferred_to_the_end():
    text = qbridge.to_cqasm(EXAMPLES / "teleport.toy", backend="fake_tuna5")
    measures = ["measure" in line for line in statements(text)]
    assert measures == sorted(measures)
    chances = {f"{r}{f}{p}": (0.09, 0.16)[r] for r in (0, 1) for f in (0, 1) for p in (0, 1)}
    observed = {key: count / 3000 for key, count in counts(text, 3000).items()}
    assert_distribution(observed, chances, 3000)


def test_the_text_needs_no_work_after_the_run():
    a, b = cirq.LineQubit.range(2)
    masked = cirq.Circuit(cirq.I(a), cirq.measure(a, b, key="m", invert_mask=[True]))
    assert counts(qbridge.to_cqasm(masked, backend="fake_spin2")) == {"01": 10}
    computed = qasm3("qubit q; output bit c; output bit d; c = measure q; d = !c;")
    assert counts(qbridge.to_cqasm(computed, backend="fake_tuna9")) == {"10": 10}
    with pytest.warns(qbridge.LossWarning, match="leaves out the values"):
        qbridge.dumps(computed, "qasm3", backend="fake_manila")


def test_delays_are_in_cycles_where_those_are_known():
    text = qasm3("qubit q; delay[100ns] q; x q; delay[7dt] q;")
    waits = re.findall(r"wait\((\d+)\)", qbridge.to_cqasm(text, backend="fake_starmon7"))
    assert waits == ["5", "7"]
    with pytest.warns(qbridge.LossWarning, match="a delay in seconds"):
        assert qbridge.to_cqasm(text, backend="fake_tuna5").count("wait") == 1


def test_the_fakes_are_listed_as_having_no_noise():
    listed = {each.name: each for each in backends.list_backends()}
    for name, qubits in [("tuna5", 5), ("tuna9", 9), ("starmon7", 7), ("spin2", 2)]:
        assert listed[f"fake_{name}"].qubits == qubits
        assert "no noise" in listed[f"fake_{name}"].status
    with pytest.raises(qbridge.SourceError, match="no noise"):
        qbridge.run(cqasm(FITS), noise="fake_tuna5")


def test_without_the_extra_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "compute_api_client", None)
    with pytest.raises(qbridge.BackendError, match=r"pip install '\.\[qi\]'"):
        qbridge.run(cqasm(FITS), backend="qi:Tuna-9")


# Programs in users' accounts end in text like this. It must stay readable.
FORMAT_1 = (
    '\n// qbridge job: {"format":1,"batches":[4712,4713],"point":3,"shots":2048}'
    '\n// qbridge names: {"format":2,"program":1,"sweep":true,"points":[{"t":0.5}],'
    '"wires":{"c":[0,1,2]},"bits":3,"registers":{"a":[0],"flags":[1,2]},"outcome":null,'
    '"bound":null,"afterwards":[],"qubits":[4,2]}\n'
)


def test_format_1_is_read_and_written():
    note = stored.from_program(cqasm(FITS) + FORMAT_1)
    assert (note.batch_ids, note.share.point, note.share.shots) == ([4712, 4713], 3, 2048)
    assert note.share.stored.readout.registers == {"a": [0], "flags": [1, 2]}
    assert stored.to_comments(note) == FORMAT_1
    assert stored.from_program(cqasm(FITS)) is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format":1', '"format":2', "upgrade"),
        ("4712,", '"x",', "damaged"),
        ("2048}", "", "damaged"),
    ],
)
def test_a_later_format_or_damage_is_reported(old, new, message):
    with pytest.raises(qbridge.BackendError, match=message):
        stored.from_program(FORMAT_1.replace(old, new))
