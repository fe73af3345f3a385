"""Pragmas, calibration text and annotations: text for a back end, which is kept as written."""

from __future__ import annotations

import re
from dataclasses import replace

from qbridge.ir.instructions import (
    Annotation,
    Box,
    Instruction,
    Measure,
    Reset,
    Verbatim,
    is_variant,
)
from qbridge.languages.openqasm.dialects.braket import BRAKET
from qbridge.languages.openqasm.v3.gate_names import VARIANT_ANNOTATION
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.statements.braket_pragmas import BraketPragmas

_PRAGMA_OWNER = re.compile(r"#?pragma\s*(\w+)(?:\s|$)")
_PARTS = re.compile(r"@([^\W\d]\w*(?:\.[^\W\d]\w*)*)(?:\s+(.*))?")


def statement(pragmas: BraketPragmas, m: Machine, node: syntax.BackendText) -> None:
    owner = _PRAGMA_OWNER.match(node.text)
    # A pragma in an included file is no mark of the dialect, but must not be dropped either.
    if owner and owner[1] == BRAKET.pragmas and m.choice.allows_extensions:
        pragmas.execute(node)
    else:
        backend_text(m, node)


def backend_text(m: Machine, node: syntax.BackendText) -> None:
    if node.keyword in ("pragma", "defcalgrammar"):
        m.require_global(f"a {node.keyword}", node.at)
    if not m.checking and m.frame.gate_qubits is None:
        m.emitter.emit(Verbatim("openqasm", node.keyword, node.text, node.at))
    elif not m.checking:
        m.reading.sources.report_loss(
            "a gate's definition cannot hold an annotation: it is left out", node.at
        )


def annotated(m: Machine, node: syntax.Annotated) -> None:
    body, start = m.emitter.body, len(m.emitter.body)
    for annotation in node.annotations:
        backend_text(m, annotation)
    end = len(body)
    m.execute(node.statement)
    texts = [each for each in body[start:end] if isinstance(each, Verbatim)]
    if len(body) == end:
        # The statement left no instruction, and the next one is not what they describe.
        body[start:] = [replace(each, name="//", text=f"// {each.text}") for each in texts]
    elif len(texts) == end - start and (whole := _absorbed(node, texts, body[end:])):
        body[start:] = whole


def _absorbed(
    node: syntax.Annotated, texts: list[Verbatim], made: list[Instruction]
) -> list[Instruction] | None:
    """What the statement `made`, with the annotations as a part of it, where it can hold them."""
    parts = [_PARTS.fullmatch(each.text.strip()) for each in texts]
    annotations = tuple(Annotation(each[1], each[2] or "") for each in parts if each)
    if len(annotations) < len(texts):
        return None
    match made, annotations:
        case [Box() as box], _ if isinstance(node.statement, syntax.Box):
            return [replace(box, annotations=annotations)]
        case [Measure() | Reset() as only], [Annotation(namespace, str(name))] if (
            namespace == VARIANT_ANNOTATION and is_variant(name, measures=type(only) is Measure)
        ):
            return [replace(only, variant=name)]
    return None
