import os
import pty
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from qbridge.cli import terminal
from tests.support.corpus import EXAMPLES

QBRIDGE = [sys.executable, "-m", "qbridge"]
WRONG = b"version 3\nqubit q\nh q"


def on_a_terminal(command, stdin=b"", **environment):
    """What the command writes to standard error, where that is a terminal."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"NO_COLOR": "", "TERM": "xterm"} | environment
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=theirs, env=environment) as child:
        os.close(theirs)
        child.stdin.write(stdin)
        child.stdin.close()
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    return shown.decode()


def test_errors_are_coloured_only_in_a_terminal_that_wants_it():
    check = [*QBRIDGE, "check", "-"]
    assert "\x1b[31m\x1b[1merror:" in on_a_terminal(check, WRONG)
    assert "error: unknown gate" in on_a_terminal(check, WRONG, NO_COLOR="1")
    assert b"error: unknown gate" in subprocess.run(check, input=WRONG, capture_output=True).stderr


def test_progress_shows_only_in_a_terminal_and_is_no_markup():
    code = (
        "import time, rich.progress; from qbridge.cli.terminal import progress\n"
        "with progress('running [red]a.cq'): time.sleep(1.5)"
    )
    assert "running [red]a.cq" in on_a_terminal([sys.executable, "-c", code])
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""


@pytest.mark.parametrize(
    "endless",
    [
        "version 3; qubit[24] q" + "; H q; T q; CNOT q[0:22], q[1:23]" * 2000,
        "OPENQASM 3; qubit q; bit c; while (!c) { c = measure q; }",
    ],
    ids=["in this process", "in a child"],
)
def test_a_simulation_shows_progress_and_ends_at_ctrl_c(endless, tmp_path):
    (tmp_path / "long.txt").write_text(endless)
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*QBRIDGE, "run", "long.txt"],
        cwd=tmp_path,
        stderr=theirs,
        process_group=0,
        # A shell's background jobs inherit an order to ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        os.close(theirs)
        try:
            shown = b""
            while b"running long.txt, since" not in shown:
                shown += os.read(ours, 4096)
            time.sleep(2)
            os.killpg(command.pid, signal.SIGINT)
            assert command.wait(60) == -signal.SIGINT
        finally:
            command.kill()
    # The terminal closes only when the simulator's process has gone too.
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert b"Traceback" not in shown


def test_a_warning_does_not_run_into_the_progress_line():
    command = [*QBRIDGE, "run", EXAMPLES / "repeat_until_success.lq", "--max-iterations", "1"]
    assert " \rwarning: --max-iterations cut" in on_a_terminal(command, NO_COLOR="1")


def test_no_spinner_writes_over_a_program_being_typed(monkeypatch):
    spun = []
    monkeypatch.setattr(terminal, "_spin", lambda activity, _: spun.append(activity))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for typed, file in (True, "-"), (True, "a.cq"), (False, "-"):
        monkeypatch.setattr(os, "isatty", lambda _, typed=typed: typed)
        with terminal.progress("reading", file):
            pass
    assert spun == ["reading a.cq", "reading <stdin>"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            "convert bell.cq --to toy > /dev/full",
            "cannot write the output: no space left on device",
        ),
        ("convert - --to toy <&-", "cannot read standard input: it is closed"),
    ],
)
def test_broken_standard_streams(call, message):
    done = subprocess.run(
        f"{shlex.join(QBRIDGE)} {call}", shell=True, cwd=EXAMPLES, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (1, f"error: {message}\n")


def test_bars_in_an_ascii_locale():
    done = subprocess.run(
        [*QBRIDGE, "run", EXAMPLES / "bell.cq"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"%  ####" in done.stdout


def test_check_imports_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *QBRIDGE[1:], "check", EXAMPLES / "bell.cq"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "parsimonious" in imported
    assert not imported & {"numpy", "qiskit", "cirq", "rich", "matplotlib"}
