"""The notebooks and the page on Python run as they stand, and show what they say."""

import re

import nbformat
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from tests.support import ROOT


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Runs cells as a notebook's kernel does. Returns their variables, and the kinds of output that they showed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.display_formatter.active_types = shell.display_formatter.format_types
    monkeypatch.setattr(shell.display_formatter.formatters["text/html"], "enabled", True)

    def run(cells):
        shown = []
        for cell in cells:
            done = shell.run_cell(cell)
            done.raise_error()
            if done.result is not None:
                shown.append(max(shell.display_formatter.format(done.result)[0], key=lambda kind: kind != "text/plain"))
        return shell.user_ns, [kind.partition("/")[2] for kind in shown]

    yield run
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


def cells_of(name):
    notebook = nbformat.read(ROOT / "docs" / "notebooks" / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code)
    return [cell.source for cell in code]


def test_simulate_and_fit(execute):
    names, shown = execute(cells_of("simulate-and-fit"))
    assert shown == ["html", "png", "html", "plain", "png", "html", "png", "html"]
    assert names["lower"] < names["simulated"] < names["upper"] < 1.1 * names["lower"]
    assert not names["estimate"].warnings


def test_sweep(execute):
    names, shown = execute(cells_of("sweep"))
    assert shown == ["html", "png", "html", "png"]
    verdicts = [limit["verdict"] for limit in names["result"].limits if limit["quantity"] == "conductivity"]
    assert verdicts[0] == "in every case" and verdicts[1].startswith("for stark_number above")


def test_the_page_on_python(execute, tmp_path):
    execute(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL))
    assert (tmp_path / "rise.png").is_file() and (tmp_path / "out" / "summary.json").is_file()
