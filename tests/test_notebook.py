import base64

import cirq
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from qiskit import QuantumCircuit

import qbridge

CELLS = {
    "cqasm": "version 3\nqubit[2] q\nbit b\nX q[1]\nb = measure q[1]",
    "lambdaq": "main :: Bit\nmain = measure (gate X (new 0))",
    "toy": "qubit q = |1>;\nmeasure q => b;\nprint b;",
    "openqasm": "OPENQASM 2.0;\nqreg q[1];\ncreg b[1];\nU(pi, 0, pi) q;\nmeasure q -> b;",
}


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = InteractiveShell.instance()
    shell.run_line_magic("load_ext", "qbridge")
    yield shell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("magic", CELLS)
def test_a_cell_draws_runs_and_binds(shell, magic):
    with capture_output() as shown:
        shell.run_cell(f"%%{magic} circuit --result r --shots 5\n{CELLS[magic]}").raise_error()
    assert isinstance(shell.user_ns["circuit"], QuantumCircuit)
    assert shell.user_ns["r"].counts == {"1": 5}
    pictures = [base64.b64decode(output.data["image/png"])[:4] for output in shown.outputs]
    assert pictures == [b"\x89PNG"] * 2
    assert ("b = 1" in shown.stdout) == (magic == "toy")


def test_a_cell_binds_a_cirq_circuit_and_draws_nothing(shell):
    with capture_output() as shown:
        shell.run_cell("%%openqasm c --as cirq --no-draw\nqubit q; U(1, 2, 3) q;").raise_error()
    assert isinstance(shell.user_ns["c"], cirq.Circuit)
    assert shown.outputs == []


def test_a_cell_takes_the_readers_options(shell):
    cell = "main :: Bit\nmain = measure (gate RX 0.5 (new 0))"
    with capture_output():
        shell.run_cell(f"%%lambdaq --angle-unit turns --result r --shots 40\n{cell}").raise_error()
        error = shell.run_cell("%%toy --limit qubits=1\nregister r = 2;").error_in_exec
    assert shell.user_ns["r"].counts == {"1": 40}
    assert isinstance(error, qbridge.LimitError)


def test_a_cell_takes_the_device_flags(shell):
    line = "--backend fake_manila --layout 3,4 --optimization-level 0 --result r --no-draw"
    with capture_output():
        shell.run_cell(f"%%cqasm {line}\n{CELLS['cqasm']}").raise_error()
    assert shell.user_ns["r"].physical_qubits == [4]


def test_an_error_is_its_message_alone_with_the_cells_line(shell):
    with capture_output() as shown:
        error = shell.run_cell("%%cqasm\nversion 3\nqubit q\nh q").error_in_exec
    assert error.line == 4
    assert shown.stdout.strip() == str(error)


@pytest.mark.parametrize("line", ["--shots many", "a b", "{1/0}", "'open"])
def test_a_wrong_magic_line(shell, line):
    with capture_output():
        error = shell.run_cell(f"%%cqasm {line}\nversion 3").error_in_exec
    assert isinstance(error, qbridge.SourceError)


def test_a_program_too_large_to_draw_falls_back_on_its_repr():
    program = qbridge.loads("version 3; qubit[2000] q; H q")
    assert program._repr_mimebundle_() == {}
    assert repr(program).startswith("<Program: qubits {'q': 2000}")


def test_a_cell_shows_exact_answers(shell):
    cell = "version 3\nqubit[2] q\nX q[1]\nRy(pi / 3) q[0]"
    with capture_output() as shown:
        shell.run_cell(f"%%cqasm --no-draw --exact --trace --result p\n{cell}").raise_error()
        shell.run_cell(f"%%cqasm --no-draw -O 'Z0 Z1' --result e\n{cell}").raise_error()
        shell.run_cell(f"%%cqasm --no-draw -O Z0 --shots 99 --result s\n{cell}").raise_error()
    assert shell.user_ns["p"] == pytest.approx({"10": 0.75, "11": 0.25})
    assert float(shell.user_ns["e"]) == pytest.approx(-0.5) and shell.user_ns["s"].errors > 0
    assert "line 4: X q[1]\n  1 |10>" in shown.stdout and "Z0 Z1  -0.5 ± 0" in shown.stdout
    [bars] = shown.outputs
    assert "0.750000" in bars.data["text/plain"] and "image/png" in bars.data
