"""Reads OpenQASM 3."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from qbridge.errors import LimitError, ParseError, QBridgeError, SourceError, quoted
from qbridge.ir.module import Module
from qbridge.languages.openqasm.dialects.choice import Choice
from qbridge.languages.openqasm.v3.evaluation import expressions, qubits
from qbridge.languages.openqasm.v3.gate_names import STANDARD_GATES, STANDARD_INCLUDE
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.parsing.blocks import FlatBlock
from qbridge.languages.openqasm.v3.parsing.parser import Parser
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import CONSTANTS
from qbridge.languages.openqasm.v3.state.variables import run_at_top_level
from qbridge.languages.openqasm.v3.statements import (
    assignments,
    backend_text,
    declarations,
    gate_calls,
    gate_definitions,
    subroutines,
    timing,
)
from qbridge.languages.openqasm.v3.statements.braket_pragmas import BraketPragmas
from qbridge.languages.openqasm.v3.statements.control_flow import branches, for_loops, while_loops
from qbridge.languages.openqasm.v3.statements.replays import Replays
from qbridge.limits import exceeded
from qbridge.parsing.cache.statement_cache import Shortcut, Slots
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

_BLOCKS = (syntax.Scope, syntax.If, syntax.Switch, syntax.For, syntax.While, syntax.Box)
_EVALUATING = (
    syntax.Declaration,
    syntax.Alias,
    syntax.Assignment,
    syntax.Evaluation,
    syntax.Directive,
)


def read(source: Source, reading: Reading) -> Module:
    parser = Parser(source, reading)
    handlers = dict(_HANDLERS)
    choice = Choice(source.text, 3, reading)
    m = Machine(reading, handlers, parser.outline.code, choice)
    pragmas = BraketPragmas(m)
    handlers[syntax.BackendText] = partial(backend_text.statement, pragmas)
    in_blocks = Replays(m)
    handlers[FlatBlock] = in_blocks.run_block
    handlers[syntax.Include] = partial(_include, in_blocks)
    if prelude := choice.prelude(parser.outline.code):
        _read_built_in(m, prelude, f"<{choice.dialect.name}>", in_blocks)
    _read_source(m, source, parser, in_blocks)
    reading.raise_faults()
    end = source.start + len(source.text)
    m.paths.land(m.end.label, end)
    pragmas.measure_results(or_all=bool(prelude))
    declarations.write_outputs(m)
    m.settle()
    m.paths.finish()
    choice.warn_of_guesses(STANDARD_GATES, STANDARD_INCLUDE)
    module = m.emitter.finish()
    module = replace(module, body=pragmas.with_verbatim_boxes(module.body), physical=m.physical)
    if m.spans_all_qubits:
        body = timing.on_all_qubits(tuple(range(module.num_qubits)), module.body)
        module = replace(module, body=body)
    return module


def _read_built_in(m: Machine, text: str, name: str, in_blocks: Replays) -> None:
    source = m.reading.add_text(text, name=name)
    _read_source(m, source, Parser(source, m.reading), in_blocks)


def _read_source(m: Machine, source: Source, parser: Parser, in_blocks: Replays) -> None:
    replays = Replays(m)

    def read_statement(begin: int, boundary: int, slots: Slots) -> Shortcut:
        statement = parser.statement(begin, min(boundary + 1, len(source.text)))
        hides_a_name = _hides_a_name(m, statement)
        succeeded = _run(m, statement)
        parser.report_unread_blocks()
        if hides_a_name or not m.paths.alive:
            replays.forget()
            in_blocks.forget()
        return replays.shortcut(statement, slots) if succeeded and m.paths.alive else None

    replays.cache.run(parser.outline.top_level(), source.start, read_statement)


def _hides_a_name(m: Machine, statement: syntax.Statement) -> bool:
    """Whether it may change what a name means, which only a few declarations can."""
    if isinstance(statement, syntax.GateCall):
        return False
    name = getattr(statement, "name", None)
    if name is None:
        return isinstance(statement, syntax.Include | syntax.Annotated)
    return name.text in CONSTANTS or m.gates.find(name.text) is not None


def _run(m: Machine, statement: syntax.Statement) -> bool:
    """One statement at the top level. After a fault, the rest of it is only checked."""
    succeeded, mark = False, m.storage.mark()
    try:
        if m.paths.alive and _may_need_homes(m, statement):
            run_at_top_level(m, statement)
        else:
            m.run([statement])
        succeeded = True
    except AlreadyReported:
        pass
    except RecursionError:
        raise exceeded(m.limits, "nesting", statement.at) from None
    except LimitError:
        raise
    except QBridgeError as fault:
        m.report(fault)
    if not succeeded and isinstance(statement, _BLOCKS):
        m.storage.undo(mark)
        # Under a key that is no position, since parts of it may have been checked already.
        m.check(-statement.at - 2, partial(m.run, [statement]))
    m.settle()
    return succeeded


def _may_need_homes(m: Machine, statement: syntax.Statement) -> bool:
    if isinstance(statement, syntax.Annotated):
        return _may_need_homes(m, statement.statement)
    if isinstance(statement, syntax.GateCall):
        return bool(m.emitter.parameter_types) or statement.name.text in m.globals.entries
    return isinstance(statement, (*_BLOCKS, *_EVALUATING))


def _version(m: Machine, node: syntax.Version) -> None:
    if node.number.partition(".")[0].lstrip("0") != "3":
        hint = "qbridge reads versions 2 and 3, and one program cannot mix them"
        raise ParseError(f"this is OpenQASM {quoted(node.number)}, not 3", hint=hint, at=node.at)


def _include(in_blocks: Replays, m: Machine, node: syntax.Include) -> None:
    m.require_global("an include", node.at)
    if node.file == STANDARD_INCLUDE:
        m.gates.include_standard(node.at)
        return
    including = [source for source in m.reading.sources.sources if source.start <= node.at][-1]
    if not m.reading.find_include(node.file, including, node.at) and (
        text := m.choice.built_in_include(node.file)
    ):
        _read_built_in(m, text, node.file, in_blocks)
        return
    try:
        with m.reading.including(node.file, including, node.at) as source:
            _read_source(m, source, Parser(source, m.reading), in_blocks)
    except SourceError as fault:
        m.reading.lost.includes_any = True
        if node.file == "qelib1.inc":
            fault.hint = f"OpenQASM 3 has its gates in {quoted(STANDARD_INCLUDE)}"
        raise


def _evaluation(m: Machine, node: syntax.Evaluation) -> None:
    call = node.value
    # Qiskit's `global_phase(x);` is a gate on no qubits, which reads like a function's call.
    if isinstance(call, syntax.Call) and call.name.text == "global_phase":
        known = m.gates.find(call.name.text)
        if known and not known.gate.num_qubits:
            m.execute(syntax.GateCall(call.at, (), call.name, call.arguments, None, ()))
            return
    m.evaluate(call)


def _unreadable(m: Machine, node: syntax.Unreadable) -> None:
    m.faults += 1
    m.reading.lost.names.update(node.names)
    m.reading.lost.includes_any |= "include" in node.names
    raise AlreadyReported


_HANDLERS: Mapping[type, Callable[..., Any]] = {
    syntax.Name: expressions.name,
    syntax.Number: expressions.number,
    syntax.HardwareQubit: qubits.hardware_qubit,
    syntax.Boolean: expressions.boolean,
    syntax.BitString: expressions.bit_string,
    syntax.Signed: expressions.signed,
    syntax.Chain: expressions.chain,
    syntax.Indexed: expressions.indexed,
    syntax.Call: expressions.call,
    syntax.Cast: expressions.cast,
    syntax.DurationOf: timing.duration_of,
    syntax.Joined: expressions.joined,
    syntax.Measure: assignments.measure,
    syntax.CustomMeasure: assignments.custom_measure,
    syntax.Scope: Machine.run_scope,
    syntax.Version: _version,
    syntax.Calibration: gate_definitions.calibration,
    syntax.Annotated: backend_text.annotated,
    syntax.Declaration: declarations.declaration,
    syntax.Alias: declarations.alias,
    syntax.Assignment: assignments.assignment,
    syntax.Evaluation: _evaluation,
    syntax.GateCall: gate_calls.gate_call,
    syntax.Directive: timing.directive,
    syntax.Box: timing.box,
    syntax.If: branches.if_statement,
    syntax.Switch: branches.switch,
    syntax.For: for_loops.for_loop,
    syntax.While: while_loops.while_loop,
    syntax.Jump: branches.jump,
    syntax.Return: subroutines.return_,
    syntax.GateDefinition: gate_definitions.gate_definition,
    syntax.SubroutineDefinition: subroutines.definition,
    syntax.ExternDeclaration: subroutines.definition,
    syntax.Unreadable: _unreadable,
}
