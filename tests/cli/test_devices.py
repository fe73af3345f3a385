"""The flags that say how a program runs on a device, or show what it would get."""

import json

import pytest


def test_run_shows_the_physical_qubits(cli):
    call = "run", "one.cq", "--backend", "fake_manila", "--layout", "4,0,2"
    assert "physical qubits: 4, 0, 2" in cli(*call).out
    assert json.loads(cli(*call, "--json").out)["physical_qubits"] == [4, 0, 2]
    assert "physical" not in cli("run", "one.cq").out


def test_the_warning_names_the_flag(cli):
    folded = b"version 3; qubit[2] q; CZ q[0], q[1]; CZ q[0], q[1]"
    call = "convert", "-", "--to", "qasm3", "--backend", "fake_manila"
    done = cli(*call, stdin=folded)
    assert "--optimization-level 0" in done.err and "cx" not in done.out
    done = cli(*call, "--optimization-level", "0", "--layout", "0=3,1=4", stdin=folded)
    assert (done.err, done.out.count("cx $3, $4;")) == ("", 2)


def test_convert_and_draw_show_what_the_device_would_get(cli):
    device = "--backend", "fake_tuna5", "--layout", "4,0,2"
    text = cli("convert", "one.cq", "--to", "cqasm", *device).out
    assert "X q[4]" in text and "// high is b[2]" in text
    assert cli("convert", "one.cq", "-o", "one.qpy", *device).status == 0
    assert "X q[4]" in cli("convert", "one.qpy", "--to", "cqasm").out
    drawing = cli("draw", "bell.cq", "--backend", "fake_algiers", "--layout", "25,26").out
    assert "√X" in drawing and "-> 26" in drawing and len(drawing.splitlines()) < 15


@pytest.mark.parametrize(
    ("call", "status", "said"),
    [
        ("run one.cq --backend fake_manila --layout 1,1,2", 2, "repeats"),
        ("run one.cq --backend fake_manila --layout a,b", 2, "not of the form"),
        ("run one.cq --backend fake_manila --layout 1", 1, "too short"),
        ("run one.cq --backend fake_manila --optimization-level 4", 2, "0<=x<=3"),
        ("run one.cq --layout 0,1,2", 1, "--layout is for devices"),
        ("draw one.cq --layout 0,1,2", 2, "--layout needs --backend"),
        ("draw one.cq --backend aer", 1, "a simulator has no gates"),
        ("convert one.cq --to cqasm --backend fake_tuna5 --verify", 2, "may move them"),
    ],
)
def test_wrong_flags(cli, call, status, said):
    done = cli(*call.split())
    assert done.status == status and said in done.err
