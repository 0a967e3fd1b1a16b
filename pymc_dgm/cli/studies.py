"""The ``stability`` and ``sample-size`` commands."""

from argparse import Namespace
from typing import Any

import pandas as pd

from pymc_dgm.cli.inputs import connect, items_in
from pymc_dgm.errors import InputError
from pymc_dgm.frames.reading import read_table
from pymc_dgm.network.loading import load
from pymc_dgm.plots.resampling import plot_sample_size, plot_stability
from pymc_dgm.plots.style import save_pdf, width_of
from pymc_dgm.results.files import write_csv
from pymc_dgm.studies.sample_size import sample_size
from pymc_dgm.studies.stability import stability


def _running(arguments: Namespace, client: Any) -> dict[str, Any]:
    width_of(arguments.width, 1)  # A wrong width must be refused before the long work.
    return {
        "random_seed": arguments.seed,
        "cores": arguments.cores,
        "progressbar": arguments.progressbar,
        "client": client,
    }


def _write(arguments: Namespace, name: str, table: pd.DataFrame, ax: Any) -> int:
    out = arguments.out or arguments.file.parent
    out.mkdir(parents=True, exist_ok=True)
    print(f"\nWrote {write_csv(table.reset_index(), out / f'{name}.csv')} and {save_pdf(ax, out / f'{name}.pdf')}.")
    return 0


def run_stability(arguments: Namespace) -> int:
    result = load(arguments.file)
    asked = {"subsamples": arguments.subsamples, "scale": arguments.scale}
    with connect(arguments.scheduler) as client:
        found = stability(result, items_in(arguments.measures) or None, **asked, **_running(arguments, client))
    print(found)
    return _write(arguments, "stability", found.cs.to_frame(), plot_stability(found, width=arguments.width))


def run_sample_size(arguments: Namespace) -> int:
    net = load(arguments.file) if arguments.file.suffix.lower() == ".nc" else read_table(arguments.file)
    rows = items_in(arguments.rows)
    if not all(map(str.isdigit, rows)):
        raise InputError(f"--rows takes whole numbers, as in --rows 200 400 800; got {' '.join(rows)}.")
    asked = {name: getattr(arguments, name) for name in ("measure", "goal", "power", "tables", "levels")}
    with connect(arguments.scheduler) as client:
        table = sample_size(net, list(map(int, rows)), **asked, **_running(arguments, client))
    goal = f"a {arguments.measure} of {arguments.goal:g} in {arguments.power:.0%} of studies"
    print(table.iloc[:, ::3].to_string(float_format="{:.2f}".format))
    if least := table.attrs["least_rows"]:
        or_fewer = ", and perhaps fewer," if least == table.index[0] else ""
        print(f"\nAbout {least:,} rows{or_fewer} give {goal}.")
    else:
        print(f"\nNone of these sizes gives {goal}. Try larger ones with --rows.")
    return _write(arguments, "sample-size", table, plot_sample_size(table, width=arguments.width))
