"""In a notebook, a cell without `main` adds its definitions to later cells."""

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

import qbridge


@pytest.fixture
def cell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    shell = InteractiveShell.instance()
    shell.run_line_magic("load_ext", "qbridge")

    def run(text, line=""):
        with capture_output() as shown:
            shell.run_cell_magic("lambdaq", line, text)
        return shown.stdout

    def value(signature, body):
        run(f"main :: {signature}\nmain = {body}", "p --as program --no-draw")
        return list(qbridge.run(shell.user_ns["p"], shots=1).outcomes)

    run.value = value
    yield run
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


def test_later_cells_see_the_latest_definitions(cell):
    assert cell("size :: Int\nsize = 2") == "defined: size\n"
    cell("ones :: [Qbit]\nones = map new (replicate size 1)")
    assert cell.value("[Qbit]", "ones") == ["[1, 1]"]
    cell("size :: Int\nsize = 3")
    assert cell.value("[Qbit]", "ones") == ["[1, 1, 1]"]

    # A definition that no longer fits is an error only where it is needed.
    cell("size :: Bit\nsize = 1")
    assert cell.value("Qbit", "new size") == ["1"]
    with pytest.raises(qbridge.SourceError, match="an earlier cell"):
        cell.value("[Qbit]", "ones")


def test_a_faulty_cell_and_a_cell_with_main_add_nothing(cell):
    with pytest.raises(qbridge.SourceError) as raised:
        cell("a :: Bit\na = new 0")
    assert raised.value.line == 3
    cell.value("Bit", "b\nb :: Bit\nb = measure (new 0)")
    for name in "ab":
        with pytest.raises(qbridge.SourceError, match="unknown name"):
            cell.value("Bit", name)
    with pytest.raises(qbridge.SourceError, match="no 'main'"):
        cell("a :: Bit\na = 0", "--run")


def test_a_cells_imports_last(cell, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "one.lq").write_text("one :: Qbit\none = new 1")
    cell('import "one.lq"', "-I lib")
    assert cell.value("Qbit", "one") == ["1"]
