"""The cached route, the plain route and the grammar's whole-file rule must agree."""

import warnings
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

import qbridge
from qbridge.languages.cqasm.v1.syntax import GRAMMAR, outline
from qbridge.parsing.cache.statement_cache import BOUNDARY, StatementCache
from qbridge.parsing.decoding import prepare

_SHAPES = [
    "h q[{i}]",
    "x90 q[{i}]",
    "cnot q[{i}], q[{j}]",
    "cz q{i},q{j}",
    "rx q[{i}], {x}",
    "rz q[{i}], -{x}",
    "ry a, {x}*pi/{j}",
    "cr({x}) q[{i}], q[{j}]",
    "crk q[{i}], q[{j}], {i}",
    "x q[{i}:{j}] # {x}; {{",
    "{{ h q[{i}] | measure q[{j}]\n prep_x q[{j}] }}",
    "c-x b[{i},{j}], q[{i}]",
    "not b[{i}] @a.b({x})",
    "wait q[{i}], {j}",
    "map q[{i}], a",
    "map q[{i}], q{j}",
    "map q = q[{i}, {j}, 0:2]",
    ".part({i})",
    "u q[{i}], [0, 1; {j}, 0]",
    "set n = {i}",
    "x q[n]",
    "if (b[{i}]) {{ x q[{j}] }}\nelse {{ y q[{i}] }}",
    "for (n = 0; n < {i}; n = n + 1) {{ t q[n] }}",
]


@st.composite
def programs(draw, faults):
    shapes = draw(st.lists(st.sampled_from(_SHAPES), min_size=1, max_size=4))
    numbers = st.sampled_from(["0.5", "12.25", "3", "1.5e-3", *["1.0e999"] * faults])
    lines = ["version 1.2", *["qubits 12"] * draw(st.booleans()), "map q[4], a"]
    lines += ["var n: int"] * any("n =" in each or "[n]" in each for each in shapes)
    for _ in range(draw(st.integers(4, 16))):
        indices = st.integers(0, 13) if faults else st.integers(1, 4)
        i, j = draw(st.lists(indices, min_size=2, max_size=2, unique=not faults).map(sorted))
        lines.append(draw(st.sampled_from(shapes)).format(i=i, j=j, x=draw(numbers)))
    return draw(st.sampled_from(["\n", " \n\n  "])).join(lines)


def outcome(text):
    try:
        with warnings.catch_warnings(record=True, action="always") as warned:
            module = qbridge.loads(text)._module
    except qbridge.QBridgeError as error:
        return str(error)
    return module.num_qubits, module.num_bits, module.body, [str(each.message) for each in warned]


@settings(max_examples=80)
@given(text=st.booleans().flatmap(programs))
def test_the_cache_changes_nothing(text):
    cached = outcome(text)
    with mock.patch.object(StatementCache, "enabled", False):
        assert outcome(text) == cached


@given(programs(faults=False))
def test_the_whole_file_rule_finds_the_same_statements(text):
    whole = GRAMMAR.parse("program", text, 0, qbridge.Limits())
    pieces = [each.strip() for each in outline(prepare(text)).split(BOUNDARY) if each.strip()]
    assert len(pieces) == len(whole.children)


def test_the_grammar_runs_once_a_shape():
    lines = [f"rx q[{i % 7}], {i}.5\ncnot q[{i % 7}], q[7]\nmeasure q[{i % 7}]" for i in range(99)]
    with mock.patch.object(GRAMMAR, "parse", wraps=GRAMMAR.parse) as parse:
        module = qbridge.loads("\n".join(["version 1.0", "qubits 8", *lines]))._module
    assert (len(module.body), parse.call_count) == (3 * 99, 5)
