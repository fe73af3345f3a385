import os
import pickle
import subprocess
import sys

import cirq
import pytest
from qiskit import QuantumCircuit

import qbridge
from qbridge.api.languages import LANGUAGES, detect
from qbridge.parsing.reading import Reading
from tests.support.corpus import EXAMPLES

BELL = EXAMPLES / "bell.cq"


def test_every_public_name_resolves():
    assert all(getattr(qbridge, name).__name__ == name for name in qbridge.__all__)
    assert not hasattr(qbridge, "from_nothing")


def test_a_program_shows_its_size_and_survives_a_pickle():
    program = pickle.loads(pickle.dumps(qbridge.load(str(BELL))))
    assert (program.num_qubits, program.num_bits, program.parameters) == (2, 2, ())
    assert (program.qubit_registers, program.bit_registers) == ({"q": 2}, {"b": 2})
    assert qbridge.to_qiskit(program) == qbridge.from_cqasm(BELL.read_text())


@pytest.mark.parametrize("name", ["bell.cq", "examples/my bell.CQ", r"C:\Users\a--b\bell.qasm"])
def test_a_file_name_as_text_says_to_pass_a_path(name):
    with pytest.raises(qbridge.SourceError, match=r"pass pathlib\.Path"):
        qbridge.from_cqasm(name)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qbridge.load("no such file.cq"), "cannot read 'no such file.cq': no such file"),
        (lambda: qbridge.load(EXAMPLES), "is a directory"),
        (lambda: qbridge.load(BELL.read_text()), "use loads"),
        (lambda: qbridge.loads("version 3", "cqsm"), "did you mean 'cqasm'"),
        (lambda: qbridge.from_qasm2(BELL), "this is cQASM 3, not OpenQASM 2"),
        (lambda: qbridge.from_cqasm(QuantumCircuit(1)), "expected source text or a Path"),
        (lambda: qbridge.to_qiskit([1, 2]), "a list is not a circuit"),
        (lambda: qbridge.run(pytest.importorskip("stim").Circuit()), "a Circuit of stim"),
        (lambda: qbridge.loads("hello there"), "cannot tell which language"),
        (lambda: qbridge.dump(BELL, "bell.txt"), "names no language"),
    ],
)
def test_a_wrong_call_says_what_to_do(call, message):
    with pytest.raises(qbridge.SourceError, match=message):
        call()


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(TypeError, match="did you mean 'include_path'"):
        qbridge.from_cqasm(BELL, include_paths=["."])


@pytest.mark.parametrize("path", sorted(EXAMPLES.iterdir()), ids=lambda path: path.name)
def test_the_language_is_told_from_the_content_alone(path):
    by_content = detect(Reading().add_text(path.read_text(encoding="utf-8")), None)
    assert by_content is detect(Reading().add_file(path), None)


@pytest.mark.parametrize("language", LANGUAGES)
def test_our_own_output_is_recognised(language):
    assert detect(Reading().add_text(qbridge.dumps(BELL, language)), None).name == language


def test_a_circuit_of_the_asked_kind_is_copied():
    for convert, circuit in (
        (qbridge.to_qiskit, QuantumCircuit(1)),
        (qbridge.to_cirq, cirq.Circuit()),
    ):
        assert convert(circuit) == circuit
        assert convert(circuit) is not circuit


def test_reading_imports_no_framework():
    code = (
        "import pathlib, sys, qbridge\n"
        "for path in pathlib.Path(sys.argv[1]).iterdir(): qbridge.load(path)\n"
        "print(sorted({'qiskit', 'cirq', 'sympy'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, EXAMPLES], text=True) == "[]\n"


def test_a_failed_dump_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "old.cq"
    path.write_text("old")
    with pytest.raises(qbridge.UnsupportedError):
        qbridge.dump("OPENQASM 3; input float t; qubit q; U(t, 0, 0) q;", path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(qbridge.QBridgeError, match="no space left"):
        qbridge.dump(BELL, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_dump_keeps_the_mode_and_the_link(tmp_path):
    path, link = tmp_path / "old.cq", tmp_path / "link.CQ"
    path.touch(mode=0o600)
    link.symlink_to(path)
    qbridge.dump(BELL, link)
    assert (path.read_text(), path.stat().st_mode & 0o777) == (qbridge.to_cqasm(BELL), 0o600)
    assert link.is_symlink()


def test_the_extension_decides_where_two_languages_share_a_statement(tmp_path):
    def language_of(name, text):
        (tmp_path / name).write_text(text)
        return detect(Reading().add_file(tmp_path / name), None).name

    assert language_of("a.toy", "qubit q;\nH q;") == "toy"
    assert language_of("a.txt", "qubit q;\nh q;") == "qasm3"
    assert language_of("b.toy", "qubit q;\nbit c;\nh q;") == "qasm3"


@pytest.mark.parametrize("text", ["\n\x1b[32mversion\x1b[0m 3", "version 3\n\x1b[32mqubit q"])
def test_colour_codes_are_named(text):
    with pytest.raises(qbridge.ParseError, match="colour code") as raised:
        qbridge.from_cqasm(text)
    assert (raised.value.line, raised.value.column) == (2, 1)


def test_a_late_error_names_its_place_in_a_circuit():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.t(1)
    circuit.measure(0, 0)
    with circuit.while_loop((circuit.clbits[0], 1)):
        circuit.measure(1, 0)
    with pytest.raises(qbridge.UnsupportedError, match=r"Clifford.* \(in circuit.data\[1\]\)\n"):
        qbridge.run(circuit, method="stabilizer")
    with pytest.raises(qbridge.UnsupportedError, match=r"loop.* \(in circuit.data\[3\]\)\n"):
        qbridge.to_cqasm(circuit)
    qubit = cirq.LineQubit(0)
    noisy = cirq.Circuit(cirq.H(qubit), cirq.T(qubit), cirq.bit_flip(0.1).on(qubit))
    with pytest.raises(qbridge.UnsupportedError, match=r"noise.* \(in moment 2\)\n") as raised:
        qbridge.dumps(noisy, "qasm3")
    assert raised.value.line is None


def test_a_path_that_cannot_be_written(tmp_path):
    (tmp_path / "loop.cq").symlink_to("loop.cq")
    for name in ("loop.cq", "a\0.cq"):
        with pytest.raises(qbridge.QBridgeError, match="cannot write"):
            qbridge.dump(BELL, tmp_path / name)
