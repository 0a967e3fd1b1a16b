"""How often a table with nothing wrong is warned of or refused: ``python -m benchmarks.clean_tables [NAME ...]``."""

import re
from collections import Counter

import numpy as np
import pandas as pd

import pymc_dgm as dgm
from benchmarks import tables
from benchmarks.measure import Clock, run_chosen, show, warm_up
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import MAX_LEVELS, TableOptions
from pymc_dgm.tables.rules import ON_TRIALS

_SCALES = [(0, 2), (1, 2), (0, 3), (0, 4), (1, 4), (1, 5), (0, 5), (1, 6), (1, 7), (-3, 7), (0, 11), (1, 9), (1, 10)]


def clean_table(seed):
    """Ratings of any usual length, even or skewed; or counts. Some have missing cells, or two kinds of column."""
    rng = np.random.default_rng(seed)
    n, parts = int(rng.choice([100, 200, 400, 1000, 3000])), []
    common = rng.normal(size=(n, 1)) * rng.uniform(0.3, 1)
    for _ in range(rng.integers(1, 3)):
        latent = common + rng.normal(size=(n, p := rng.integers(4, 21))) + rng.normal(0, 0.4, p)
        if (kind := rng.random()) < 0.25:
            parts.append(np.minimum(rng.poisson(np.exp(0.35 * latent + rng.uniform(-1, 0.7))), MAX_LEVELS - 1))
        else:
            (low, m), skew = _SCALES[rng.integers(len(_SCALES))], (kind > 0.6) * rng.choice([-0.7, 0.7, 1.2])
            parts.append(low + np.digitize(latent, skew + (np.arange(1, m) / m - 0.5) * min(2 + 0.4 * m, 4.5)))
    table = pd.DataFrame(np.hstack(parts))
    table.columns = [f"q{k}" if seed % 2 else "".join(rng.choice(list("bcdfgklmnprz"), 6)) for k in table]
    return table.mask(rng.random(table.shape) < 0.03 * (seed % 3 == 0))


def with_background(items, rng):
    """With a sex, an age, a schooling and a region beside the items, on which the answers depend a little."""
    n, scores = len(items), (items.rank(pct=True) - 0.5).fillna(0).to_numpy()

    def related(size):
        along = scores @ rng.normal(0.3, 1, scores.shape[1])
        return size * along / along.std() + rng.normal(size=n)

    return items.assign(
        sex=1 + (related(0.3) > 0),
        age=np.clip(38 + 13 * related(0.25), 18, 90).round(),
        schooling=np.digitize(related(0.2), [-1.5, -0.6, 0.3, 1.2]),
        region=rng.integers(rng.integers(4, 40), size=n),
        id=rng.permutation(n),
    )


def questionnaires():
    """The real ones among the optional data, with a row for each person."""
    personality, depression = tables.stored("16pf_imputed")[0], dgm.read_table(tables.root() / "nhanes_phq9.xpt")
    waves = dgm.read_table(tables.root() / "phq_gad_two_waves.csv")
    return [
        *(personality.iloc[:, first : first + width] for first, width in ((0, 20), (23, 30), (60, 10), (100, 50))),
        tables.stored("ptsd")[0],
        depression.iloc[:, 1:10].round().where(lambda cells: cells < 4).dropna(),
        dgm.read_table(tables.root() / "boredom.csv").iloc[:, 1:],
        waves[waves.wave == 1].filter(regex="PHQ|GAD"),
    ]


def complaints(data, **options):
    """The message that would stop a fit, and the warnings."""
    findings = code_frame(data, TableOptions(**options)).findings
    return findings.message(), findings.texts("caution")


def beside_background(items, seed):
    rng = np.random.default_rng(seed)
    items = items.sample(min(len(items), rng.choice([200, 500, 1500, 5000])), random_state=rng, ignore_index=True)
    return complaints(with_background(items, rng), columns=list(items))


def _report(name, found):
    n_refused, n_warned = (sum(map(bool, own)) for own in zip(*found, strict=True))
    print(f"{name}: {n_refused} refused and {n_warned} warned of, among {len(found):,}.")
    kinds = Counter(re.sub(r"'\w+',? ?|\d+", "", text)[:100] for fault, said in found for text in {fault, *said} - {""})
    print(*(f"{times} × {text}" for text, times in kinds.most_common()), sep="\n")


def simulated():
    _report("Clean tables", [complaints(clean_table(seed)) for seed in range(1000)])
    _report("With background", [beside_background(clean_table(seed), seed) for seed in range(300)])


def real():
    _report("Real questionnaires", [beside_background(own, seed) for own in questionnaires() for seed in range(25)])


def cost():
    """The trials' share of a fit's CPU time."""
    warm_up()
    for items in questionnaires()[::2]:
        data, options = with_background(items, np.random.default_rng(0)), {"columns": list(items)}
        coding = code_frame(data, TableOptions(**options))
        with Clock() as trials:
            for rule in ON_TRIALS * 5:
                list(rule(coding))
        with Clock() as fit:
            dgm.fit(data, **options, cores=1, progressbar=False)
        show(f"{items.shape[0]} × {items.shape[1]}", {"share": trials.figures["cpu_s"] / 5 / fit.figures["cpu_s"]})


if __name__ == "__main__":
    run_chosen(simulated, real, cost)
