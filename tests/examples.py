"""Run the manual's code and the notebooks. `make examples` names this file; `make test` does not collect it."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.optional_data import optional

ROOT = Path(__file__).parents[1]
# A block fenced as ```py needs what a test does not have, such as a SLURM queue.
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(BLOCK.findall(page.read_text("utf-8"))), page.name, "exec"), {})


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_notebook(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, 4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code"), (
        "commit it with its outputs"
    )
    if "16pf" in path.name:
        optional("data/16pf_imputed.csv")
    monkeypatch.setenv("PYMC_DGM_QUICK", "1")
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
