"""The code blocks of the README and the docs, and running them.

A comment on the line before a block marks it: `not run: WHY`, `file: NAME` for one that the reader
saves, or `needs: PACKAGE` for one that tests/neighbours runs beside that package. A block of text
or of a language that directly follows code is what that code prints.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import qbridge
from qbridge.api.languages import LANGUAGES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(
    r"^(?:<!-- (not run|file|needs): ([^\n]+) -->\n)?```(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL
)
_CODE = ("python", "sh")


class Block(NamedTuple):
    kind: str
    text: str
    line: int
    mark: str | None
    remark: str | None
    output: str | None = None

    @property
    def runs(self):
        return self.mark in (None, "file")


def blocks_of(page):
    text, blocks, end = page.read_text(encoding="utf-8"), [], 0
    for found in _BLOCK.finditer(text):
        mark, remark, kind, body = found.groups()
        follows_code = blocks and blocks[-1].kind in _CODE and not text[end : found.start()].strip()
        if follows_code and kind not in _CODE:
            blocks[-1] = blocks[-1]._replace(output=body)
        else:
            blocks.append(Block(kind, body, text.count("\n", 0, found.start(4)) + 1, mark, remark))
        end = found.end()
    return blocks


def enter_scratch(folder, monkeypatch):
    shutil.copytree(ROOT / "examples", folder / "examples")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "agg")


def outputs_of(page, beside=None):
    """Run a page from top to bottom, and give each block of code with what it printed."""
    namespace = {"__name__": "__main__"}
    for block in blocks_of(page):
        where = f"{page.name}:{block.line}"
        if not block.runs and (block.mark, block.remark) != ("needs", beside):
            continue
        if block.kind == "python":
            code = compile("\n" * (block.line - 1) + block.text, page, "exec")
            with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
                warnings.simplefilter("error", qbridge.QBridgeWarning)
                exec(code, namespace)  # noqa: S102
            yield block, printed.getvalue()
        elif block.kind == "sh":
            done = subprocess.run(["sh", "-e", "-c", block.text], capture_output=True, text=True)
            assert done.returncode == 0, f"{where}\n{done.stderr}"
            yield block, done.stdout
        elif block.kind in LANGUAGES:
            qbridge.loads(block.text, block.kind)
            if block.mark == "file":
                Path(block.remark).write_text(block.text, encoding="utf-8")
        else:
            # Docstring examples have a test of their own.
            assert block.kind == "pycon", f"{where}: this block is neither code nor its output"


def assert_shows_what_it_prints(page, beside=None):
    def lines(text):
        return [line.rstrip() for line in text.rstrip().splitlines()]

    for block, printed in outputs_of(page, beside):
        where = f"{page.name}:{block.line}"
        assert not re.search(r"print\(.*#", block.text), f"{where}: show output in a block"
        if block.output is not None:
            assert lines(printed) == lines(block.output), f"{where} printed\n{printed}"
