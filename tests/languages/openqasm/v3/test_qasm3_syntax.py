"""The grammar against the reference parser, and the cached routes against the plain one."""

import contextlib
import io
import random
import re
import warnings

import pytest
from openqasm3._antlr import qasm3Lexer, qasm3Parser

import qbridge
from qbridge.interpreter_settings import headroom
from qbridge.languages.openqasm.v3.gate_names import KEYWORDS
from qbridge.languages.openqasm.v3.parsing.grammar import GRAMMAR, TreeBuilder
from qbridge.languages.openqasm.v3.parsing.parser import Parser
from qbridge.parsing.cache.statement_cache import BOUNDARY, StatementCache
from qbridge.parsing.reading import Reading
from tests.support.corpus import CORPUS, corpus_files, needs_corpus
from tests.support.qasm3_programs import HEADER, Twins

_RULES = {
    "S": """Q | Q | Q | { S S } | { } | if ( E ) S | if ( E ) S else S | while ( E ) S
        | for T a in [ E : E ] S | for T a in { E , E } S | for T a in b S | break ; | end ;
        | switch ( E ) { case E , E { S } default { S } } | box [ E ] { S } | box { S }
        | T a ; | T a = V ; | const T a = E ; | input T a ; | output A a ; | A a = { { E } , E } ;
        | qubit [ E ] q ; | qreg q [ E ] ; | creg c ; | let a = O ++ O ; | O = V ; | O <<= E ;
        | O **= E ; | E ; | return V ; | return ; | include "f.inc" ; | defcalgrammar 'p' ;
        | gate g ( a , b ) q , r { S } | gate g q , { S } | extern f ( T , creg [ E ] ) -> T ;
        | def f ( T a , qubit q , readonly A b , creg c [ E ] ) -> T { S } | def f ( ) { S }
        | def f ( mutable array [ T , #dim = E ] a ) { } | cal { a ; { b } }
        | defcal g ( angle [ 8 ] a , 1 ) $0 , q -> bit { a } | pragma a ; NL | @a.b { NL Q""",
    "Q": """g O ; | g ( E , E ) O , O ; | M M g O , $1 , ; | M gphase ( E ) ; | g [ E ] O ;
        | measure O -> O ; | measure $0 ; | reset O ; | barrier ; | barrier O , O ; | nop O ;
        | delay [ E ] O ;""",
    "M": "inv @ | pow ( E ) @ | ctrl @ | negctrl ( E ) @",
    "O": "q | θ | q [ E ] | q [ E : E : E ] | q [ : ] | q [ { E , E } ] | q [ E , E : ] [ E ]",
    "V": "E | E | measure O | m ( E ) O",
    "T": "bit | int [ E ] | uint | float [ 32 ] | angle | bool | stretch | complex [ float ]",
    "A": "array [ T , E , E ]",
    "E": """L | L | L | L | L | L | L | L | L | E B E | E B E | - E | ! E | ~ E | ( E ) | E [ E ]
        | f ( E , E ) | T ( E ) | durationof ( { Q } )""",
    "B": "+ | - | * | / | % | ** | << | >> | < | <= | == | != | & | ^ | OR | && | OROR",
    "L": """a | 1 | 1_0 | 2.5 | .5e-3 | 1. | 0xF_f | 0b1 | 0o7 | 2im | 10ns | 1 dt | true
        | "0_1" | $0""",
}
_SPELLINGS = {"OR": "|", "OROR": "||", "NL": "\n"}
_CHOICES = {
    name: [[_SPELLINGS.get(w, w) for w in each.split()] for each in re.split(r"\s+\| ", text)]
    for name, text in _RULES.items()
}
_TOKENS = sorted({w for rule in _CHOICES.values() for c in rule for w in c} - {*_RULES, "++"})
# What the grammar takes beyond the reference parser, or a mutation could make of it.
_EXTENSIONS = re.compile(r"const\s+array|~\s*=|pow \( [^@]*,|(?<!let a) = .*\+\+|let \w+ = \{")


def generated(pick, symbol="S", depth=5):
    if symbol not in _CHOICES:
        return [symbol]
    choices = _CHOICES[symbol] if depth > 0 else _CHOICES[symbol][:1]
    return [word for part in pick.choice(choices) for word in generated(pick, part, depth - 1)]


