"""Gives a variable bits of its own, with its name and type, once it depends on a measurement.

That shows only while a statement is read, and the variable must have its bits on every path
through the statement. So each statement at the top level is a trial, and is read again if need be.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from qbridge.errors import QBridgeError
from qbridge.ir.angles import Symbol
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Checkpoint, Machine
from qbridge.languages.openqasm.v3.state.scopes import Place
from qbridge.languages.openqasm.v3.state.storage import Declared, in_home

# The elements of a larger array stay expressions: most of them are never measured.
_LARGEST_HOUSED_ARRAY = 4_096


def house(m: Machine, variable: Declared, at: int, *, keep_value: bool = True) -> None:
    """Give the variable its home. With `keep_value`, store there what it holds now."""
    bits = m.emitter.variable(variable.key, variable.name, variable.type, at, variable.role)
    m.storage.house(variable.cells, bits)
    for cell in variable.cells:
        if variable.role == "input":
            if isinstance(cell.data, Symbol):
                m.storage.input_symbols[cell.home] = cell.data
            m.storage.set(cell, in_home(cell))
        # New bits are 0, unless a loop comes back to them.
        elif keep_value and (cell.data != 0 or m.open_loops):
            m.storage.store(cell, cell.data, at)


def run_at_top_level(m: Machine, statement: syntax.Statement) -> None:
    """Run the statement, with a home for each variable and input that turns out to need one."""
    refusal: QBridgeError | None = None
    while True:
        checkpoint, steps = m.checkpoint(), m.budget.left
        names, stretches = len(m.globals.entries), set(m.stretches)
        m.storage.homeless.clear()
        m.budget.has_unrolled = False
        try:
            path = m.paths.collect(partial(m.run, [statement]), statement.at, levels=0)
        except QBridgeError as fault:
            needed = _integer_inputs(m, fault._inputs)
            if m.budget.left < 0 and m.budget.has_unrolled and not m.budget.keeps_loops:
                m.budget.keeps_loops = True
            elif needed:
                refusal = refusal or fault
            else:
                if refusal:
                    raise refusal from None
                # An input that is left open may be why a range or a table is too large.
                fault._inputs = fault._inputs or [
                    each.name for each in m.storage.input_symbols.values()
                ]
                raise
        else:
            # An input that may be out of range, say, is better given than left open.
            if refusal and m.checkpoint().warnings > checkpoint.warnings:
                m.take_back(checkpoint)
                raise refusal
            needed = [each for each in m.storage.homeless if _can_be_housed(m, each)]
            if not needed:
                m.paths.follow(path, statement.at)
                return
        _undo(m, checkpoint, names)
        m.budget.left, m.stretches = steps, stretches
        for variable in sorted(needed, key=lambda each: each.cells[0].born):
            m.storage.housed.add(variable.key)
            if variable.cells[0].born < checkpoint.storage[1]:
                house(m, variable, statement.at)


def _can_be_housed(m: Machine, variable: Declared) -> bool:
    """A local bit needs no home: each measurement into it takes a new one."""
    bits = len(variable.cells) * variable.cells[0].type.num_bits
    fits = bits <= _LARGEST_HOUSED_ARRAY or variable.type.kind != "array"
    is_plain = variable.type.kind != "bit" and variable.role is None
    return fits and is_plain and variable.key not in m.storage.housed


def _integer_inputs(m: Machine, names: Sequence[str]) -> list[Declared]:
    """These inputs, if all are integers that are still nothing but their symbols."""
    found = []
    for name in dict.fromkeys(each.partition("[")[0] for each in names):
        place = m.globals.entries.get(name)
        variable = place.cells[0].declared if isinstance(place, Place) and place.cells else None
        if variable is None or variable.role != "input" or variable.key in m.storage.housed:
            return []
        if not all(isinstance(cell.data, Symbol) for cell in variable.cells):
            return []
        found.append(variable)
    return found


def _undo(m: Machine, checkpoint: Checkpoint, names: int) -> None:
    m.take_back(checkpoint)
    m.carried.clear()
    m.in_gate_argument = False
    while len(m.globals.entries) > names:
        name, _ = m.globals.entries.popitem()
        del m.globals.declared_at[name]
        m.outputs.pop(name, None)
