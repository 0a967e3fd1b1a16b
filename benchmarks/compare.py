"""Our samplers beside stock PyMC and the lasso, then growth with n and p: ``python -m benchmarks.compare``."""

import arviz as az
import numpy as np
import pandas as pd

from benchmarks import peers, tables
from benchmarks.measure import apart, timed_fit

STOCK_NODES = (0, 17, 24)


def _table(name, fallback):
    try:
        return name, *tables.stored(name)
    except FileNotFoundError:
        return f"a simulated stand-in for {name}", *tables.simulated(*fallback)


def _effective_draws(net, _):
    """The sum over nodes of their smallest ESS, by ArviZ."""
    sizes = az.ess(net.idata, var_names=["field", "theta"])
    edges = sizes["theta"].to_series()
    by_node = pd.concat([sizes["field"].to_series(), edges.rename(lambda label: label.split(" ~ ")[0])])
    return {"ess": by_node.groupby(level=0).min().sum()}


def _ours(data, theta, **options):
    figures = apart(timed_fit, data, theta, _effective_draws, cores=1, reruns=0, **options)
    return figures | {"ess_per_cpu_s": figures["ess"] / figures["cpu_s"]}


def _print(title, rows, columns):
    frame = pd.DataFrame(rows).T.reindex(columns=columns)
    text = frame.to_string(na_rep="-", float_format=lambda value: f"{value:,.{0 if value >= 100 else 2}f}")
    print(f"\n{title}\n{text}", flush=True)


def side_by_side():
    columns = ["cpu_s", "peak_gb", "ess_per_cpu_s", "max_r_hat", "f1"]
    name, data, theta = _table("grid_n500_s0", (tables.scattered(49, np.ones(84), np.random.default_rng(0)), 500))
    rows = {
        f"{sampler.upper()}, {'jumps' if jumps else 'no jumps'}": _ours(data, theta, sampler=sampler, jumps=jumps)
        for jumps in (True, False)
        for sampler in ("mala", "pg")
    }
    rows[f"stock PyMC, {len(STOCK_NODES)} nodes"] = stock = apart(peers.stock_pymc, data, theta, STOCK_NODES)
    rows["lasso"] = apart(peers.lasso, data, theta)
    _print(name, rows, columns)
    ratio = rows["MALA, jumps"]["ess_per_cpu_s"] / stock["ess_per_cpu_s"]
    print(f"MALA with jumps gives {ratio:,.0f} times stock PyMC's effective draws per second.")
    name, data, theta = _table("large_s0", (tables.paired(300), 2000))
    _print(name, {"MALA, jumps": _ours(data, theta), "lasso": apart(peers.lasso, data, theta)}, columns)


def growth():
    sizes = [(500, 100), (2000, 100), (8000, 100), (32_000, 100), (2000, 300), (2000, 600)]
    rows = {f"n = {n:,}, p = {p}": apart(timed_fit, *tables.simulated(tables.paired(p), n)) for n, p in sizes}
    _print("growth, on the design of large_s0", rows, ["cpu_s", "peak_gb", "median_min_ess", "f1"])


if __name__ == "__main__":
    side_by_side()
    growth()
