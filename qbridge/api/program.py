"""`Program`: the public, opaque wrapper around a module of the IR."""

from __future__ import annotations

from typing import Any

from qbridge.ir.module import Module, Register


class Program:
    """A program that has been read and checked. Make one with `load`, `loads` or `to_program`.

    Its instructions are private. A pickle only carries it between processes of one version:
    to keep a program, write it with `dump`.

    >>> qbridge.loads("version 3; qubit[2] q; bit b")
    <Program: qubits {'q': 2}, bits {'b': 1}, parameters []>
    """

    __slots__ = ("_module",)

    def __init__(self, module: Module, /) -> None:
        self._module = module

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._module.num_qubits

    @property
    def num_bits(self) -> int:
        """The classical bits that a result shows."""
        return len(self._module.result_bits())

    @property
    def qubit_registers(self) -> dict[str, int]:
        """Each register's name and width, in order of declaration."""
        return _widths(self._module.qubit_registers)

    @property
    def bit_registers(self) -> dict[str, int]:
        """Each register's name and width, in order of declaration."""
        return _widths(self._module.bit_registers)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free symbols."""
        return self._module.parameters

    def __repr__(self) -> str:
        return (
            f"<Program: qubits {self.qubit_registers or self.num_qubits}, "
            f"bits {self.bit_registers or self.num_bits}, parameters {list(self.parameters)}>"
        )

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        from qbridge.api.display import diagram_bundle

        return diagram_bundle(self._module)


def _widths(registers: tuple[Register, ...]) -> dict[str, int]:
    return {each.name: len(each.indices) for each in registers if not each.hidden}
