import json
import sys
from pathlib import Path

import cirq
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.quantum_info import Operator

import qbridge
from qbridge.cli import files, running
from qbridge.cli.main import qbridge as commands
from qbridge.execution.simulators import plan

PNG = b"\x89PNG"


def test_run_names_the_registers_and_bit_0(cli):
    assert cli("run", "one.cq", "--shots", "10") == (
        0,
        "one.cq: 10 shots on aer\n"
        "high low[1..0]  (bit 0 is on the right)\n"
        f"  0 01  10  100.0%  {'█' * 36}\n",
        "",
    )


def test_run_as_json_with_a_parameter_that_one_file_has(cli):
    done = cli("run", "one.cq", "angle.qasm", "--param", "theta=pi/2", "--json", "--shots", "7")
    first, second = map(json.loads, done.out.splitlines())
    assert (first["file"], first["registers"]) == ("one.cq", {"low": 2, "high": 1})
    assert (first["counts"], second["counts"]) == ({"0 01": 7}, {"1": 7})


def test_a_seed_repeats_a_run(cli):
    runs = [cli("run", "teleport.toy", "--seed", seed).out for seed in "112"]
    assert runs[0] == runs[1] != runs[2]


def test_a_failed_file_does_not_stop_the_others(cli):
    done = cli("run", "wrong.cq", "missing.cq", "one.cq", "--plot", "counts.png")
    assert done.status == 1
    assert "unknown gate 'h'" in done.err
    assert "cannot read 'missing.cq'" in done.err
    assert "0 01" in done.out
    assert Path("counts.png").read_bytes().startswith(PNG)


def test_lambdaq_shows_its_own_values(cli):
    text = b"main :: Bit ** 3\nmain = (0, measure (new 1), 1)"
    assert "  (0, 1, 1)  1024  100.0%" in cli("run", "-", stdin=text).out


def test_printed_lines_for_one_shot_and_for_many(cli):
    text = b"qubit q = |0>; repeat 2 { gate X => q; measure q => m; print m; } print q;"
    assert "\nm = 1\nm = 0\nq = |0> 100.0%\n" in cli("run", "-", "--shots", "1", stdin=text).out
    assert (
        "printed in 9 shots (100.0%):\n  m = 1\n" in cli("run", "-", "--shots", "9", stdin=text).out
    )


def test_many_outcomes_are_cut_short_and_said_to_be(cli):
    out = cli("run", "-", "--seed", "1", stdin=b"version 3; qubit[6] q; H q").out
    assert "(not shown: 32 other outcomes" in out
    assert len(out.splitlines()) == 35


def test_hints_name_flags(cli):
    assert "--param theta=" in cli("run", "angle.qasm").err
    assert (
        "^ raise the limit with --limit qubits=N"
        in cli("check", "one.cq", "--limit", "qubits=2").err
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("run grover.toy --method stabilizer", "^ leave out --method to have one chosen\n"),
        ("run until_success.qasm --timeout 0 --shots 1000000", "allow more time with --timeout\n"),
        ("check one.cq -l toy", "read it with --language cqasm\n"),
        ("ast one.cq", "^ convert it first, with: qbridge convert --to qasm2\n"),
    ],
)
def test_a_hint_can_be_followed_as_it_stands(cli, call, words):
    assert words in cli(*call.split()).err


def test_shots_that_were_cut_short_are_reported_once(cli):
    text = b"OPENQASM 3; qubit q; bit c; while (!c) { c = measure q; }"
    done = cli("run", "-", "--max-iterations", "2", "--shots", "5", stdin=text)
    assert done.err == "warning: --max-iterations cut a loop short in 5 shots\n"
    assert "short" not in done.out


def test_a_wrong_backend_is_blamed_on_no_file(cli):
    done = cli("run", "one.cq", "bell.cq", "--backend", "Aer")
    assert (done.status, done.err.count("error:"), "-->" in done.err) == (1, 1, False)


@pytest.mark.parametrize(
    ("text", "shown"),
    [("1/2", "0.5"), ("-3*pi/4", "-2.35619"), ("2 π", "6.28319"), ("1e-1 * pi / 2", "0.15708")],
)
def test_the_forms_of_a_parameter(cli, text, shown):
    assert f"theta = {shown}\n" in cli("run", "angle.qasm", "--param", f"theta={text}").out


def test_printed_qubits_are_brief_and_never_rounded_to_certainty(cli):
    nearly = (
        b"define gate G as matrix { [1, -0.01; 0.01, 1] }; qubit q = |0>; gate G => q; print q;"
    )
    assert "q = |0> >99.9%, |1> <0.1%\n" in cli("run", "-", "--shots", "1", stdin=nearly).out
    wide = b"register r = 8; gate H => r; print r;"
    assert "|00001111> 0.4%, and 240 more\n" in cli("run", "-", "--shots", "1", stdin=wide).out


