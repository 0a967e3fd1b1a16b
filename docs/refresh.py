"""`python docs/refresh.py PAGE ...` runs a page's code, and writes its outputs and pictures into the manual.

A text block that follows a Python block holds what that prints. A picture that follows one is its last figure.
"""

import contextlib
import io
import os
import re
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

# The optional table that a page reads, and its name there.
TABLES = {
    "guide.md": ("data/nhanes_phq9.xpt", "DPQ_J.XPT"),
    "diaries.md": ("data/esm_bringmann.txt", "esm_bringmann.txt"),
}
WIDTH = 84  # characters that the manual's page shows
EXAMPLE = re.compile(
    r"^```python\n(?P<code>(?:(?!```).*\n)*)```\n(?P<output>\n```text\n(?:(?!```).*\n)*```\n)?"
    r"(?P<picture>\n!\[.*\]\((?P<path>images/.*)\)\n)?",
    re.MULTILINE,
)


def refresh(page):
    names = {}

    def run(example):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example["code"], names)
        if example["picture"]:
            plt.savefig(page.parent / example["path"], dpi=min(150, 1100 / plt.gcf().get_figwidth()))
        plt.close("all")
        lines = "".join(f"{textwrap.fill(line, WIDTH).rstrip()}\n" for line in printed.getvalue().splitlines())
        output = f"\n```text\n{lines}```\n" if example["output"] else ""
        return f"```python\n{example['code']}```\n{output}{example['picture'] or ''}"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        if page.name in TABLES:
            stored, name = TABLES[page.name]
            shutil.copy(Path(os.environ["PYMC_DGM_DATA"]) / stored, name)
        page.write_text(EXAMPLE.sub(run, page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    pd.set_option("display.width", WIDTH, "display.max_columns", None)
    for name in sys.argv[1:]:
        refresh(Path(name).resolve())
