"""Prints docs/api.md, from the docstrings of the public names."""

from __future__ import annotations

import ast
import inspect
import re
import sys
from collections.abc import Iterator
from itertools import groupby, pairwise
from textwrap import dedent
from typing import Any

import qbridge

INTRODUCTION = """\
# API reference

These names are the whole public API, and later releases keep them working. Every submodule of
`qbridge` is private. This page is generated from the docstrings.

A circuit **in any form** is a `Program`, a `QuantumCircuit`, a Cirq circuit, a `Path` or source
text. A `str` is always source text, except as the path of `load` and `dump`. A function that
reads text also takes the keywords of `loads`."""

READING_KEYWORDS = "The keywords of `loads`."

SECTIONS = {
    "Reading": "loads load from_cqasm from_lambdaq from_toy from_qasm2 from_qasm3 qasm2_ast "
    "ASTType Program Limits",
    "Converting": "to_qiskit to_cirq to_program dumps dump to_cqasm equivalent",
    "Running": "run run_batch submit retrieve compile_for Result Job",
    "Exact answers and observables": "statevector unitary probabilities estimate Estimate "
    "to_qiskit_observable to_cirq_observable",
    "Plugins": "CirqSampler QiskitSampler QiskitEstimator as_cirq_transformer as_qiskit_pass",
    "Errors and warnings": "QBridgeError SourceError ParseError UnsupportedError LimitError "
    "BackendError QBridgeWarning LossWarning",
}


def one_line(text: str) -> str:
    return " ".join(text.split())


def entries(section: str) -> list[tuple[str, str]]:
    """The `name: meaning` pairs under a heading such as `Args:`."""
    body = dedent(section.partition("\n")[2])
    pairs = re.findall(r"^(\S+): (.*(?:\n .*)*)", body, re.MULTILINE)
    return [(name, one_line(meaning)) for name, meaning in pairs]


def arguments(section: str, defaults: dict[str, str]) -> Iterator[str]:
    """Neighbours with one meaning, such as "As for `run`", share a line."""
    described = [entry for entry in entries(section) if entry[1] != READING_KEYWORDS]
    for meaning, group in groupby(described, key=lambda entry: entry[1]):
        names = [f"`{name}{defaults.get(name, '')}`" for name, _ in group]
        yield f"- {', '.join(names)}: {meaning}"


def signature_of(value: Any) -> tuple[str, dict[str, str]]:
    """The positional arguments, and each default that is not None."""
    parameters = inspect.signature(value).parameters.values()
    leading = [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]
    rest = ["..."] * (len(leading) < len(parameters))
    defaults = {
        each.name: f"={each.default!r}"
        for each in parameters
        if each.default is not each.empty and each.default is not None
    }
    return f"({', '.join(leading + rest)})", defaults


def members(kind: type) -> Iterator[str]:
    """A class's own properties, methods and documented fields, by their first paragraphs."""
    [definition] = ast.parse(inspect.getsource(kind)).body
    assert isinstance(definition, ast.ClassDef)
    for node, following in pairwise([*definition.body, None]):
        match node, following:
            case ast.FunctionDef(name=name), _:
                member = getattr(kind, name)
                text = ast.get_docstring(node) or ""
                if inspect.isfunction(member):
                    name += f"({', '.join(list(inspect.signature(member).parameters)[1:])})"
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                pass
            case _:
                continue
        if text and not name.startswith("_"):
            prose = re.split(r"\n\s*(?:>>>|Args:|Returns:|Raises:)", text)[0]
            yield f"- `{name}`: {one_line(prose)}"


def page_of(name: str) -> Iterator[str]:
    value = getattr(qbridge, name)
    text = inspect.getdoc(value) or ""
    shape, defaults = signature_of(value) if "Args:" in text else ("", {})
    yield f"### `{name}{shape}`"
    prose, prompt, example = text.partition(">>>")
    for part in prose.strip().split("\n\n"):
        heading, _, body = part.partition(":\n")
        if heading in ("Args", "Attributes"):
            yield "\n".join(arguments(part, defaults))
        elif heading == "Returns":
            yield f"**Returns:** {one_line(body)}"
        elif heading == "Raises":
            yield "**Raises** " + " ".join(f"`{error}`: {why}" for error, why in entries(part))
        else:
            yield part
    # A plugin's methods are those of its framework's base class.
    if isinstance(value, type) and name not in ("ASTType", *SECTIONS["Plugins"].split()):
        yield "\n".join(members(value))
    yield f"```pycon\n{prompt}{example}\n```"


def parts() -> Iterator[str]:
    yield INTRODUCTION
    for title, names in SECTIONS.items():
        yield f"## {title}"
        for name in names.split():
            yield from filter(None, page_of(name))


if __name__ == "__main__":
    sys.stdout.buffer.write(("\n\n".join(parts()) + "\n").encode())
