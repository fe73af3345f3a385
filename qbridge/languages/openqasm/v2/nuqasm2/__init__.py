"""The dictionary that the nuqasm2 parser makes of OpenQASM 2, and the way back to text."""

from qbridge.languages.openqasm.v2.nuqasm2.building import build_ast
from qbridge.languages.openqasm.v2.nuqasm2.source import ast_to_source
from qbridge.languages.openqasm.v2.nuqasm2.types import ASTType

__all__ = ["ASTType", "ast_to_source", "build_ast"]
