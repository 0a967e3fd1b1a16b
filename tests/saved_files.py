"""One of each file that a release saves. ``python -m tests.saved_files FOLDER`` writes them, to pin a release."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_dgm as dgm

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


def fit_temporal(folder, checkpoint):
    rows = pd.read_csv(folder / "table.csv").assign(person=np.arange(240) // 12, beep=np.arange(240) % 12)
    options = {"columns": ["mood", "score", "worry"], "continuous": "score", "covariates": "age", "na_values": -9}
    return dgm.fit_temporal(rows, "beep", "person", checkpoint=checkpoint, **options, **_SHORT | {"imputations": None})


def write(folder):
    folder.mkdir()
    _table().to_csv(folder / "table.csv", index=False)
    net, comparison = fit(folder, folder / "network-checkpoint"), compare(folder, folder / "comparison-checkpoint")
    results = {"network": net, "comparison": comparison, "group": comparison.network("patient")}
    for name, result in (results | {"temporal": fit_temporal(folder, folder / "temporal-checkpoint")}).items():
        result.save(folder / f"{name}.nc")
        result.to_csv(folder / f"{name}.csv", 0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", dgm.ConvergenceWarning)  # short chains keep the files small
    write(Path(sys.argv[1]))
