"""Rows that are not independent: ``python -m benchmarks.dependence [NAME ...]``."""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

import pymc_dgm as dgm
from benchmarks import dependent_tables as draw
from benchmarks import diaries, tables
from benchmarks.measure import run_chosen, show

QUICK = {"draws": 400, "tune": 100, "chains": 2, "random_seed": 0, "cores": 1, "progressbar": False}
TABLES = 50


def recovery(edges, truth, figure="weight"):
    """Of the true edges, and the false ones that are listed. ``truth`` is sources × targets."""
    truth = truth[edges.source.str[1:].astype(int), edges.target.str[1:].astype(int)]
    true, real = edges[truth != 0], truth[truth != 0]
    return {
        "slope": true[figure] @ real / (real @ real),
        "coverage": ((true.lower <= real) & (real <= true.upper)).mean(),
        "width": (true.upper - true.lower).mean(),
        "false": (edges.inclusion[truth == 0] >= 0.5).sum(),
    }


def _show(name, trial, count=TABLES):
    """``trial`` gives the `recovery` of each of some fits of one table."""
    with warnings.catch_warnings(action="ignore"):
        found = [trial(np.random.default_rng(seed)) for seed in range(count)]
    for part in found[0]:
        show(f"{name}, {part}", pd.DataFrame([own[part] for own in found]).mean().to_dict())


def _with_and_without(data, theta, **options):
    ways = {"ignored": {}, "allowed for": options}
    return {name: recovery(dgm.fit(data, columns="x*", **own, **QUICK).edges(0), theta) for name, own in ways.items()}


def _network(rng, sizes=(1.2, 1.8), p=8):
    return tables.scattered(p, rng.uniform(*sizes, p), rng)


def survey():
    """Eight binary nodes with eight edges."""

    def weighted(rng):
        np.fill_diagonal(theta := _network(rng, (1.8, 2.4)), -2.6)
        return _with_and_without(draw.undersampled(theta, rng), theta, row_weights="weight")

    def clustered(shares):
        return lambda rng: _with_and_without(
            draw.clustered(theta := _network(rng), shares, rng), theta, cluster="school"
        )

    def paired(rng):
        after, change = (before := _network(rng)).copy(), tables.scattered(8, np.full(3, 1.5), rng)
        data = draw.two_waves(before, after + change, rng)
        fits = {"ignored": {"exclude": "person"}, "allowed for": {"cluster": "person"}}
        fits = {name: dgm.compare(data, by="wave", **own, **QUICK).differences(0) for name, own in fits.items()}
        return {name: recovery(pairs, -change, "difference") for name, pairs in fits.items()}

    _show("a stratum of weight 8", weighted)
    _show("80 clusters of 25", clustered(np.full(8, 0.5)))
    _show("half of the items clustered", clustered(np.tile([0.7, 0], 4)))
    _show("paired differences", paired, 100)


def subjects():
    for name, people, rows, levels, missing in (
        ("23 people with 90 rows", 23, 90, 5, 0),
        ("600 people with 2 rows", 600, 2, 5, 0),
        ("600 people with 4 binary rows", 600, 4, 2, 0),
        ("60 people with 40 rows", 60, 40, 5, 0),
        ("the same, 20% missing", 60, 40, 5, 0.2),
    ):

        def trial(rng, shape=(people, rows), levels=levels, missing=missing):
            theta = _network(rng, (1, 1.5) if levels == 2 else (3.5, 4.5))
            data = draw.repeated(theta, *shape, rng, levels)
            data = data.mask((rng.random(data.shape) < missing) & (data.columns != "person"))
            return {"within": recovery(dgm.fit(data, subject="person", **QUICK).edges(0), theta)}

        _show(name, trial, 25)


def _both(result, lags, theta):
    return {
        "arrows": recovery(result.edges(0), lags),
        "contemporaneous": recovery(result.contemporaneous.edges(0), theta),
    }


def temporal():
    def chain_graph(people, days, beeps, levels, missing=0.0):
        def trial(rng):
            size = 1.0 if levels == 2 else 3.0
            lags, theta = draw.arrows(8, 8, size, rng), _network(rng, (size, 1.3 * size))
            data = draw.series(lags, theta, people, days, beeps, rng, levels)
            data = data.mask((rng.random(data.shape) < missing) & data.columns.str.startswith("x"))
            return _both(dgm.fit_temporal(data, "beep", "person", "day", True, **QUICK), lags, theta)

        return trial

    def gaussian(rng):
        lags, theta = draw.arrows(8, 8, 0.25, rng), tables.scattered(8, np.full(6, 0.3), rng)
        np.fill_diagonal(theta, 0)
        data = draw.gaussian_series(lags, np.eye(8) - theta, 60, 30, rng)
        units = np.outer(*[data.filter(like="x").std(ddof=0)] * 2)
        return _both(dgm.fit_temporal(data, "beep", "person", continuous="x*", **QUICK), lags * units, theta * units)

    _show("diary of 60 people", chain_graph(60, 5, 10, 5))
    _show("the same, 15% missing", chain_graph(60, 5, 10, 5, 0.15), 25)
    _show("binary panel of four waves", chain_graph(1000, 1, 4, 2), 25)
    _show("continuous diary", gaussian, 25)


