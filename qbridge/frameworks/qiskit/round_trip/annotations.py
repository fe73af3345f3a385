"""A box's annotations: Qiskit's objects, and the text in which other formats hold them."""

from __future__ import annotations

import inspect
import json
from contextlib import suppress
from copy import deepcopy
from enum import Enum
from importlib import import_module
from typing import Any

from qiskit import circuit as qk

from qbridge.ir.instructions import Annotation

_SAMPLOMATIC = "samplomatic."


class TextAnnotation(qk.Annotation):  # type: ignore[misc]
    """OpenQASM 3's `@namespace payload`, where no library at hand has a class for it."""

    def __init__(self, namespace: str, payload: str) -> None:
        self.namespace = namespace
        self.payload = payload

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TextAnnotation) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.namespace, self.payload))

    def __repr__(self) -> str:
        return f"TextAnnotation({self.namespace!r}, {self.payload!r})"


def import_annotation(annotation: Any) -> Annotation:
    namespace = str(annotation.namespace) or type(annotation).__name__
    if isinstance(annotation, TextAnnotation):
        return Annotation(namespace, annotation.payload)
    annotation = deepcopy(annotation)
    if namespace.startswith(_SAMPLOMATIC):
        with suppress(AttributeError, TypeError, ValueError):
            arguments = inspect.signature(type(annotation)).parameters
            payload = json.dumps({name: _plain(getattr(annotation, name)) for name in arguments})
            if _from_text(namespace, payload) == annotation:
                return Annotation(namespace, payload, annotation)
    return Annotation(namespace, None, annotation)


def export_annotation(annotation: Annotation) -> Any:
    if annotation.original is not None:
        return deepcopy(annotation.original)
    return _from_text(annotation.namespace, annotation.payload or "")


def _plain(value: object) -> object:
    return value.value if isinstance(value, Enum) else value


def _from_text(namespace: str, payload: str) -> Any:
    """Samplomatic's directives have their arguments as JSON for a payload."""
    if namespace.startswith(_SAMPLOMATIC):
        with suppress(ImportError, TypeError, ValueError, RecursionError):
            for known in vars(import_module("samplomatic.annotations")).values():
                if isinstance(known, type) and getattr(known, "namespace", None) == namespace:
                    return known(**json.loads(payload or "{}"))
    return TextAnnotation(namespace, payload)
