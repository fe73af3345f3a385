"""The statement cache gives what the grammar alone gives: in bodies, blocks and long lists too."""

import random
import re
import warnings
from dataclasses import fields, is_dataclass

import pytest

import qbridge
from qbridge.ir.gates import StandardGate
from qbridge.languages.cqasm.v3 import syntax as cqasm_syntax
from qbridge.languages.openqasm.v2 import syntax as qasm2_syntax
from qbridge.parsing.cache.statement_cache import StatementCache
from qbridge.parsing.grammar import Grammar

QASM2 = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[12]; qreg re[3]; creg c[12];\n'
QASM3 = 'OPENQASM 3; include "stdgates.inc"; qubit[12] q; qubit[3] re; qubit one; bit[12] c;\n'
ANGLES = ["{f}", "-{f}", "pi*{f}", "pi*-{f}", "pi/{n}", "-{n}", "{n}*pi/{n}", "{f}-pi", "{f}*{f}"]
SYMBOLIC = ["t", "-t", "t/{n}", "t*{f}", "{f}-u", "t+u"]
GATES = [(0, 1, "h x sdg"), (0, 2, "cx cz swap"), (0, 3, "ccx cswap"), (1, 1, "rx rz")]
GATES += [(1, 2, "cp crz"), (3, 1, "u3 U")]


def structure(value):
    """Definitions are equal only to themselves, so spell them out."""
    if is_dataclass(value) and not isinstance(value, StandardGate):
        return type(value), [structure(getattr(value, each.name)) for each in fields(value)]
    return [*map(structure, value)] if isinstance(value, tuple | list) else repr(value)


def outcome(text, monkeypatch, *, cached):
    monkeypatch.setattr(StatementCache, "enabled", cached)
    try:
        with warnings.catch_warnings(action="ignore"):
            return structure(qbridge.loads(text)._module.body)
    except qbridge.QBridgeError as error:
        return sorted((each.line, each.column, each.message) for each in error.errors)


def statements(pick, count, operands, angles, wrong):
    lines = []
    for _ in range(count):
        num_angles, num_qubits, names = pick.choice(GATES)
        name, chosen = pick.choice(names.split()), pick.sample(operands, num_qubits)
        given = [pick.choice(angles) for _ in range(num_angles)]
        if pick.random() < wrong:
            match pick.randrange(4):
                case 0:
                    name = pick.choice(["reset", "barrier", "cx", "h", "rx", "nope", "gate", "q"])
                case 1:
                    chosen[-1] = pick.choice([chosen[0], "q[12]", "c[0]", "re", "a[0]", "pi", "b"])
                case _:
                    given[-1:] = [pick.choice(["1e999", "pi/0", "t/0", "1/1e999", "v", "t"])]
        arguments = f"({','.join(given)})" if given else ""
        line = f"{name}{arguments} {', '.join(chosen)};\n"
        lines.append(line.format(f=pick.choice(["0.25", "3.5", "0.0"]), n=pick.randint(1, 12)))
    return "".join(lines)


def program(pick, head):
    wrong, elements = pick.choice([0, 0.02]), ["q[0]", "q[7]", "q[11]", "re[1]", "re[2]"]
    angles = pick.sample(ANGLES, 2)
    parts = [head, statements(pick, 25, elements, angles, wrong)]
    for name in ("g", "g1", pick.choice(["g2", "h" if wrong else "g2"])):
        formal = pick.choice([["a", "b", "e1"], ["b", "e1", "a"], ["x0", "x1", "x10"]])
        body = statements(pick, 12, formal, angles + pick.sample(SYMBOLIC, 1), wrong)
        parameters = pick.choice(["t,u", "u,t"] + ["t,w"] * bool(wrong))
        parts += [f"gate {name}({parameters}) {','.join(formal)} {{\n{body}}}\n"]
        parts += [f"{name}(0.5,{pick.random():.3f}) q[1], q[2], re[0];\n"]
    parts += ["barrier " + ",".join(pick.choices(elements + ["re"] * bool(wrong), k=9)) + ";\n"]
    parts += [f"measure q[{i}] -> c[{pick.randrange(12 + bool(wrong))}];\n" for i in range(4)]
    if head is QASM3:
        for opening in ("if (c[0])", "for int i in [0:2]", "box", "while (c[1])", "if (false)"):
            halves = [statements(pick, 9, [*elements, "one"], angles, wrong) for _ in "ab"]
            between = pick.choice(["let re = q[2:5];", "c[1] = measure one;", "float pi = 2;"])
            if opening[0] in "fw":
                between = pick.choice([between, "if (c[2]) break;", "break;"])
            parts += [f"{opening} {{\n{halves[0]}{between}\n{halves[1]}}}\n"]
    return "".join([*parts, statements(pick, 10, elements, angles, wrong)])


@pytest.mark.parametrize("head", [QASM2, QASM3], ids=["qasm2", "qasm3"])
def test_replays_agree_with_the_grammar(head, monkeypatch):
    refused = set()
    for seed in range(20):
        text = program(random.Random(seed), head)
        plain = outcome(text, monkeypatch, cached=False)
        assert outcome(text, monkeypatch, cached=True) == plain, text
        refused.add(isinstance(plain[0][0], int))
    assert refused == {True, False}


@pytest.mark.parametrize("head", [QASM2, QASM3], ids=["qasm2", "qasm3"])
def test_the_grammar_sees_each_shape_in_bodies_once(head, monkeypatch):
    parsed, parse = [], Grammar.parse
    monkeypatch.setattr(Grammar, "parse", lambda *given: parsed.append(0) or parse(*given))
    body = "h a; cx a, bb; rz(t/2) bb; x bb; cz bb, a; rx(t/4) a;" * 20
    qbridge.loads(head + "".join(f"gate g{i}(t) a, bb {{ {body} }}" for i in range(20)))
    assert len(parsed) < 15


@pytest.mark.parametrize("grammar", [qasm2_syntax.GRAMMAR, cqasm_syntax.GRAMMAR])
def test_rules_that_serve_any_digits_name_no_digit(grammar):
    pending, seen = [grammar.rules[name] for name in grammar.any_digits], {}
    while pending:
        if id(part := pending.pop()) not in seen:
            seen[id(part)] = (
                part.re.pattern if hasattr(part, "re") else getattr(part, "literal", "")
            )
            pending += getattr(part, "members", ())
    patterns = re.sub(r"0-9|\{\d+,\}", "", "".join(seen.values()))
    assert len(patterns) > 100 and not re.search(r"\d", patterns)