def broken(pick, words):
    index = pick.randrange(len(words))
    replacement = pick.choice([[], [pick.choice(_TOKENS)], [words[index], pick.choice(_TOKENS)]])
    return [*words[:index], *replacement, *words[index + 1 :]]


def reference_accepts(text):
    """By its grammar alone: `openqasm3.parse` also checks some meaning."""
    from antlr4 import CommonTokenStream, InputStream

    complaints = io.StringIO()
    with contextlib.redirect_stderr(complaints):
        qasm3Parser.qasm3Parser(
            CommonTokenStream(qasm3Lexer.qasm3Lexer(InputStream(text)))
        ).program()
    return not complaints.getvalue()


def whole(text):
    """The statements by one match of `program`, or None."""
    reading = Reading()
    source = reading.add_text(text)
    with headroom(reading.limits), contextlib.suppress(qbridge.ParseError):
        return TreeBuilder(source, {}).build(GRAMMAR.parse("program", text, 0, reading.limits))
    return None


def piecewise(text):
    reading, statements, begin = Reading(), [], 0
    with headroom(reading.limits), contextlib.suppress(qbridge.ParseError):
        parser = Parser(reading.add_text(text), reading)
        for piece in parser.outline.top_level().split(BOUNDARY):
            end = begin + len(piece) + 1
            if piece.strip():
                statements.append(parser.statement(end - 1 - len(piece.lstrip()), end))
            begin = end
        parser.report_unread_blocks()
        reading.raise_faults()
        return tuple(statements)
    return None


@pytest.mark.parametrize("seed", range(2))
def test_the_grammar_agrees_with_the_reference_parser(seed):
    pick, verdicts = random.Random(seed), set()
    for _ in range(25):
        words = generated(pick, depth=4)
        assert whole(" ".join(words)), " ".join(words)
        for text in map(" ".join, (words, broken(pick, words), broken(pick, words))):
            verdicts.add(accepted := reference_accepts(text))
            assert (whole(text) is not None) == accepted or _EXTENSIONS.search(text), text
    assert verdicts == {True, False}


@pytest.mark.parametrize("seed", range(2))
def test_statement_by_statement_gives_the_tree_of_the_whole_file(seed):
    pick = random.Random(seed)
    for _ in range(30):
        words = generated(pick, depth=4) + generated(pick, depth=3)
        longer = [{"1": "1234", "a": "alpha", "2.5": "7", "$0": "$12"}.get(w, w) for w in words]
        for second in (longer, broken(pick, longer)):
            text = " ".join([*words, "/* ; { */", *second, "// }"])
            assert piecewise(text) == whole(text), text


def test_the_keywords_are_those_of_the_grammar():
    assert set(re.findall(r"\w\w+", GRAMMAR.rules["_keyword"].re.pattern)) == KEYWORDS


def outcome(text):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            module = qbridge.loads(text, "qasm3")._module
            found = repr(module.body), module.num_qubits, module.bit_registers
        except qbridge.QBridgeError as error:
            found = str(error)
    return found, [str(each.message) for each in warned]


_FLAT = """h Q; | cx Q, Q; | rz(F) Q; | rx(-F) Q; | ry(N) Q; | rz(F * pi / N) Q; | rx(N / N) Q;
    | U(F, N, -F) Q; | u3(F, F, F) Q; | g(F) Q, r; | p(-N - tau) r; | c[I] = measure Q;
    | measure Q -> c[I]; | ctrl @ U(F, 0, 1) Q, Q; | if (c[I]) x Q; else { rz(F) Q; } | n += c[I];
    | if (n == N) end; | x q[-I]; | delay[Ndt] Q; | rz(F / (N - N)) Q; | gphase(F); | sxdg Q;
    | ctrl @ ry(F) Q, Q; | negctrl @ ctrl @ x Q, Q, Q; | negctrl @ g(F) Q, r, Q;
    | ctrl @ inv @ rx(F) Q, Q; | ctrl @ pow(F) @ s Q, Q;"""