def surveys_of_people():
    """Continuous diaries of pupils in schools, and of people with survey weights."""

    def trial(option, rng):
        lags, theta = draw.arrows(8, 8, 0.25, rng), tables.scattered(8, np.full(6, 0.3), rng)
        np.fill_diagonal(theta, 0)
        keys, found = {"subject": "person", "columns": "x*", "continuous": "x*"}, {}
        for kind, own in (("within", 0 * lags), ("temporal", lags)):
            data = draw.people_in_schools(own, theta, rng, share=0.6 if option == "cluster" else 0, levels=None)
            allowed = {"cluster": "school"}
            if option == "row_weights":
                allowed = {"row_weights": rng.lognormal(0, 1, data.person.nunique())[data.person]}
            units = np.outer(*[data.filter(like="x").std(ddof=0)] * 2)
            if option == "row_weights":
                variances = np.cov(data.filter(like="x").T, aweights=allowed["row_weights"], ddof=0).diagonal()
                units = np.sqrt(np.outer(variances, variances))
            for name, options in (("ignored", {}), ("allowed for", allowed)):
                if kind == "within":
                    edges, truth = dgm.fit(data, **keys, **options, **QUICK).edges(0), theta * units
                else:
                    edges, truth = dgm.fit_temporal(data, "beep", **keys, **options, **QUICK).edges(0), lags * units
                found[f"{kind}, {name}"] = recovery(edges, truth)
        return found

    _show("40 schools", partial(trial, "cluster"), 25)
    _show("log-normal weights", partial(trial, "row_weights"), 25)


def gaps_and_drift():
    """A chain of six measures within people, which linger by 0.4 in the temporal fits."""

    def trial(people, beeps, missing=0.0, carry=0.0, drifts=False):
        def run(rng):
            scores = diaries.lingering(diaries.chained(rng, people, beeps + 10, 6), carry)[:, 10:]
            data = diaries.rows(rng, diaries.drifting(rng, scores) if drifts else scores, is_cut=False)
            data = diaries.with_gaps(data, rng.random((len(data), 6)) < missing)
            units = np.outer(*[data.filter(like="x").std(ddof=0)] * 2)
            precision = diaries.chain_precision(6).round(9) / (1 - carry**2) * units
            theta, options = np.diag(precision.diagonal()) - precision, {"continuous": "x*", **QUICK}
            if not carry:
                return {"within": recovery(dgm.fit(data, subject="person", columns="x*", **options).edges(0), theta)}
            return _both(
                dgm.fit_temporal(data, "beep", "person", **options), carry * np.diag(precision.diagonal()), theta
            )

        return run

    _show("100 people with 40 rows, 30% missing", trial(100, 40, 0.3), 20)
    _show("1,000 people with 3 rows, 30% missing", trial(1000, 3, 0.3), 20)
    _show("diaries, 20% missing", trial(100, 40, 0.2, 0.4), 20)
    _show("diaries with own trends", trial(60, 50, 0.0, 0.4, drifts=True), 20)


def _timed(data, *keys, **options):
    start, result = (
        time.process_time(),
        dgm.fit_temporal(data, *keys, random_seed=0, cores=1, progressbar=False, **options),
    )
    return result, time.process_time() - start


def stored():
    """Totals over three seeds."""
    for name in ("diary_var", "diary_many", "diary_single", "panel", "panel_plain"):
        rows = []
        for seed in range(3):
            data, truth = (pd.read_csv(tables.root() / f"simulated/{name}_s{seed}{end}.csv") for end in ("", "_truth"))
            keys = ("wave", "person", None) if "wave" in data else ("beep", "person", "day")
            result, seconds = _timed(data, *keys, name != "diary_var")
            arrows, edges = (
                {*zip(own.source, own.target, strict=True)} for own in (result.edges(), result.contemporaneous.edges())
            )
            lags, now = ({*zip(own.source, own.target, strict=True)} for _, own in sorted(truth.groupby("kind"))[::-1])
            loops = sum(source == target for source, target in arrows & lags)
            rows.append(
                [loops, len(arrows & lags) - loops, len(arrows - lags), len(edges & now), len(edges - now), seconds]
            )
        totals = dict(zip(("loops", "arrows", "false", "edges", "false_edges"), np.sum(rows, axis=0), strict=False))
        show(name, totals | {"cpu_s": np.median(rows, axis=0)[-1]})


def growth():
    """CPU seconds for 60 people and for 600."""
    rng, seconds = np.random.default_rng(0), {}
    lags, theta = draw.arrows(8, 8, 3.0, rng), _network(rng, (3, 4))
    for people in (60, 60, 600):  # the first loads the kernels
        seconds[f"{people}_s"] = _timed(draw.series(lags, theta, people, 5, 10, rng), "beep", "person", "day")[1]
    show("diary", seconds | {"ratio": seconds["600_s"] / seconds["60_s"]})


if __name__ == "__main__":
    run_chosen(survey, subjects, temporal, surveys_of_people, gaps_and_drift, stored, growth)
