"""Writes a module as OpenQASM 3."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import assert_never

from qbridge.errors import quoted
from qbridge.ir import instructions as ins
from qbridge.ir.angles import Symbolic
from qbridge.ir.classical import Expr, Op, bits_in
from qbridge.ir.module import Module
from qbridge.ir.walk import iteration_count, qubits_in
from qbridge.languages.angle_text import Term
from qbridge.languages.openqasm.v3.gate_names import STANDARD_INCLUDE, VARIANT_ANNOTATION
from qbridge.languages.openqasm.v3.writing.angles import factor_text
from qbridge.languages.openqasm.v3.writing.assignments import Assignments
from qbridge.languages.openqasm.v3.writing.expressions import Expressions, is_too_large
from qbridge.languages.openqasm.v3.writing.gates import Gates, Writable
from qbridge.languages.openqasm.v3.writing.inputs import declare_inputs
from qbridge.languages.openqasm.v3.writing.local_variables import declare_bits
from qbridge.languages.openqasm.v3.writing.names import Identifiers, Wires
from qbridge.languages.writing import Writing, decimal
from qbridge.passes.analysis.survey import Survey, survey, word_read
from qbridge.passes.classical.conditions import conjuncts
from qbridge.passes.losses.declarations import OPENQASM_3
from qbridge.passes.losses.kinds import VERBATIM
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target
from qbridge.passes.variables.lowering import lower_variables

_INDENT = "  "
# For an annotation that has no statement after it.
_NOTHING = "gphase(0.0);"
_MOST_NESTED_TESTS = 4
# The head of a pragma or an annotation matches as a whole, and so is never taken for a name.
_MENTION = re.compile(r"^(?:#?pragma\s+|@)[\w.]+(?=\s+\S)|^@[\w.]+|(?<![.\w])\w+")
_DEFCAL = re.compile(r"\s*defcal\s+(\w+)")


def write(module: Module, writing: Writing) -> str:
    found = survey(module.body)
    texts = [
        each.text
        for each in found.others
        if isinstance(each, ins.Verbatim) and each.dialect == "openqasm"
    ]
    calibrated = {match[1] for match in map(_DEFCAL.match, texts) if match}
    as_bit_logic = any(map(is_too_large, filter(None, map(word_read, found.others))))
    writable = Writable(calibrated)
    target = Target(
        name="OpenQASM 3",
        native=writable,
        control=Control.BIT_LOGIC if as_bit_logic else Control.FULL,
        keeps=OPENQASM_3,
        counted_loops=True,
        loop_variables=True,
        unbounded_loops=True,
        boxes=True,
        symbols=True,
    )
    lowered = lower(lower_variables(module) if as_bit_logic else module, target, writing.synthesis)
    found = found if lowered is module else survey(lowered.body)
    registers = lowered.bit_registers + lowered.qubit_registers
    wanted = [*(each.name for each in registers), *module.parameters]
    # Calibration text is not ours to rename, so no name that we make up may be in it.
    names = Identifiers(writable.opaque, wanted + re.findall(r"\w+", " ".join(texts)))

    def lower_timed(block: ins.Block) -> ins.Block:
        plain = replace(target, control=Control.FULL)
        return lower(replace(lowered, body=block), plain, writing.synthesis).body

    gates = Gates(names, sorted(writable.opaque))
    return _Writer(lowered, found, names, gates, lower_timed).text()


class _Writer:
    def __init__(
        self,
        module: Module,
        found: Survey,
        names: Identifiers,
        gates: Gates,
        lower_timed: Callable[[ins.Block], ins.Block],
    ) -> None:
        self._module = module
        self._names = names
        self._gates = gates
        self._lower_timed = lower_timed
        registers = module.bit_registers
        # Qiskit's importer reads no variables, so a program without any keeps to what it reads.
        self._has_variables = found.has(ins.Assign) or any(
            each.role or each.type for each in registers
        )
        self._bits = Wires(module.num_bits, self._names)
        self._locals = declare_bits(module, found, self._bits, has_variables=self._has_variables)
        as_bits = {
            each.name: self._bits.declarations.pop(each.indices[0])
            for each in registers
            if each.role == "input"
        }
        self._input_lines, self._symbols = declare_inputs(module, names, as_bits)
        self._qubits = Wires(module.num_qubits, self._names)
        if module.physical:
            self._qubits.texts = [f"${index}" for index in range(module.num_qubits)]
        else:
            self._qubits.declare_qubits(module.qubit_registers)
        self._expressions = Expressions(self._bits, module.limits.integer_bits)
        self._assignments = Assignments(self._bits, self._expressions, self._names)
        self._hidden = set(range(module.num_bits)).difference(module.result_bits())
        self._cases: set[int] = set()
        self._depth = 0
        self._stretches: dict[str, str] = {}
        self._renamed = {old: new for old, new in names.claimed.items() if old != new}

    def text(self) -> str:
        module = self._module
        body = self._block(module.body, self._symbols)
        if module.physical and module.num_qubits - 1 not in {-1, *qubits_in(module.body)}:
            # Nothing declares device qubits: only a mention keeps the idle ones.
            body.insert(0, f"barrier {self._qubits.texts[-1]};")
        head = ["OPENQASM 3.0;", *[f'include "{STANDARD_INCLUDE}";'] * self._gates.are_included]
        declarations = [
            *self._input_lines,
            *[each.line() for each in self._qubits.declarations.values()],
            *self._qubits.aliases,
            *[each.line() for each in self._bits.declarations.values()],
            *self._bits.aliases,
            *self._assignments.declarations(),
            *[f"stretch {name};" for name in self._stretches.values()],
        ]
        sections = head, self._gates.definitions, declarations, body
        return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"

    def _block(self, block: ins.Block, symbols: Mapping[str, Term]) -> list[str]:
        lines: list[str] = []
        call, qubits = self._gates.call, self._qubits.texts
        annotated = -1
        if self._hidden:
            self._cases.update(_case_arms(block, self._hidden))
        for each in block:
            if type(each) is ins.Apply:
                lines.append(call(each, qubits, symbols))
                continue
            kind = each.name if isinstance(each, ins.Verbatim) else None
            if kind in ("pragma", ins.EXACT_RESULT, "//") and annotated == len(lines):
                lines.append(_NOTHING)
            if id(each) in self._locals:
                lines += self._with_declarations(each, symbols)
            else:
                lines += self._statement(each, symbols)
            if kind == "@":
                annotated = len(lines)
        if annotated == len(lines):
            lines.append(_NOTHING)
        return lines

    def _with_declarations(self, each: ins.Instruction, symbols: Mapping[str, Term]) -> list[str]:
        """The first instruction to write some registers, as an initial value if it can be one."""
        register, declaration = (declared_here := self._locals[id(each)])[0]
        whole = tuple(register.indices)
        match each:
            case ins.Measure(qubit, bit) if whole == (bit,) and register.scalar:
                return [declaration.line(f"measure {self._qubits.texts[qubit]}")]
            case ins.Assign(_, Op("select")):
                pass
            case ins.Assign(bits, value) if bits == whole and (register.scalar or bits[1:]):
                (run,) = self._bits.runs(bits)
                return [declaration.line(self._assignments.value(run, value).text)]
        return [local.line() for _, local in declared_here] + self._statement(each, symbols)

    def _statement(self, each: ins.Instruction, symbols: Mapping[str, Term]) -> list[str]:
        qubits = self._qubits.texts
        match each:
            case ins.Apply():
                return [self._gates.call(each, qubits, symbols)]
            case ins.Measure(qubit, bit):
                return [*_variant(each), f"{self._bits.texts[bit]} = measure {qubits[qubit]};"]
            case ins.Reset(qubit):
                return [*_variant(each), f"reset {qubits[qubit]};"]
            case ins.Barrier():
                return self._on("barrier", each.qubits)
            case ins.Delay():
                duration = self._duration(each.duration, symbols, each.at)
                return self._on(f"delay[{duration}]", each.qubits)
            case ins.Assign(bits, Op("select", (test, first, second)), at) if bits[1:]:
                sides = (ins.Assign(bits, first, at),), (ins.Assign(bits, second, at),)
                return self._branch(ins.If(test, *sides, at), symbols)
            case ins.Assign(bits, value):
                return self._assignments.lines(bits, value)
            case ins.If():
                return self._branch(each, symbols)
            case ins.For():
                return self._counted_loop(each, symbols)
            case ins.While(condition, body):
                return self._braced(
                    f"while ({self._expressions.truth(condition).text})", body, symbols
                )
            case ins.Break():
                return ["break;"]
            case ins.Continue():
                return ["continue;"]
            case ins.Box(body, time, at):
                head = f"box[{self._duration(time, symbols, at)}]" if time else "box"
                texts = [f"@{a.namespace} {a.payload}" for a in each.annotations if a != VERBATIM]
                notes = ["#pragma braket verbatim"] * (VERBATIM in each.annotations)
                notes += [self._with_new_names(text.strip(), at) for text in texts]
                return notes + self._braced(head, body, symbols)
            case ins.Verbatim(_, "pragma" | "@" | ins.EXACT_RESULT, text, at):
                return [self._with_new_names(text.strip(), at)]
            case ins.Verbatim(text=text):
                return [text.strip()]
            case ins.Noise() | ins.Print():
                raise AssertionError("lowering leaves no noise and no prints")
            case _:
                assert_never(each)

    def _with_new_names(self, text: str, at: int) -> str:
        """A pragma or an annotation that follows the renamed registers which it mentions."""
        new = _MENTION.sub(lambda word: self._renamed.get(word[0], word[0]), text)
        if new != text:
            message = f"a name in this text had to change, so it now reads {quoted(new)}"
            self._module.sources.warn(message, at)
        return new

    def _on(self, head: str, qubits: tuple[int, ...]) -> list[str]:
        """With no operands the statement would mean all qubits."""
        return [f"{head} {', '.join(self._qubits.texts[i] for i in qubits)};"] if qubits else []

    def _braced(self, head: str, body: ins.Block, symbols: Mapping[str, Term]) -> list[str]:
        self._depth += 1
        lines = [f"{head} {{", *[_INDENT + line for line in self._block(body, symbols)], "}"]
        self._depth -= 1
        return lines

    def _branch(self, branch: ins.If, symbols: Mapping[str, Term]) -> list[str]:
        branch = branch if self._has_variables else self._with_plain_tests(branch)
        test = self._expressions.truth(branch.condition).text
        lines = self._braced(f"if ({test})", branch.then, symbols)
        match branch.otherwise:
            case ():
                return lines
            case (ins.If() as next_test,):
                first, *rest = self._branch(next_test, symbols)
                return [*lines[:-1], f"}} else {first}", *rest]
        return lines[:-1] + self._braced("} else", branch.otherwise, symbols)

    def _with_plain_tests(self, branch: ins.If) -> ins.If:
        """The same branch without `!=` or `&&`, where that is easy: Qiskit reads neither."""
        condition, is_plain = branch.condition, self._expressions.is_plain_test
        if is_plain(condition):
            return branch
        if isinstance(condition, Op) and condition.operator == "not":
            if is_plain(condition.operands[0]):
                return ins.If(condition.operands[0], branch.otherwise, branch.then)
            return branch
        tests: list[Expr] = conjuncts(condition)
        if branch.otherwise or len(tests) > _MOST_NESTED_TESTS or not all(map(is_plain, tests)):
            return branch
        # The arms of a `case` stay flat, and nothing nests near a reader's limit.
        is_case = id(branch) in self._cases
        if is_case or self._depth + len(tests) > self._module.limits.nesting // 2:
            return branch
        body = branch.then
        for test in reversed(tests[1:]):
            body = (ins.If(test, body),)
        return ins.If(tests[0], body)

    def _counted_loop(self, loop: ins.For, symbols: Mapping[str, Term]) -> list[str]:
        values = loop.values
        if not iteration_count(loop):
            return []
        if isinstance(values, range):
            step = f"{values.step}:" * (values.step != 1)
            over = f"[{values.start}:{step}{values[-1]}]"
        else:
            over = f"{{{', '.join(map(str, values))}}}"
        wanted = loop.variable or "_"
        name = self._names.local(wanted)
        while any(term.text == name for term in symbols.values() if term.is_integer):
            name = self._names.local(wanted := f"{wanted}_")
        # An unused variable is listed too, so that no inner loop hides it.
        inner = {**symbols, loop.variable or f" {name}": Term(name, is_integer=True)}
        return self._braced(f"for int {name} in {over}", loop.body, inner)

    def _duration(self, duration: ins.Duration, symbols: Mapping[str, Term], at: int) -> str:
        terms = []
        for amount, unit in duration:
            if isinstance(unit, str) and not isinstance(amount, Symbolic):
                terms.append(_time(amount, unit))
            else:
                scale = "" if amount == 1 else f"{factor_text(amount, symbols, at)} * "
                terms.append(scale + self._unit(unit, symbols))
        return " + ".join(terms) or "0ns"

    def _unit(
        self, unit: ins.TimeUnit | ins.Stretch | ins.DurationOf, symbols: Mapping[str, Term]
    ) -> str:
        if isinstance(unit, str):
            return _time(1, unit)
        if isinstance(unit, ins.Stretch):
            if unit.name not in self._stretches:
                self._stretches[unit.name] = self._names.claim(unit.name)
            return self._stretches[unit.name]
        lines = self._block(self._lower_timed(unit.body), symbols)
        separator = "\n" if any(line.lstrip().startswith(("@", "//")) for line in lines) else " "
        return f"durationof({{{separator.join(lines)}}})"


def _case_arms(block: ins.Block, hidden: set[int]) -> Iterator[int]:
    """The ids of neighbouring branches that test the same hidden bits."""
    for first, second in pairwise(block):
        if isinstance(first, ins.If) and isinstance(second, ins.If):
            read = bits_in(first.condition)
            if read <= hidden and read == bits_in(second.condition):
                yield from (id(first), id(second))


def _variant(each: ins.Measure | ins.Reset) -> list[str]:
    """As an annotation, so that a reader which does not know the name still reads the program."""
    return [f"@{VARIANT_ANNOTATION} {each.variant}"] if each.variant else []


def _time(amount: float, unit: str) -> str:
    if unit == "ps":
        # The language has no picoseconds; moving the point keeps every digit.
        return f"{Decimal(repr(float(amount))).scaleb(-3).normalize():f}ns"
    return f"{decimal(amount).removesuffix('.0')}{unit}"