def test_bars_fit_the_terminal(cli, monkeypatch):
    monkeypatch.setattr(running, "terminal_width", lambda: 30)
    assert cli("run", "one.cq").out.splitlines()[-1] == "  0 01  1024  100.0%  ████████"


def test_only_a_loop_or_a_timeout_pays_for_a_child(cli, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(plan, "call_in_child", stop)
    assert cli("run", "one.cq", "teleport.toy", "grover.lq").status == 0
    assert cli("run", "one.cq", "--method", "matrix_product_state").status == 0
    assert cli("run", "one.cq", "--timeout", "inf") == (130, "", "\ninterrupted\n")
    assert cli("run", "repeat_until_success.lq").status == 130


def test_check_lists_every_error_as_plain_text(cli):
    done = cli("check", "wrong.cq", "one.cq")
    assert (done.status, done.out) == (1, "one.cq: ok (3 qubits, 3 bits)\n")
    assert " --> wrong.cq:3:1" in done.err
    assert r"4 | X r // \x1b[31m [bold]red[/bold]" in done.err
    assert done.err.endswith("2 errors\n")


def test_check_takes_a_library_without_main(cli):
    text = b"flip :: Qbit -> Qbit\nflip q = gate X q"
    assert (cli("check", "-", stdin=text).status, cli("run", "-", stdin=text).status) == (0, 1)


def test_standard_input_is_decoded_like_a_file(cli):
    done = cli("check", "-", stdin="version 3\r\nqubit q\r\nh q".encode("utf-16"))
    assert " --> <stdin>:3:1" in done.err


def test_a_warning_is_one_line(cli):
    done = cli("check", "-", stdin=b"version 3\nqubit q\nRx(1/2) q")
    assert done.status == 0
    assert done.err.startswith("warning: <stdin>:3:5: 1/2 is 0")
    assert done.err.count("\n") == 1


@pytest.mark.parametrize("to", files.FORMATS)
@pytest.mark.parametrize("example", ["one.cq", "teleport.lq"])
def test_convert_to_each_format_and_verify(cli, example, to):
    done = cli("convert", example, "--to", to, "-o", "out", "--verify")
    assert (done.status, done.err) == (0, "verified: the output is exactly equivalent\n")
    assert cli("check", "out").status == 0


def test_qpy_and_cirq_json_are_the_frameworks_own(cli):
    circuit = QuantumCircuit(2, global_phase=0.3)
    circuit.sx(1)
    circuit.cry(0.7, 1, 0)
    with Path("in.qpy").open("wb") as file:
        qpy.dump(circuit, file)
    assert cli("convert", "in.qpy", "-o", "out.json").status == 0
    assert Operator(cirq.read_json("out.json").unitary()).reverse_qargs() == Operator(circuit)
    assert cli("convert", "out.json", "-o", "out.QPY").status == 0
    with Path("out.QPY").open("rb") as file:
        assert Operator(qpy.load(file)[0]) == Operator(circuit)


def test_symbols_survive_cirq_json(cli):
    assert cli("convert", "angle.qasm", "-o", "angle.json", "--verify").status == 0
    assert '"1": 1024' in cli("run", "angle.json", "--param", "theta=-pi/2", "--json").out


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"QISKIT\x0d\x02", "cannot read this QPY file"),
        (b'{"cirq_type": "Circuit", ', "cannot read this JSON file"),
        (b'{"cirq_type": "LineQubit", "x": 1}', "holds a LineQubit, not a circuit"),
        (b'{"cirq_type": "sympy.Indexed", "args": ["m", "1 + 1"]}', "text where a formula"),
    ],
)
def test_damaged_framework_files(cli, data, message):
    done = cli("check", "-", stdin=data)
    assert done.status == 1
    assert message in done.err


@pytest.mark.parametrize(
    ("example", "to"),
    [("ansatz.qasm", "qpy"), ("ansatz.qasm", "cirq"), ("until_success.qasm", "lambdaq")],
)
def test_verify_with_sorted_symbols_and_with_a_computed_result(cli, example, to):
    assert cli("convert", example, "--to", to, "-o", "out", "--verify").status == 0


@pytest.mark.parametrize("to", ["qasm2", "cqasm", "cqasm1", "toy", "lambdaq"])
def test_verify_a_bit_that_is_set_and_never_measured(cli, to):
    source = b"version 1.0\nqubits 2\nh q[0]\nnot b[1]"
    assert cli("convert", "-", "--to", to, "--verify", stdin=source).status == 0