@pytest.mark.parametrize("seed", range(2, 14))
def test_the_cached_route_equals_the_plain_one(seed, monkeypatch):
    pick, faulty = random.Random(seed), seed % 3 == 0
    fill = {
        "Q": lambda: f"q[{next(qubits) if not faulty else pick.randrange(13)}]",
        "I": lambda: str(pick.randrange(1, 13 if faulty else 12)),
        "N": lambda: str(pick.randrange(0, 3) if faulty else next(qubits) + 1),
        "F": lambda: pick.choice(
            ["0.5", "12.25", "1e-3", ".75", "3.", "1e999" if faulty else "1e2"]
        ),
    }
    forms = pick.sample(re.split(r"\s+\| ", _FLAT), 7)
    lines = ["qubit[12] q; qubit r; bit[12] c; int n; gate g(t) a, b { rz(t) a; cx a, b; }"]
    for index in range(70):
        qubits = iter(pick.sample(range(12), 6))
        lines.append(re.sub("[QINF]", lambda slot: fill[slot[0]](), pick.choice(forms)))
        if index == 35:
            lines.append("const float tau = 0.1; gate sxdg a { h a; }")
    texts = [HEADER + "\n".join(lines), HEADER + Twins(seed).text]
    cached = [outcome(text) for text in texts]
    monkeypatch.setattr(StatementCache, "enabled", False)
    assert cached == [outcome(text) for text in texts]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("h q[0];\nh q[1]", 5, "end of the statement"),
        ("h q[0];\nh q[1] }", 5, "'}'"),
        ("h q[0];\n;", 5, "';'"),
        ("if (true) { h q[0]; };", 4, "';'"),
        ("h q[0]\nh q[1];", 5, "found 'h'"),
        ("if (true) {\n h q[0];", 4, "never closed"),
        ("h q; /* no end", 4, "never closed"),
        ("if (true) {\n h q;\n rx(1 +) q;\n}", 6, "an expression"),
        ("switch (1) { h q; }", 4, "'case'"),
        ("inv @x q;", 4, "'@' and then a space"),
        ("If (true) { x q; }", 4, "case-sensitive"),
        ("float f = 0,5;", 4, "decimal comma"),
        ("OPENQASM 3;", 4, "comes first"),
        ("h q; else x q;", 4, "'else'"),
        ("opaque g a;", 4, "OpenQASM 2"),
        ("# note", 4, "starts with '//'"),
        ("if (true) x q; elif (true) y q;", 4, "'else if'"),
        ("for (int i = 0) x q;", 4, "a loop is written"),
        ("while true { }", 4, "'while (c == 1)'"),
        ("const array[int, 2] a = {1,2};", 4, "cannot be 'const'"),
        ("bit c[2];", 4, "'bit[2] c;'"),
        ("const float[64] angle = 1;", 4, "'angle' is a keyword"),
        ("qubit a, b;", 4, "a statement of its own"),
        ("output bit c = 1;", 4, "then assign"),
        ("input float t = 1;", 4, "write 'const'"),
        ("gate g(float t) a { }", 4, "no types"),
        ("def f(array[int, 2] a) { }", 4, "'readonly' or 'mutable'"),
        ("switch (1) { case 1: x q; }", 4, "no colon"),
        ("if (measure q[0]) x q;", 4, "into a bit first"),
        ("if (n = 1) x q;", 4, "write '=='"),
        ("if (n in {1,2}) x q;", 4, "use 'switch'"),
        ("if (a and b) x q;", 4, "'&&'"),
        ("n++;", 4, "'n += 1;'"),
        ("rx(a ? 1 : 2) q;", 4, "no '?' operator"),
        ("rx(np.pi) q;", 4, "'pi' alone"),
        ("rx(2pi) q;", 4, "'2 * pi'"),
        ("reset q[0], q[1];", 4, "one operand"),
        ("c = measure(q);", 4, "'c = measure q;'"),
        ("delay(1ns) q;", 4, "'delay[100ns]'"),
        ("cx q[0] q[1];", 4, "with commas"),
    ],
)
def test_syntax_errors_say_where_and_why(text, line, words):
    with pytest.raises(qbridge.ParseError, match=re.escape(words)) as caught:
        qbridge.loads(f"{HEADER}qubit[2] q;\n{text}", "qasm3")
    assert caught.value.line == line


@pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")
@pytest.mark.parametrize("path", corpus_files("openqasm3/*/*.qasm"))
def test_the_corpus_parses(path):
    text = path.read_text(encoding="utf-8")
    assert piecewise(text) == whole(text) is not None


@needs_corpus
def test_each_invalid_line_of_the_corpus_is_refused():
    lines = (CORPUS / "openqasm3/syntax/invalid-one-per-line.txt").read_text().splitlines()
    assert len(lines) > 50
    for line in lines:
        with pytest.raises(qbridge.SourceError):
            qbridge.loads(line, "qasm3")
