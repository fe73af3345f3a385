"""The grammar, and the syntax tree of what it matched."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from qbridge.errors import ParseError
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.parsing.grammar import Grammar, Tree
from qbridge.parsing.precedence import group, levels
from qbridge.positions import Source

GRAMMAR = Grammar(
    "qasm3",
    phrases={
        "_statement": "a statement",
        "_plain": "a statement",
        "body": "a statement",
        "_value": "a value",
        "_initial": "a value",
        "expression": "an expression",
        "factor": "an expression",
        "_position": "an index",
        "operator": "an operator",
        "assignment_operator": "'='",
        "name": "a name",
        "_operand": "a qubit",
        "operands": "a qubit",
        "scalar_type": "a type",
        "parameter": "a parameter with its type",
        "_extern_type": "a type",
        "string": "a name in quotes",
        "version_number": "a version number",
        "_at": "'@' and then a space",
        "unit": "",
        "entry": "a number",
        "_targets": "a qubit",
        "observable": "an observable, such as x(q[0])",
        "_term": "an observable, such as x(q[0])",
    },
    nesting=("scope", "body", "factor", "array_literal", "scalar_type", "calibration", "target"),
)

_STRENGTHS = levels("* / %", "+ -", "<< >>", "< <= > >=", "== !=", "&", "^", "|", "&&", "||")


def refuse_added_forms(tree: Tree) -> None:
    """For `dialect="strict"`: what the grammar takes only because some tool writes it."""
    what = None
    if tree.kind == "phase_definition":
        what = "a gate on no qubits"
    elif tree.kind == "alias" and tree.child("set"):
        what = "a set here: join the parts with '++'"
    elif tree.kind == "for" and not tree.child("scalar_type"):
        what = "a loop variable with no type"
    elif tree.kind == "unit" and tree.text == "j":
        what = "'j': write 'im'"
    elif tree.kind == "access" and tree.text == "const":
        what = "'const' here: write 'readonly'"
    elif tree.kind == "arguments" and any(each.children[1:] for each in tree.every("joined")):
        what = "'++' in an argument: name the whole first"
    if what:
        raise ParseError(f"the specification does not allow {what}", at=tree.at)
    for child in tree.children:
        refuse_added_forms(child)


class TreeBuilder:
    """One method for each rule. `blocks` has the statements of scopes that were read apart."""

    def __init__(self, source: Source, blocks: dict[int, Sequence[syntax.Statement]]) -> None:
        self._source = source
        self._blocks = blocks

    def build(self, tree: Tree) -> Any:
        method: Callable[[Tree], Any] = getattr(self, f"_{tree.kind}")
        return method(tree)

    def _all(self, trees: Sequence[Tree]) -> tuple[Any, ...]:
        return tuple([self.build(tree) for tree in trees])

    def _optional(self, tree: Tree, kind: str, absent: Any = None) -> Any:
        child = tree.child(kind)
        return self.build(child) if child else absent

    def _children(self, tree: Tree) -> tuple[Any, ...]:
        return self._all(tree.children)

    def _only_child(self, tree: Tree) -> Any:
        return self.build(tree.children[0])

    _program = _operands = _arguments = _index = _gate_parameters = _gate_qubits = _children
    _first_statement = _later_statement = _size = _result = _rank = _only_child

    def _verbatim(self, tree: Tree) -> str:
        return self._source.verbatim(tree.at - self._source.start, tree.end - self._source.start)

    # Statements

    def _version(self, tree: Tree) -> syntax.Version:
        return syntax.Version(tree.at, tree.children[0].text)

    def _scope(self, tree: Tree) -> syntax.Scope:
        return syntax.Scope(tree.at, self._blocks.pop(tree.at, ()) or self._children(tree))

    def _body(self, tree: Tree) -> syntax.Scope:
        only = self._only_child(tree)
        return only if isinstance(only, syntax.Scope) else syntax.Scope(only.at, (only,))

    def _backend_text(self, tree: Tree) -> syntax.BackendText:
        keyword = "@" if tree.kind == "annotation" else tree.kind
        return syntax.BackendText(tree.at, keyword, self._verbatim(tree).rstrip())

    _pragma = _annotation = _defcalgrammar = _cal = _backend_text

    def _defcal(self, tree: Tree) -> syntax.Calibration:
        arguments, operands = tree.child("defcal_arguments"), tree.every("defcal_operands")[0]
        return syntax.Calibration(
            tree.at,
            self._verbatim(tree),
            self._optional(tree, "name"),
            len(arguments.children) if arguments else 0,
            len(operands.children),
        )

    def _annotated(self, tree: Tree) -> syntax.Annotated:
        parts = self._children(tree)
        return syntax.Annotated(tree.at, parts[:-1], parts[-1])

    def _include(self, tree: Tree) -> syntax.Include:
        return syntax.Include(tree.at, self._verbatim(tree.children[0])[1:-1])

    def _assignment(self, tree: Tree) -> syntax.Assignment:
        target, operator, value = tree.children
        return syntax.Assignment(tree.at, self.build(target), operator.text[:-1], self.build(value))

    def _evaluation(self, tree: Tree) -> syntax.Evaluation:
        return syntax.Evaluation(tree.at, self._only_child(tree))

    def _declaration(self, tree: Tree) -> syntax.Declaration:
        role = "const" if tree.kind == "constant" else ""
        return syntax.Declaration(tree.at, role, *self._children(tree))

    _constant = _qubit_declaration = _declaration
    _old_declaration = _only_child

    def _io_declaration(self, tree: Tree) -> syntax.Declaration:
        return syntax.Declaration(tree.at, tree.children[0].text, *self._all(tree.children[1:]))

    def _old_register(self, tree: Tree) -> syntax.Declaration:
        kind = "bit" if tree.children[0].text == "creg" else "qubit"
        declared = syntax.TypeName(tree.at, kind, self._optional(tree, "size"))
        return syntax.Declaration(tree.at, "", declared, self._optional(tree, "name"))

    def _parameter(self, tree: Tree) -> Any:
        return self._only_child(tree) if tree.child("old_register") else self._declaration(tree)

    def _alias(self, tree: Tree) -> syntax.Alias:
        name, value = self._children(tree)
        joined = syntax.Joined(*value) if isinstance(value, syntax.Set) else value
        return syntax.Alias(tree.at, name, joined)

    def _gate_call(self, tree: Tree) -> syntax.GateCall:
        return syntax.GateCall(
            tree.at,
            self._all(tree.every("modifier")),
            self._optional(tree, "name") or self._optional(tree, "gphase"),
            self._optional(tree, "arguments", ()),
            self._optional(tree, "size"),
            self._optional(tree, "operands", ()),
        )

    def _modifier(self, tree: Tree) -> syntax.Modifier:
        return syntax.Modifier(tree.at, tree.children[0].text, self._optional(tree, "expression"))

    def _measurement(self, tree: Tree) -> syntax.Statement:
        value, *target = self._children(tree)
        if target:
            return syntax.Assignment(tree.at, target[0], "", value)
        return syntax.Evaluation(tree.at, value)

    def _reset(self, tree: Tree) -> syntax.Directive:
        return syntax.Directive(tree.at, "reset", None, self._children(tree))

    def _barrier(self, tree: Tree) -> syntax.Directive:
        duration, operands = self._optional(tree, "size"), self._optional(tree, "operands", ())
        return syntax.Directive(tree.at, tree.kind, duration, operands)

    _delay = _nop = _barrier

    def _box(self, tree: Tree) -> syntax.Box:
        return syntax.Box(tree.at, self._optional(tree, "size"), self._optional(tree, "scope"))

    def _if(self, tree: Tree) -> syntax.If:
        return syntax.If(tree.at, self._all(tree.every("arm")), self._optional(tree, "body"))

    def _arm(self, tree: Tree) -> syntax.Arm:
        return syntax.Arm(tree.at, *self._children(tree))

    def _for(self, tree: Tree) -> syntax.For:
        untyped = () if tree.child("scalar_type") else (syntax.TypeName(tree.at, "int", None),)
        return syntax.For(tree.at, *untyped, *self._children(tree))

    def _while(self, tree: Tree) -> syntax.While:
        return syntax.While(tree.at, *self._children(tree))

    def _switch(self, tree: Tree) -> syntax.Switch:
        return syntax.Switch(tree.at, self._only_child(tree), self._all(tree.every("case")))

    def _case(self, tree: Tree) -> syntax.Case:
        parts = self._children(tree)
        return syntax.Case(tree.at, parts[:-1], parts[-1])

    def _jump(self, tree: Tree) -> syntax.Jump:
        return syntax.Jump(tree.at, tree.children[0].text)

    def _return(self, tree: Tree) -> syntax.Return:
        return syntax.Return(tree.at, self._only_child(tree) if tree.children else None)

    def _gate_definition(self, tree: Tree) -> syntax.GateDefinition:
        return syntax.GateDefinition(
            tree.at,
            self._only_child(tree),
            self._optional(tree, "gate_parameters", ()),
            self._optional(tree, "gate_qubits", ()),
            self._optional(tree, "scope", syntax.Scope(tree.at, ())),
        )

    _phase_definition = _gate_definition

    def _subroutine(self, tree: Tree) -> syntax.SubroutineDefinition:
        return syntax.SubroutineDefinition(
            tree.at,
            self._only_child(tree),
            self._all(tree.every("parameter")),
            self._optional(tree, "result"),
            self._optional(tree, "scope"),
        )

    def _extern(self, tree: Tree) -> syntax.ExternDeclaration:
        parameters = self._all([part for part in tree.children[1:] if part.kind != "result"])
        result = self._optional(tree, "result")
        return syntax.ExternDeclaration(tree.at, self._only_child(tree), parameters, result)

    # Types

    def _scalar_type(self, tree: Tree) -> syntax.TypeName:
        size, element = self._optional(tree, "size"), self._optional(tree, "scalar_type")
        return syntax.TypeName(tree.at, tree.children[0].text, size, element)

    def _qubit_type(self, tree: Tree) -> syntax.TypeName:
        return syntax.TypeName(tree.at, "qubit", self._optional(tree, "size"))

    def _creg_type(self, tree: Tree) -> syntax.TypeName:
        return syntax.TypeName(tree.at, "bit", self._optional(tree, "size"))

    def _array_type(self, tree: Tree) -> syntax.TypeName:
        access = tree.child("access")
        return syntax.TypeName(
            tree.at,
            access.text.replace("const", "readonly") if access else "array",
            None,
            self._optional(tree, "scalar_type"),
            self._all(tree.every("expression")),
            self._optional(tree, "rank"),
        )

    _array_reference = _array_type

    # Expressions

    def _expression(self, tree: Tree) -> Any:
        return group(tree.children, _STRENGTHS, (), self.build, _chained)

    def _factor(self, tree: Tree) -> Any:
        signs = "".join([sign.text for sign in tree.every("sign")])
        value = self._indexed(tree, tree.children[len(signs)])
        if exponent := tree.child("factor"):
            power = syntax.Operation(exponent.at, "**", self.build(exponent))
            value = syntax.Chain(value.at, value, [power])
        return syntax.Signed(tree.at, signs, value) if signs else value

    def _target(self, tree: Tree) -> Any:
        return self._indexed(tree, tree.children[0])

    def _indexed(self, tree: Tree, base: Tree) -> Any:
        indices = self._all(tree.every("index"))
        return syntax.Indexed(base.at, self.build(base), indices) if indices else self.build(base)

    def _range(self, tree: Tree) -> syntax.Range:
        fields: list[Any] = [None]
        for part in tree.children:
            if part.kind == "colon":
                fields.append(None)
            else:
                fields[-1] = self.build(part)
        step = fields[1] if fields[2:] else None
        return syntax.Range(tree.at, fields[0], step, fields[-1], bool(fields[2:]) and not step)

    def _set(self, tree: Tree) -> syntax.Set:
        return syntax.Set(tree.at, self._children(tree))

    def _joined(self, tree: Tree) -> Any:
        parts = self._children(tree)
        return syntax.Joined(tree.at, parts) if parts[1:] else parts[0]

    def _array_literal(self, tree: Tree) -> syntax.ArrayLiteral:
        return syntax.ArrayLiteral(tree.at, self._children(tree))

    def _measure(self, tree: Tree) -> syntax.Measure:
        return syntax.Measure(tree.at, self._only_child(tree))

    def _custom_measure(self, tree: Tree) -> syntax.CustomMeasure:
        arguments = self._optional(tree, "arguments", ())
        operands = self._optional(tree, "operands")
        return syntax.CustomMeasure(tree.at, self._only_child(tree), arguments, operands)

    def _call(self, tree: Tree) -> syntax.Call:
        return syntax.Call(tree.at, *self._children(tree))

    def _power_call(self, tree: Tree) -> syntax.Chain:
        base, exponent = self._all(tree.children[1:])
        return syntax.Chain(tree.at, base, [syntax.Operation(tree.at, "**", exponent)])

    def _cast(self, tree: Tree) -> syntax.Cast:
        return syntax.Cast(tree.at, *self._children(tree))

    def _durationof(self, tree: Tree) -> syntax.DurationOf:
        return syntax.DurationOf(tree.at, self._only_child(tree))

    def _name(self, tree: Tree) -> syntax.Name:
        return syntax.Name(tree.at, tree.text)

    _gphase = _name

    def _number(self, tree: Tree) -> syntax.Number:
        unit = tree.child("unit")
        return syntax.Number(tree.at, tree.children[0].text, unit.text if unit else "")

    def _hardware_qubit(self, tree: Tree) -> syntax.HardwareQubit:
        return syntax.HardwareQubit(tree.at, tree.text)

    def _boolean(self, tree: Tree) -> syntax.Boolean:
        return syntax.Boolean(tree.at, tree.text == "true")

    def _bit_string(self, tree: Tree) -> syntax.BitString:
        return syntax.BitString(tree.at, tree.text[1:-1].replace("_", ""))


def _chained(operator: Tree, left: Any, right: Any) -> Any:
    chain = left if isinstance(left, syntax.Chain) else syntax.Chain(left.at, left, [])
    chain.operations.append(syntax.Operation(operator.at, operator.text, right))
    return chain
