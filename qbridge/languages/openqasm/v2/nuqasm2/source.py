"""From nuqasm2's dictionary back to one OpenQASM 2 text, with its includes written out."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from qbridge.errors import SourceError
from qbridge.languages.openqasm.v2.library import LIBRARY_FILE
from qbridge.languages.openqasm.v2.nuqasm2.types import ASTType

# A field stays within its statement, whatever it holds.
_FIELD = re.compile(r"(?:[\w \t.,+*^()\[\]-]|/(?!/))++", re.ASCII)
_SILENT = (ASTType.COMMENT, ASTType.BLANK, ASTType.DECLARATION_QASM_2_0)


def ast_to_source(ast: Mapping[str, Any]) -> str:
    whole = _Entry(ast, "the AST")
    code = whole.entries("c_sect")
    includes = [entry for entry in code if entry.type is ASTType.INCLUDE]
    # Each include starts the next file.
    libraries = [number for number, entry in enumerate(includes, 1) if entry.is_library]
    gates = deque(
        gate
        for gate in (whole.entries("g_sect") if ast.get("g_sect") is not None else ())
        if gate.fields.get("filenum") not in libraries
    )
    lines = ["OPENQASM 2.0;", *([f'include "{LIBRARY_FILE}";'] if libraries else [])]
    for index, entry in enumerate(code):
        while gates and gates[0].first_index <= index:
            lines.append(_definition(gates.popleft()))
        if entry.type not in (*_SILENT, ASTType.INCLUDE):
            lines.append(_statement(entry))
    return "\n".join([*lines, *map(_definition, gates), ""])


def _statement(entry: _Entry) -> str:
    match entry.type:
        case ASTType.QREG | ASTType.CREG:
            kind = entry.type.name.lower()
            return f"{kind} {entry.text(f'{kind}_name')}[{entry.text(f'{kind}_num')}];"
        case ASTType.MEASURE:
            return f"measure {entry.text('source_reg')} -> {entry.text('target_reg')};"
        case ASTType.BARRIER:
            return f"barrier {','.join(entry.texts('reg_list'))};"
        case ASTType.OP:
            return _operation(entry)
        case ASTType.CTL_2:
            sides = entry.texts("expression_param_list")
            if entry.fields.get("expression_op") != "==" or len(sides) != 2:
                entry.refuse("must compare a register with a number by '=='")
            return f"if({sides[0]}=={sides[1]}) {_operation(entry)}"
    entry.refuse(f"has the type {entry.type.name}, which stands for no statement")


def _operation(entry: _Entry, prefix: str = "") -> str:
    name, operands = entry.text("op"), entry.texts(f"{prefix}reg_list")
    if name == "measure":
        return f"measure {' -> '.join(operands)};"
    key = f"{prefix}param_list"
    arguments = "" if entry.fields.get(key) is None else f"({','.join(entry.texts(key))})"
    return f"{name}{arguments} {','.join(operands)};"


def _definition(gate: _Entry) -> str:
    signature = f"{gate.text('gate_name')} {','.join(gate.texts('gate_param_list'))}"
    if gate.fields.get("opaque"):
        return f"opaque {signature};"
    body = [_operation(each, "op_") for each in gate.entries("gate_ops_list")]
    return " ".join(["gate", signature, "{", *body, "}"])


class _Entry:
    """A part of a dictionary that anyone may have made."""

    def __init__(self, fields: object, place: str) -> None:
        self._place = place
        if not isinstance(fields, Mapping):
            self.refuse("must be a dictionary")
        self.fields: Mapping[str, Any] = fields

    @property
    def type(self) -> ASTType:
        """From a member of this enum or of nuqasm2's own, a name, or a value."""
        given = self.fields.get("type")
        given = getattr(given, "name", given)
        if isinstance(given, str):
            found = ASTType.__members__.get(given.removeprefix("ASTType."))
        else:
            found = next(
                (each for each in ASTType if type(given) is int and each.value == given), None
            )
        return found or self.refuse("needs a 'type' that is an ASTType, its name or its value")

    @property
    def is_library(self) -> bool:
        name = self.fields.get("include")
        if not isinstance(name, str):
            self.refuse("needs a file's name as 'include'")
        return name == LIBRARY_FILE

    @property
    def first_index(self) -> int:
        """The first entry of `c_sect` that sees this gate."""
        index = self.fields.get("c_sect_index", 0)
        return index if isinstance(index, int) else self.refuse("needs a number as 'c_sect_index'")

    def entries(self, key: str) -> list[_Entry]:
        return [
            _Entry(item, f"entry {index} of '{key}' in {self._place}")
            for index, item in enumerate(self._list(key))
        ]

    def text(self, key: str) -> str:
        return self._checked(key, self.fields.get(key))

    def texts(self, key: str) -> list[str]:
        return [self._checked(key, item) for item in self._list(key)]

    def refuse(self, cause: str) -> NoReturn:
        raise SourceError(f"{self._place} {cause}", hint="pass a dictionary as qasm2_ast makes it")

    def _list(self, key: str) -> Sequence[Any]:
        items = self.fields.get(key)
        return items if isinstance(items, list | tuple) else self.refuse(f"needs a list as '{key}'")

    def _checked(self, key: str, value: object) -> str:
        if isinstance(value, float) or (type(value) is int and value.bit_length() < 4096):
            value = str(value)
        if not isinstance(value, str) or not _FIELD.fullmatch(value):
            self.refuse(f"needs a name, a number or an expression in '{key}'")
        return value
