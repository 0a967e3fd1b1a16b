"""Whether a seed gives what an earlier commit gave, bit for bit: ``python -m benchmarks.identical COMMIT [NAME ...]``.

Use it to show that a change which only moves code has changed no draw, table or sentence.
"""

import hashlib
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_dgm as dgm
from benchmarks import dependent_tables, tables
from benchmarks.against import ROOT, checkout
from benchmarks.measure import apart
from pymc_dgm.report.methods import methods_paragraph
from pymc_dgm.results.result import convergence_of, draws_of

QUICK = {"draws": 100, "tune": 60, "chains": 2, "reruns": 1, "random_seed": 1, "cores": 1, "progressbar": False}
_STUDY = {"cores": 1, "progressbar": False}


def _with_gaps(data, rng):
    return data.mask((rng.random(data.shape) < 0.08) & data.columns.str.startswith("x"))


def configurations():
    """For each name, the table and the options of its fit."""
    rng = np.random.default_rng(0)
    theta, lags = tables.scattered(6, rng.uniform(1.2, 1.8, 6), rng), dependent_tables.arrows(6, 4, 2.0, rng)
    binary = dgm.simulate(theta, 400, random_seed=0, sweeps=40)
    ordinal = tables.spaced(3 * theta, tables.uneven_scores(6, rng, own=0.8), 800, rng)
    ordinal = pd.DataFrame(np.asarray(ordinal)).add_prefix("x")
    mixed = _with_gaps(ordinal.assign(x6=ordinal.x0 + rng.normal(size=800), age=rng.normal(size=800)), rng)
    kinds = {"categorical": "x1", "continuous": "x6", "covariates": "age"}
    schools = dependent_tables.clustered(theta, np.full(6, 0.5), rng, 30, 15)
    people = dependent_tables.repeated(2 * theta, 40, 12, rng)
    diary = dependent_tables.series(lags, 2 * theta, 25, 3, 8, rng)
    over_time = {"time": "beep", "day": "day", "subject": "person"}
    panel = dependent_tables.series(lags, theta, 200, 1, 2, rng).drop(columns="day")
    return {
        "binary": (binary, {}),
        "polya_gamma": (binary, {"sampler": "pg"}),
        "paper": (binary, {"prior": "paper", "jumps": False, "family": "potts"}),
        "frequencies": (binary, {"frequencies": rng.integers(1, 4, 400)}),
        "scores_and_style": (ordinal, {"response_style": True}),
        "summed_out": (mixed.assign(age=mixed.age.mask(rng.random(800) < 0.1)), kinds),
        "imputed": (mixed, kinds | {"missing": "impute"}),
        "margins": (mixed, kinds | {"missing": "marginal"}),
        "survey_weights": (_with_gaps(binary, rng), {"row_weights": rng.lognormal(0, 0.7, 400)}),
        "clusters": (schools, {"cluster": "school", "row_weights": rng.lognormal(0, 0.3, 450)}),
        "imputed_clusters": (_with_gaps(schools, rng), {"cluster": "school", "imputations": 3}),
        "within": (_with_gaps(people, rng), {"subject": "person", "continuous": "x0"}),
        "groups": (mixed, kinds | {"by": np.arange(800) % 3}),
        "paired": (dependent_tables.two_waves(theta, theta.T * 0.5, rng, 200), {"by": "wave", "cluster": "person"}),
        "groups_within": (people, {"by": people.person % 2, "subject": "person"}),
        "diary": (_with_gaps(diary, rng), over_time),
        "conditional_diary": (diary, over_time | {"conditional": True}),
        "one_person": (diary[diary.person < 5].assign(day=3 * diary.person + diary.day).drop(columns="person"),
                       {"time": "beep", "day": "day"}),
        "two_waves": (panel, {"time": "beep", "subject": "person"}),
    }  # fmt: skip


def _outputs(data, options):
    """What a fit and the studies of it give, as arrays, tables and texts."""
    fit = dgm.compare if "by" in options else dgm.fit_temporal if "time" in options else dgm.fit
    result = fit(data, **QUICK, **{"prior": dgm.SpikeSlab()} | options)
    found = {
        "draws": np.concatenate([draws.value for draws in draws_of(result).nodes.values()]),
        "summary": result.summary(0),
        "columns": result.columns,
        "text": repr(result),
        "methods": methods_paragraph(convergence_of(result), "extremes"),
        "sensitivity": dgm.prior_sensitivity(result, [4], inclusion=[0.3], **_STUDY),
    }
    if "by" in options:
        found["overall"] = result.overall()
    else:
        found["stability"] = dgm.stability(result, subsamples=1, random_seed=0, **_STUDY).correlations
    if fit is dgm.fit and "subject" not in options:
        found["sample_size"] = dgm.sample_size(result, [100], tables=2, random_seed=0, **_STUDY)
    return found


def _as_text(output):
    if isinstance(output, np.ndarray):
        return hashlib.sha256(output.tobytes()).hexdigest()
    return output if isinstance(output, str) else output.to_csv()


def _run(chosen):
    warnings.simplefilter("ignore")
    found = {name: _outputs(*configuration) for name, configuration in chosen.items()}
    return Path(dgm.__file__).parent.parent, found


def outputs_in(folder, chosen):
    sys.path.insert(0, str(folder))  # A spawned process starts with this one's path.
    try:
        source, found = apart(_run, chosen)
    finally:
        sys.path.pop(0)
    if source.resolve() != folder.resolve():
        raise RuntimeError(f"The package was not imported from {folder}.")
    return found


def _earlier_outputs(commit, chosen):
    """They are kept beside the commit's checkout, for as long as this file and its tables stay the same."""
    folder = checkout(commit)
    key = hashlib.sha256(Path(__file__).read_bytes() + repr(chosen).encode()).hexdigest()[:12]
    kept = folder / f"outputs-{key}.pickle"
    if not kept.exists():
        kept.write_bytes(pickle.dumps(outputs_in(folder, chosen)))
    return pickle.loads(kept.read_bytes())


def identical(commit, names):
    chosen = {name: own for name, own in configurations().items() if name in names or not names}
    then, now = _earlier_outputs(commit, chosen), outputs_in(ROOT, chosen)
    for name in chosen:
        changed = [part for part in then[name] if _as_text(then[name][part]) != _as_text(now[name][part])]
        print(f"{name:<20}", f"differs in {', '.join(changed)}" if changed else "identical")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit("Give a commit, and then any of the configurations' names.")
    identical(sys.argv[1], sys.argv[2:])
