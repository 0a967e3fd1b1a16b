"""One of each file that a release saves.

``python -m tests.saved_files FOLDER`` writes them all, to pin a release. Names from `CALLS` after it choose some.
"""

import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_dgm as dgm
from pymc_dgm.cli import main

_SHORT = {"draws": 60, "chains": 2, "imputations": 3, "random_seed": 0, "progressbar": False}
_CODING = {
    "ticked": "signs",
    "categorical": "site",
    "continuous": "score",
    "bins": {"visits": [0, 2]},
    "covariates": "age",
    "na_values": {"mood": -9},
}
_SINCE_FORMAT_4 = {
    "na_values": -9,
    "ranked": "score",
    "response_style": True,
    "imputations": None,
    "scores": {"visits": [0, 1, 3]},
}


def _table():
    rng, n = np.random.default_rng(0), 240
    arm, cause = np.arange(n) % 2, rng.normal(size=n)
    rows = pd.DataFrame(
        {
            "arm": np.array(["control", "patient"])[arm],
            "mood": np.digitize(cause + rng.normal(size=n), [-0.7, 0.7]),
            "score": (np.where(arm, cause, -cause) + 0.5 * rng.normal(size=n)).round(2),
            "visits": rng.poisson(np.exp(0.5 * cause + 0.3)),
            "site": rng.choice(["north", "south", "west"], n),
            "signs": rng.choice(["Cough", "Fever", "Cough;Fever", "-"], n),
            "age": rng.integers(20, 70, n),
            "count": rng.integers(1, 3, n),
        }
    )
    rows["worry"] = np.where(rows.score + 0.5 * rng.normal(size=n) > 0, 2, rng.integers(2, size=n))
    return rows.assign(**{name: rows[name].mask(rng.random(n) < 0.05, -9) for name in ("mood", "age")})


def _options(folder):
    """The folders of later formats also use what those added."""
    return _CODING | _SHORT | ({} if folder.name in ("c8f2b33", "format-3") else _SINCE_FORMAT_4)


def fit(folder, checkpoint):
    return dgm.fit(folder / "table.csv", exclude="arm", row_weights="count", checkpoint=checkpoint, **_options(folder))


def compare(folder, checkpoint):
    return dgm.compare(folder / "table.csv", "arm", frequencies="count", checkpoint=checkpoint, **_options(folder))


def _repeated(folder):
    """The table as 20 people with 12 beeps each, and the options for three of its columns."""
    rows = pd.read_csv(folder / "table.csv").assign(person=np.arange(240) // 12, beep=np.arange(240) % 12)
    options = {"columns": ["mood", "score", "worry"], "continuous": "score", "covariates": "age", "na_values": -9}
    return rows, options | _SHORT | {"imputations": None}


def fit_temporal(folder, checkpoint):
    rows, options = _repeated(folder)
    return dgm.fit_temporal(rows, "beep", "person", checkpoint=checkpoint, **options)


def fit_clustered(folder, checkpoint):
    rows, options = _repeated(folder)
    return dgm.fit(rows, cluster="person", row_weights="count", checkpoint=checkpoint, **options)


def fit_within(folder, checkpoint):
    rows, options = _repeated(folder)
    return dgm.fit(rows, subject="person", checkpoint=checkpoint, **options)


def fit_learned(folder, checkpoint):
    rows, options = _repeated(folder)
    return dgm.fit(rows, prior="learned", checkpoint=checkpoint, **options)


def fit_nested(folder, checkpoint):
    rows, options = _repeated(folder)
    return dgm.fit(rows, subject="person", cluster=rows.person // 2, prior="learned", checkpoint=checkpoint, **options)


def fit_controlled(folder, checkpoint):
    """It has enough draws for the control variate."""
    rows, options = _repeated(folder)
    return dgm.fit(rows.head(90), checkpoint=checkpoint, **options | {"draws": 400})


CALLS = {
    "network": fit,
    "comparison": compare,
    "temporal": fit_temporal,
    "clustered": fit_clustered,
    "within": fit_within,
    "learned": fit_learned,
    "nested": fit_nested,
    "controlled": fit_controlled,
}
LOOK = ["--scale", "step", "--min-inclusion", "0.2", "--groups", "Feelings=mood,worry", "Tests=score", "--no-checks"]


def _write_look(folder):
    with tempfile.TemporaryDirectory() as out:
        main(["report", str(folder / "clustered.nc"), "--out", out, *LOOK])
        shutil.copy(Path(out, "look.json"), folder)


def write(folder, names):
    folder.mkdir()
    _table().to_csv(folder / "table.csv", index=False)
    results = {name: CALLS[name](folder, folder / f"{name}-checkpoint") for name in names}
    if "comparison" in names:
        results["group"] = results["comparison"].network("patient")
    if "temporal" in names:
        results["contemporaneous"] = results["temporal"].contemporaneous
    for name, result in results.items():
        result.save(folder / f"{name}.nc")
        result.to_csv(folder / f"{name}.csv", 0)
    if "clustered" in names:
        _write_look(folder)


if __name__ == "__main__":
    warnings.simplefilter("ignore", dgm.ConvergenceWarning)  # short chains keep the files small
    warnings.simplefilter("ignore", dgm.DataWarning)
    write(Path(sys.argv[1]), sys.argv[2:] or list(CALLS))
