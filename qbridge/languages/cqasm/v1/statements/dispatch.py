"""Carries out the statements of cQASM 1 that may stand inside a subcircuit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from qbridge.errors import NOWHERE, SourceError, did_you_mean, listed, quoted
from qbridge.ir import classical
from qbridge.ir.classical import Expr
from qbridge.ir.instructions import Assign, Break, Continue
from qbridge.languages.cqasm.v1.evaluation.expressions import Evaluator
from qbridge.languages.cqasm.v1.evaluation.state import State
from qbridge.languages.cqasm.v1.evaluation.values import (
    KINDS,
    BitRefs,
    Qubits,
    Variable,
    as_real,
    as_word,
    converted,
    describe,
    kind_of,
)
from qbridge.languages.cqasm.v1.statements.control_flow import Body, Flow
from qbridge.languages.cqasm.v1.statements.instructions import UNCONDITIONAL, Call, Operand, handler
from qbridge.parsing.grammar import Tree

_TYPES: dict[str, type] = {"qubit": Qubits, **KINDS}
_LOOPS = ("for", "foreach", "while", "repeat")
_SINCE = {"variables": 1, **dict.fromkeys(["set", "goto", "if", "break", "continue", *_LOOPS], 2)}
_HOLDS_STATEMENTS = frozenset({"bundle", "conditional", "block", "if", *_LOOPS})


def check_statement(tree: Tree, minor_version: int, in_loop: bool = False) -> None:
    """The checks that need no values, so that they also reach code which never runs."""
    if _SINCE.get(tree.kind, 0) > minor_version:
        keyword = "var" if tree.kind == "variables" else tree.kind
        raise SourceError(
            f"'{keyword}' is not part of cQASM 1.{minor_version}",
            hint=f"start the file with 'version 1.{_SINCE[tree.kind]}'",
            at=tree.at,
        )
    if tree.kind == "instruction":
        handler(tree.every("mnemonic")[0])
    elif tree.kind in ("break", "continue") and not in_loop:
        raise SourceError(f"'{tree.kind}' is outside any loop", at=tree.at)
    elif tree.kind in _HOLDS_STATEMENTS:
        for child in tree.children:
            check_statement(child, minor_version, in_loop or tree.kind in _LOOPS)


class Statements:
    def __init__(self, state: State) -> None:
        self.state = state
        self.flow = Flow(state)
        self.evaluator = Evaluator(state)
        self.depolarizing = 0.0
        self.error_model_at = NOWHERE
        self.goto: Callable[[Tree], None] | None = None
        self.after_loop: Callable[[Tree], None] | None = None
        """These two are set for a program that has a `goto`."""
        self._error_model_at: int | None = None

    def run_all(self, trees: Sequence[Tree]) -> None:
        for tree in trees:
            if not self.flow.reachable:
                return
            self.run(tree, tree.at)

    def run(self, tree: Tree, at: int) -> None:
        """`at` is the position that the instructions of a bundle get."""
        self.state.budget.spend(tree.at)
        parts = tree.children
        match tree.kind:
            case "bundle":
                for part in parts:
                    if self.flow.reachable:
                        self.run(part, at)
            case "instruction":
                self._instruction(tree, at)
            case "conditional":
                if parts[1].kind == "instruction":
                    _check_conditional(parts[1].every("mnemonic")[0])
                arm = partial(self.evaluator.condition, parts[0]), partial(self.run, parts[1], at)
                self.flow.branch([arm], None, at)
            case "set" | "update":
                self.run(parts[0], at)
            case "assignment":
                self._assign(parts[0], parts[1], at)
            case "goto":
                assert self.goto is not None
                self.goto(parts[0])
            case "mapping" | "variables":
                self._declare(tree)
            case "error_model":
                self._error_model(tree)
            case "if":
                blocks = [self._body(block) for block in tree.every("block")]
                tests = [partial(self.evaluator.condition, each) for each in parts[:-1:2]]
                otherwise = blocks[-1] if len(parts) % 2 else None
                self.flow.branch(zip(tests, blocks, strict=False), otherwise, at)
            case "break" | "continue":
                self.flow.leave(Break(at) if tree.kind == "break" else Continue(at))
            case "annotation":
                pass
            case _:
                self._loop(tree)
                if self.after_loop and self.flow.reachable:
                    self.after_loop(tree)

    def _body(self, block: Tree) -> Body:
        def body() -> None:
            with self.state.scope(self.state.names.new_child()):
                self.run_all(block.children)

        return body

    def _instruction(self, tree: Tree, at: int) -> None:
        mnemonic = tree.every("mnemonic")[0]
        parameters = tree.child("parameters")
        trees = [*tree.every("operand"), *(parameters.children if parameters else ())]
        operands = [Operand(self.evaluator.reference(each), each) for each in trees]
        carry_out = handler(mnemonic)
        if tree.children[0].kind != "binary_control":
            carry_out(Call(self.state, mnemonic, operands, at))
            return
        _check_conditional(mnemonic)
        count = 1
        while count < len(operands) - 1 and _is_truth(operands[count]):
            count += 1
        if not operands or not _is_truth(operands[0]):
            raise SourceError(
                f"'c-{mnemonic.text}' takes the bits of its condition first",
                hint="'c-' is control by measured bits; for control by a qubit use 'cnot' or 'cz'",
                at=trees[0].at if trees else tree.at,
            )
        test = classical.all_of([self.evaluator.condition(each) for each in trees[:count]])
        call = Call(self.state, mnemonic, operands[count:], at)
        self.flow.branch([(lambda: test, partial(carry_out, call))], None, at)

    def _assign(self, left: Tree, right: Tree, at: int) -> None:
        target, value = self.evaluator.reference(left), self.evaluator.value(right)
        if isinstance(target, Variable):
            self.state.store(target, value, right.at)
        elif isinstance(target, BitRefs):
            self.state.count_operands(len(target.indices), left.at)
            word = as_word(converted(value, bool, right.at))
            bits = tuple(dict.fromkeys(target.indices))
            if len(bits) > 1 and not isinstance(word, classical.Const):
                word = self.state.builder.snapshot(word, at)
            self.state.builder.extend(Assign((bit,), word, at) for bit in bits)
        else:
            raise SourceError(
                f"only a variable or a bit can be set, and this is {describe(target)}", at=left.at
            )

    def _declare(self, tree: Tree) -> None:
        names = tree.every("name")
        declared = names if tree.kind == "mapping" else names[:-1]
        try:
            if tree.kind == "mapping":
                alias = self.evaluator.alias(tree.every("expression")[0])
                self.state.names[names[0].text.lower()] = alias
                return
            if (kind := names[-1].text.lower()) not in _TYPES:
                hint = did_you_mean(kind, _TYPES) or f"choose {listed(list(_TYPES))}"
                raise SourceError(f"unknown type {quoted(kind)}", hint=hint, at=names[-1].at)
            for name in declared:
                self.state.declare(name, _TYPES[kind])
        except Exception:
            self.state.names.update((name.text.lower(), None) for name in declared)
            raise

    def _error_model(self, tree: Tree) -> None:
        name, *operands = tree.children
        if name.text.lower() != "depolarizing_channel":
            hint = "the only one is 'depolarizing_channel'"
            raise SourceError(f"unknown error model {quoted(name.text)}", hint=hint, at=name.at)
        if self._error_model_at is not None and self._error_model_at != tree.at:
            related = [(self._error_model_at, "the first one is here")]
            raise SourceError("a program has only one error model", at=tree.at, related=related)
        self._error_model_at = tree.at
        chances = [as_real(self.evaluator.value(each), each.at) for each in operands]
        if len(operands) == 2 and all(each.text.isdigit() for each in operands):
            hint = (
                f"is that a decimal comma? Write {quoted('.'.join(each.text for each in operands))}"
            )
            raise SourceError("'depolarizing_channel' takes one number", hint=hint, at=name.at)
        if not chances or not 0 <= chances[0] <= 1:
            at = (operands or [name])[0].at
            raise SourceError("'depolarizing_channel' takes a probability, from 0 to 1", at=at)
        if len(chances) > 1:
            self.state.warn("'depolarizing_channel' uses only its first number", operands[1].at)
        self.depolarizing, self.error_model_at = chances[0], name.at

    def _loop(self, tree: Tree) -> None:
        flow, at = self.flow, tree.at
        body = self._body(tree.every("block")[0])
        if tree.kind == "foreach":
            variable = self.evaluator.reference(tree.children[0])
            if not isinstance(variable, Variable) or variable.kind is not int:
                raise SourceError(
                    "'foreach' counts in an integer variable",
                    hint="declare one: 'var i: int'",
                    at=tree.children[0].at,
                )
            first, last = map(self.evaluator.integer, tree.every("expression"))
            step = 1 if first <= last else -1
            flow.counted(range(first, last + step, step), variable, body, at)
            return
        condition: Callable[[], Expr] = partial(
            self.evaluator.condition, tree.every("expression")[0]
        )
        if tree.kind == "repeat":
            flow.repeat(body, condition, at)
            return
        if start := tree.child("assignment"):
            self.run(start, start.at)
        update = tree.child("update")
        flow.loop(condition, body, partial(self.run, update, update.at) if update else None, at)


def _is_truth(operand: Operand) -> bool:
    value = operand.value
    return (value.kind if isinstance(value, Variable) else kind_of(value)) is bool


def _check_conditional(mnemonic: Tree) -> None:
    if mnemonic.text.lower() in UNCONDITIONAL:
        raise SourceError(f"'{mnemonic.text}' cannot have a condition", at=mnemonic.at)