def test_verify_tells_a_lost_phase_from_a_wrong_output(cli, monkeypatch):
    call = "convert", "-", "-o", "out.qasm", "--to", "qasm2", "--verify"
    text = b"OPENQASM 3; qubit q; gphase(0.4); U(1, 2, 3) q;"
    assert "differs by a global phase" in cli(*call, stdin=text).err
    assert not Path("out.qasm").exists()
    assert "up to a global phase" in cli(*call, "--up-to-global-phase", stdin=text).err

    kept = Path("out.qasm").read_bytes()
    monkeypatch.setattr(files, "written", lambda *_, **__: kept + b"U(0.001, 0, 0) q[0];")
    done = cli(*call, "--up-to-global-phase", stdin=text)
    assert (done.status, Path("out.qasm").read_bytes()) == (1, kept)
    assert "does not behave as the input does" in done.err


def test_draw(cli):
    assert "q_0: ┤ H ├──■──" in cli("draw", "bell.cq").out
    for name, start in (("a.png", PNG), ("a.SVG", b"<?xml"), ("a.txt", b" ")):
        assert cli("draw", "teleport.lq", "-o", name) == (0, "", "")
        assert Path(name).read_bytes().startswith(start)


def test_draw_says_what_it_leaves_out(cli):
    assert (
        "warning: the diagram leaves out 4 classical assignments" in cli("draw", "counter.qasm").err
    )


@pytest.mark.parametrize(
    "text",
    [
        b"version 3; qubit q" + b"; H q" * 2001,
        b"version 3; qubit[201] q",
        # Short until it is unrolled.
        b"OPENQASM 3; qubit[2] q; for int i in [0:2000] { U(1, 0, 0) q[i % 2]; }",
    ],
    ids=["long", "wide", "loop"],
)
def test_a_picture_that_would_take_minutes_is_refused(cli, text):
    done = cli("draw", "-", "-o", "a.png", stdin=text)
    assert done.status == 1
    assert "too large to draw as a picture" in done.err and "draw it as text" in done.err


def test_a_truncated_qpy_file_shows_no_backtrace(cli):
    cli("convert", "teleport.toy", "-o", "whole.qpy")
    done = cli("run", "-", stdin=Path("whole.qpy").read_bytes()[:100])
    assert "cut short" in done.err and "Backtrace" not in done.err


def test_ast(cli):
    tree = json.loads(cli("ast", "ghz_qasm2.qasm").out)
    assert qbridge.to_qiskit(tree) == qbridge.from_qasm2(Path("ghz_qasm2.qasm"))
    assert "<ASTType.QREG: 20>" in cli("ast", "ghz_qasm2.qasm", "--pretty").out
    assert "this is cQASM 3, not OpenQASM 2" in cli("ast", "bell.cq").err


def test_backends(cli):
    listed = {each["name"]: each["qubits"] for each in json.loads(cli("backends", "--json").out)}
    assert (listed["aer"], listed["fake_manila"]) == (None, 5)


def test_backends_says_how_to_get_the_fakes(cli, monkeypatch):
    assert cli("backends").err == ""
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    assert "pip install '.[ibm]'" in cli("backends").err


@pytest.mark.parametrize(
    "call",
    [
        "frobnicate",
        "run",
        "run one.cq --shots 0",
        "run one.cq --param theta",
        "run one.cq --param theta=__import__",
        "run one.cq --plot out.bmp",
        "run one.cq --plot missing/out.png",
        "run one.cq --param theta=1e308*pi",
        "run one.cq --method tensor",
        "run one.cq --timeout nan",
        "run one.cq --timeout -1",
        "run one.cq --limit qbits=3",
        "convert one.cq",
        "convert one.cq -o out.xyz",
        "draw one.cq -o out.pdf",
        "job abc --status --cancel",
    ],
)
def test_a_wrong_call_exits_with_2(cli, call):
    done = cli(*call.split())
    assert (done.status, done.out) == (2, "")
    assert "Usage: qbridge" in done.err


@pytest.mark.parametrize("command", [[], *([name] for name in commands.commands)], ids=str)
def test_help_has_examples(cli, command):
    done = cli(*command, "--help")
    assert done.status == 0
    assert f"Examples:\n    qbridge {''.join(command)}" in done.out


def test_version(cli):
    assert cli("--version") == (0, f"qbridge {qbridge.__version__}\n", "")


def test_an_unforeseen_fault_shows_no_traceback(cli, monkeypatch):
    monkeypatch.delenv("QBRIDGE_TRACEBACK")
    monkeypatch.setattr(files, "parse", lambda *_, **__: {}["key"])
    done = cli("check", "one.cq")
    assert (done.status, done.err.splitlines()[0]) == (1, "error: KeyError: 'key'")


def test_verify_owns_up_to_a_lost_error_model(cli):
    source = b"version 1.0\nqubits 1\nerror_model depolarizing_channel, 0.3\nx q[0]\nmeasure_all"
    done = cli("convert", "-", "--to", "qasm3", "--verify", stdin=source)
    assert done.err.endswith("exactly equivalent, apart from the error model\n")
