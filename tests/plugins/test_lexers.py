import importlib
import os
import pty
import subprocess
import sys
import tomllib
from contextlib import suppress

import click
import pytest
from pygments.token import Comment, Error, Keyword, Name, Number

import qbridge
from qbridge.languages.cqasm.v1.gate_names import KEYWORDS
from qbridge.plugins.lexers import lexer_for
from tests.support.corpus import EXAMPLES
from tests.support.manual import ROOT

BY_EXTENSION = {".cq": "cqasm", ".lq": "lambdaq", ".toy": "toy"}


@pytest.mark.parametrize("extension", BY_EXTENSION)
def test_every_example_is_lexed_whole(extension):
    for path in EXAMPLES.glob(f"*{extension}"):
        tokens = list(lexer_for(BY_EXTENSION[extension]).get_tokens(path.read_text()))
        assert "".join(text for _, text in tokens) == path.read_text()
        assert [text for kind, text in tokens if kind is Error] == []


@pytest.mark.parametrize(
    ("language", "text", "kinds"),
    [
        ("cqasm", "ctrl.Rx(pi) q // X", {"ctrl": Keyword, "Rx": Name.Builtin, "q": Name}),
        ("cqasm1", ".main\nPREP_Z q # h\nCNOT", {".main": Name.Label, "PREP_Z": Keyword}),
        (
            "lambdaq",
            "f :: Qbit {- in -}\nf in' = ctrl-gate S_DAG map with [@+i]",
            {"Qbit": Keyword.Type, "{- in -}": Comment, "in'": Name, "ctrl-gate": Keyword}
            | {"S_DAG": Name.Builtin, "map": Name.Builtin, "@+i": Name.Constant},
        ),
        (
            "toy",
            "gate rx(2i) => h; // if",
            {"rx": Name.Builtin, "2i": Number, "h": Name, "// if": Comment},
        ),
    ],
)
def test_words_get_their_kind(language, text, kinds):
    found = {word: kind for kind, word in lexer_for(language).get_tokens(text)}
    for word, kind in kinds.items():
        assert found[word] is kind or (kind is Comment and found[word] in kind), word


def test_the_keywords_of_cqasm_1_are_those_that_it_reserves():
    for word in KEYWORDS:
        with pytest.raises(qbridge.ParseError):
            qbridge.loads(f"version 1.2\nqubits 1\nvar {word}: int")


def test_each_entry_point_is_a_lexer_that_imports_no_framework():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for alias, target in project["entry-points"]["pygments.lexers"].items():
        module, name = target.split(":")
        assert alias in getattr(importlib.import_module(module), name).aliases
    code = f"import sys, {module}; print(*{{'qiskit', 'cirq', 'numpy'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "\n"


def test_convert_is_coloured_only_in_a_terminal_that_wants_it():
    command = [sys.executable, "-m", "qbridge", "convert", EXAMPLES / "bell.cq", "--to", "toy"]

    def on_a_terminal(no_color):
        ours, theirs = pty.openpty()
        subprocess.run(command, stdout=theirs, env=os.environ | {"NO_COLOR": no_color}, check=True)
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
        os.close(ours)
        return shown.decode().replace("\r", "")

    plain, coloured = subprocess.check_output(command, text=True), on_a_terminal("")
    assert click.unstyle(coloured) == on_a_terminal("1") == plain != coloured
