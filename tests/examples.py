"""Run the docstrings, the manual and the notebooks. `make examples` names this file, and `make test` does not."""

import doctest
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from docs.refresh import TABLES
from tests.documented import DOCUMENTED
from tests.optional_data import optional

ROOT = Path(__file__).parents[1]
# A block fenced as ```py needs what a test does not have, such as a SLURM queue.
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("name", DOCUMENTED)
def test_docstring(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted and not failed


@pytest.mark.filterwarnings("default::pymc_dgm.DataWarning", "default::pymc_dgm.ConvergenceWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page.name in TABLES:
        shutil.copy(optional(TABLES[page.name][0]), TABLES[page.name][1])
    exec(compile("\n".join(BLOCK.findall(page.read_text("utf-8"))), page.name, "exec"), {})


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_notebook(path, monkeypatch):
    notebook = nbformat.read(path, 4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code"), (
        "commit it with its outputs"
    )
    if table := {"4-16pf": "16pf_imputed", "5-senate": "senate"}.get(path.stem):
        optional(f"data/{table}.csv")
    monkeypatch.setenv("PYMC_DGM_QUICK", "1")
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}}).execute()
