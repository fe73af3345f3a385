"""A comment may stand wherever white space may, whatever it holds, and changes nothing."""

import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbridge

# `~` marks a place where white space may stand, and a line break too; `^` one within a line.
PROGRAMS = {
    "cqasm": """~version^ 3.0^
        qubit^[^3^]^q^; bit^[3] b^
        ^H ^q^[^0^:^1^]^; Rx^(^-^pi^/^2^)^q[2]^; Rx^(^-^pi^/^4^)^q[1]^
        inv^.^pow^(^2^)^.^T ^q[0^,^2]; CNOT q[0]^,^q[1]^; CNOT q[1]^,^q[2]^
        wait^(^1 < 2^?^3^:^4^)^q; barrier ^q; asm^(^x^)^'''text'''^
        b^[0]^=^measure ^q^[1]^
        ~""",
    "cqasm1": """~version^ 1.2^
        ~qubits ^3^
        var ^n^:^int^
        map ^q[2]^,^last^
        ^h ^q^[^0^:^1^]^|^x last^; rx q[0]^,^-^0.5^; rx q[1]^,^-^0.25^
        ^{~measure q[0]^|^y q[1]~}^
        c-x ^b[0]^,^q[1]
        if^(^b[0]^)^{~x q[1]~}^else^{~z q[1]~}^
        for^(^n^=^0^;^n^<^2^;^n^=^n + 1^)^{~t q[0]~}^
        foreach^(^n^=^0^..^1^)^{~t q[0]~}^
        repeat^{~s q[0]~}^until^(^true^)^
        u q[0]^,^[~0^,^1^;^1^,^0~]^
        ^.loop^(^2^)^
        cnot q[0]^,^q[1]^
        ~""",
    "qasm2": """~OPENQASM~ 2.0~;~include~"qelib1.inc"~;~qreg ~q~[~6~]~;creg c[2];~
        gate ~g~(~t~)~a~,~b~{~rx~(~t~/~2~)~a~;~cx a~,~b;cx b~,~a;~}~gate ~k~(~t~)~a~,~b~{~}~
        opaque ~o ~a~;g~(~-~pi~*~sin~(~1~)~)~q[0]~,~q[1]~;h ~q~[~0~]~;h ~q~[~1~]~;
        barrier ~q[0],~q[1],q[2],q[3],q[4],~q[5]~;reset ~q~;
        measure ~q[0]~->~c[0]~;if~(~c~==~1~)~x ~q[1]~;~""",
    "qasm3": """~OPENQASM~ 3.0~;~include~"stdgates.inc"~;~qubit~[~3~]~q~;bit[2] c;~
        const ~int ~n~=~2~;array~[~int~,~2~]~a~=~{~1~,~2~}~;let ~r~=~q~[~{~0~,~1~}~]~++~q[2:2]~;
        gate ~g~(~t~)~u~,~v~{~rx~(~t~/~2~)~u~;~cx u~,~v;cx v~,~u;~}~
        def ~f~(~qubit ~u~)~->~bit~{~return ~measure ~u~;~}~
        ctrl~@ ~inv~@ ~pow~(~2~)~@ ~g~(~-~pi~)~q[0]~,~q[1]~,~q[2];c~[~0~]~=~f~(~q[0]~)~;
        if~(~c[0]~)~x q[1]~;~else ~if~(~!~c[1]~)~{~z q[1];~}~else~{~y q[1];~}~
        for ~int ~i ~in~{~0~,~1~}~{~h q[i];~}~for int i in~[~0~:~1~]~h q[i];
        switch~(~n~)~{~case ~1~,~2~{~x q[0];~}~default~{~}~}~
        while~(~c[1]~)~{~c[1]~=~measure ~q[1]~;~}~box~[~10^ns~]~{~delay~[~2^dt~]~q[0];~}~
        duration d~=~durationof~(~{~x q[0];~}~)~;float w~=~float~(~1~)~;complex z = 2^im;
        bit[2] e~=~"01"~;measure ~q[0]~->~c[0]~;~""",
    "toy": """~qubit ~a~=~|1>~;~register ~r~=~2~;~
        define ~gate ~G ~as ~matrix~{~[~0~,~1~;~1~,~0~]~}~;~
        define ~gate ~K ~for ~p~{~gate ~H~=>~p~;~}~;~gate ~CNOT~=>~a~,~r~[~0~]~;gate K => r;
        measure ~a~=>~v~;~if ~v~==~1~{~gate G => r~[~1~];~}~repeat ~2~{~gate T => a;~}~
        print ~v~;~""",
    "lambdaq": """~f ^::^(^Qbit^*^Qbit^)^->^Bit^
~f ^(^a^,^b^)^=~ let~ (c, d)~ =~ gate~ CNOT~ (~ a~ ,~ b~ )~ in~
  if~ measure c~ then~ 1~ else~ measure d^
~main ^::^Bit^
~main^=~ f~ (~ gate H ^(^new ^0^)^,~ (\\^x^ -> ^x) $~ new 1^)^
~""",
}
LINE_COMMENTS = {"cqasm1": "#", "toy": "#", "lambdaq": "-- "}
BLOCK_COMMENTS = {
    **dict.fromkeys(["cqasm", "cqasm1", "qasm3"], "/*{}*/"),
    "lambdaq": "{{- {} -}}",
}
KEYWORDS = ["OPENQASM 2.0;", "cal", "q[99]", "goto", "qubits 9", "_gate_q_0", "{|"]
CONTENTS = st.lists(
    st.sampled_from(
        [
            *";{}[]()\"',@|#\\é ",
            "else",
            "'''",
            "//",
            "/* ",
            "qreg q[1];",
            "version 1.0",
            "pragma",
            *KEYWORDS,
        ]
    ),
    max_size=4,
).map("".join)


def meaning(text, language):
    with warnings.catch_warnings(action="ignore"):
        return qbridge.dumps(qbridge.loads(text, language), "qasm3")


def with_comments(language, chosen, content):
    line = f"{LINE_COMMENTS.get(language, '//')}{content} \n"
    block = BLOCK_COMMENTS.get(language, "").format(content.replace("{-", ""))
    marks = iter(range(10_000))

    def replaced(mark):
        number = next(marks)
        if number not in chosen:
            return " " if mark[0] == "^" else ""
        # Straight after a slash, a comment's own first character would make `//`.
        gap = " " * mark.string.endswith("/", 0, mark.start())
        at_line_end = mark.string.startswith("\n", mark.end())
        if mark[0] == "~" and (chosen[number] or not block):
            return gap + line
        return gap + (line[:-1] if at_line_end and chosen[number] else block)

    return re.sub("[~^]", replaced, PROGRAMS[language])


@pytest.mark.parametrize("language", PROGRAMS)
@settings(max_examples=25, deadline=None, derandomize=True)
@given(data=st.data())
def test_comments_change_nothing(language, data):
    places = len(re.findall("[~^]", PROGRAMS[language]))
    everywhere = st.builds(dict.fromkeys, st.just(range(places)), st.booleans())
    somewhere = st.dictionaries(st.integers(0, places - 1), st.booleans(), min_size=8)
    text = with_comments(language, data.draw(everywhere | somewhere), data.draw(CONTENTS))
    told = data.draw(st.sampled_from([language, None]))
    assert meaning(text, told) == meaning(with_comments(language, {}, ""), language), text
