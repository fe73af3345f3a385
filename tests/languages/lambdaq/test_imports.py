import pytest

import qbridge
from tests.support.lambdaq_programs import chances, main

ONE = "one :: Bit\none = 1\n"


def write(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.lq").write_text(text)
    return folder / "program.lq"


def test_imports_are_transitive_and_a_file_may_come_twice(tmp_path):
    path = write(
        tmp_path,
        base=ONE + main("Bit", "0"),
        left='import "base.lq"\nzero :: Bit\nzero = not one',
        right='{- a -} import "base.lq"; -- b\nnot :: Bit -> Bit\nnot b = b',
        program='import "left.lq"\nimport "right.lq"\n' + main("[Bit]", "[one, zero, not 0]"),
    )
    assert chances(path) == {(1, 0, 0): 1}


def test_a_files_own_name_hides_an_imported_one_only_in_that_file(tmp_path):
    program = 'import "lib.lq"\none :: Bit\none = 0\n' + main("[Bit]", "[one, same]")
    assert chances(write(tmp_path, lib=ONE + "same :: Bit\nsame = one", program=program)) == {
        (0, 1): 1
    }


@pytest.mark.parametrize(
    ("header", "file", "line", "words"),
    [
        ('import "none.lq"', "program", 1, "cannot find 'none.lq'"),
        ('import "../outside.lq"', "program", 1, "outside the allowed folders"),
        ('import "circle.lq"', "circle", 1, "cycle"),
        ('import "wrong.lq"', "wrong", 2, "expected Bit, found Qbit"),
        ('import "a.lq"; import "b.lq"', "program", 3, "more than one imported file"),
        (ONE + 'import "a.lq"', "program", 3, "above all declarations"),
        (ONE + "import Data.List", "program", 3, 'import "lib.lq"'),
    ],
)
def test_a_bad_import(tmp_path, header, file, line, words):
    write(tmp_path, outside=ONE)
    (folder := tmp_path / "inside").mkdir()
    texts = {
        "a": ONE,
        "b": ONE,
        "circle": 'import "program.lq"',
        "wrong": "one :: Bit\none = new 0",
    }
    with pytest.raises(qbridge.SourceError) as raised:
        qbridge.load(write(folder, program=f"{header}\n{main('Bit', 'one')}", **texts))
    assert (raised.value.file, raised.value.line) == (str(folder / f"{file}.lq"), line)
    assert words in str(raised.value)


def test_text_imports_only_from_the_include_path(tmp_path, monkeypatch):
    write(tmp_path, lib=ONE)
    monkeypatch.chdir(tmp_path)
    text = 'import "lib.lq"\n' + main("Bit", "one")
    assert chances(text, include_path=tmp_path) == {(1,): 1}
    with pytest.raises(qbridge.SourceError, match="include_path"):
        qbridge.loads(text)
