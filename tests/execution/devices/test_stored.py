import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qbridge
from qbridge.execution.devices.compiling.registers import program_bits
from qbridge.execution.devices.stored import Stored, from_text, to_text
from qbridge.execution.shots.readout import Readout, Samples
from qbridge.ir.classical import SIGNED
from qbridge.ir.instructions import Assign
from tests.support.branches import value_of
from tests.support.random_modules import random_word

# Jobs in users' accounts hold text like this. It must stay readable.
FORMAT_1 = (
    '{"format":1,"program":0,"sweep":true,"points":[{"t":0.5}],"wires":{"c_shape":[1,0]},"bits":5,'
    '"registers":{"shape":[0,1],"sum":[2,3]},"outcome":[2,[3,"()"]],"bound":4,"afterwards":['
    '["assign",[2,3],["add",["bits",0,1],["const","0x1",2]]],'
    '["assign",[4],["slice",["not",["bits",0,1]],1,1]],'
    '["if",["bits",0],[["print","v",["select",["bits",1],["const","0x0",3],'
    '["concat",["bits",2,3],["const","0x1",1]]]]],[]]]}'
)
FORMAT_2 = (
    '{"format":2,"program":3,"sweep":false,"points":[{"t":0.5}],"wires":{"c":[1,0]},"bits":5,'
    '"registers":{"a":[0,1],"wide":[2,3,4]},"outcome":null,"bound":null,"afterwards":['
    '["assign",[2,3,4],["sext",["bits",0,1],3]]],"qubits":[7,4]}'
)
# With every operator that format 2 added, and a table of printed values.
FORMAT_2_SIGNED = (
    '{"format":2,"program":0,"sweep":false,"points":[{}],"wires":{"c":[0,1,2,3,4,5]},"bits":6,'
    '"registers":{"a":[0,1,2],"b":[3,4,5]},"outcome":null,"bound":null,"afterwards":['
    '["print","slt",["slt",["bits",0,1,2],["bits",3,4,5]]],'
    '["print","sar",["sar",["bits",0,1,2],["bits",4]]],'
    '["print","sdiv",["sdiv",["bits",0,1,2],["bits",3,4,5]]],'
    '["print","srem",["srem",["bits",0,1,2],["bits",3,4,5]]],'
    '["print","floordiv",["floordiv",["bits",0,1,2],["bits",3,4,5]]],'
    '["print","smod",["smod",["bits",0,1,2],["bits",3,4,5]]],'
    '["print","sext",["sext",["bits",0,1,2],5]],'
    '["print","v*1i#0",["bits",0]]],"qubits":null,"prints":{"v*1i#0":["v*1i",[0,[0.0,1.0]]]}}'
)


def test_format_2_holds_every_signed_operator():
    assert all(f'["{operator}",' in FORMAT_2_SIGNED for operator in SIGNED)
    stored = from_text(FORMAT_2_SIGNED)
    minus_three_and_two = np.array([[1, 0, 1, 0, 1, 0]])
    expected = [1, -2 % 8, -1 % 8, -1 % 8, -2 % 8, 1, -3 % 32, 1j]
    assert stored.result(minus_three_and_two, {}).printed == [expected]
    assert to_text(stored) == FORMAT_2_SIGNED


def test_format_2_is_read_and_written():
    stored = from_text(FORMAT_2)
    result = stored.result(np.array([[0, 1], [1, 0], [1, 0]]), stored.points[0])
    assert result.counts == {"001 01": 1, "110 10": 2}
    assert (stored.program, result.physical_qubits) == (3, [7, 4])
    assert to_text(stored) == FORMAT_2


def test_printed_expressions_are_stored():
    text = FORMAT_2.replace("3]]],", '3]],["print","v*1i#0",["bits",0]]],')[:-1]
    text += ',"prints":{"v*1i#0":["v*1i",[0,[0.0,1.0]]]}}'
    stored = from_text(text)
    assert stored.result(np.array([[0, 1], [1, 0]]), {}).printed == [[1j], [0]]
    assert to_text(stored) == text
    for damaged in ("[0]", '[0,"1j"]', "[0,null]"):
        with pytest.raises(qbridge.BackendError, match="damaged"):
            from_text(text.replace("[0,[0.0,1.0]]", damaged))


def test_format_1_is_read():
    stored = from_text(FORMAT_1)
    bits = program_bits(stored.wires, np.array([[0, 1], [1, 0]]), stored.readout.num_bits)
    result = stored.readout.result(Samples(bits), stored.points[0])
    assert result.counts == {"10 01": 1, "11 10": 1}
    assert result.outcomes == {"(0, (1, ()))": 1, "(1, (1, ()))": 1}
    assert result.printed == [[6], []]
    assert result.hit_bound.tolist() == [True, False]
    assert result.parameters == {"t": 0.5}
    assert result.physical_qubits is None


@given(st.integers(0, 10**6))
def test_any_expression_survives(seed):
    word = random_word(random.Random(seed), range(4), 3, 3)
    readout = Readout(4, {}, epilogue=(Assign((0, 1, 2), word),))
    [back] = from_text(to_text(Stored(0, False, [{}], {"c": [0]}, readout))).readout.epilogue
    assert all(value_of(back.value, bits) == value_of(word, bits) for bits in range(16))


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(qbridge.BackendError, match=r"(?s)format 3.*upgrade"):
        from_text(FORMAT_1.replace('"format":1', '"format":3'))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        FORMAT_1[:-9],
        FORMAT_1.replace('"add"', '"pow"'),
        FORMAT_1.replace('"bits":5', '"bits":4'),
        FORMAT_2.replace("[7,4]", '"ab"'),
    ],
)
def test_damage_is_reported(text):
    with pytest.raises(qbridge.BackendError, match="damaged"):
        from_text(text)
