import io
import shutil
from typing import NamedTuple

import pytest

from qbridge.cli.main import main
from tests.support.corpus import EXAMPLES


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Calls the command line in a folder with the examples and a few small files."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "one.cq").write_text(
        "version 3\nqubit[3] q\nbit[2] low\nbit high\nX q[0]\n"
        "low = measure q[0:1]\nhigh = measure q[2]"
    )
    (tmp_path / "wrong.cq").write_text("version 3\nqubit q\nh q\nX r // \x1b[31m [bold]red[/bold]")
    (tmp_path / "angle.qasm").write_text(
        'include "stdgates.inc"; input float theta; qubit q; bit c; rx(2 * theta) q; c = measure q;'
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QBRIDGE_TRACEBACK", "1")

    def call(*arguments, stdin=b""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with pytest.raises(SystemExit) as exited:
            main(arguments)
        return Done(exited.value.code, *capsys.readouterr())

    return call
