"""Tables whose rows are not independent, and whose true weights are known. None is drawn by the package."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtr


def _frame(cells, **keys):
    return pd.DataFrame(cells).add_prefix("x").assign(**keys)


def _patterns(theta):
    """All patterns of a binary network, the first column changing slowest, and their probabilities."""
    patterns = np.array(list(product((0, 1), repeat=len(theta))))
    masses = np.exp(np.einsum("sa,ab,sb->s", patterns, np.triu(theta), patterns))
    return patterns, masses / masses.sum()


def _from_normals(theta, normals):
    """Each row follows the network exactly, however the rows' normals are related."""
    (patterns, masses), code = _patterns(theta), np.zeros(len(normals), int)
    for node, uniform in enumerate(ndtr(normals.T)):
        given = masses.reshape(2**node, 2, -1).sum(axis=2)[code]
        code = 2 * code + (uniform * given.sum(axis=1) > given[:, 0])
    return patterns[code]


def _alike(units, shares, rng):
    """Normals, of whose variance each column has this share in common within a unit."""
    common, own = (rng.normal(size=(count, len(shares))) for count in (units.max() + 1, len(units)))
    return np.sqrt(shares) * common[units] + np.sqrt(1 - shares) * own


def clustered(theta, shares, rng, clusters=80, size=25):
    school = np.arange(clusters).repeat(size)
    return _frame(_from_normals(theta, _alike(school, shares, rng)), school=school)


def two_waves(before, after, rng, people=800, share=0.85):
    person = np.tile(np.arange(people), 2)
    first, second = np.split(_alike(person, np.full(len(before), share), rng), 2)
    cells = np.vstack([_from_normals(before, first), _from_normals(after, second)])
    return _frame(cells, person=person, wave=np.repeat([1, 2], people))


def undersampled(theta, rng, n=4000, share=0.06, weight=8):
    """A stratum that holds most of the symptoms is sampled at an eighth of the rate of the rest."""
    patterns, masses = _patterns(theta)
    ill = 1 - 0.35 ** patterns.sum(axis=1)
    ill = ill * min(1, share * weight / (1 - share + share * weight) / (masses @ ill))
    chances = np.r_[masses * (1 - ill), masses * ill / weight]
    stratum, pattern = np.divmod(rng.choice(len(chances), n, p=chances / chances.sum()), len(masses))
    return _frame(patterns[pattern], weight=np.where(stratum, weight, 1))


def _gibbs(theta, fields, levels, rng, sweeps=12):
    """Rows with fields of their own, as scores from −½ to ½."""
    scores, cells = np.linspace(-0.5, 0.5, levels), np.zeros(fields.shape)
    theta = theta - np.diag(theta.diagonal())
    for node in list(range(len(theta))) * (sweeps if theta.any() else 1):
        logits = (fields[:, node] + cells @ theta[node])[:, None] * scores - 4 * scores**2
        cells[:, node] = scores[(logits + rng.gumbel(size=logits.shape)).argmax(axis=1)]
    return cells


def _people(count, p, spread, rng):
    """Their levels, which are correlated 0.5."""
    return spread * (rng.normal(size=(count, p)) + rng.normal(size=(count, 1))) / np.sqrt(2)


def repeated(theta, people, rows, rng, levels=5):
    person = np.arange(people).repeat(rows)
    cells = _gibbs(theta, _people(people, len(theta), 0.5 * levels, rng)[person], levels, rng)
    return _frame(((cells + 0.5) * (levels - 1)).round().astype(int), person=person)


def series(lags, theta, people, days, beeps, rng, levels=5, trend=0.0, varying=0.0):
    """A chain graph: ``lags`` (sources × targets) are given the same beep's other answers. Each day starts afresh."""
    p, person, day = len(lags), np.arange(people).repeat(days), np.tile(np.arange(days), people)
    own, slopes = _people(people, p, 0.4 * levels, rng)[person], rng.normal(lags, varying, (people, p, p))[person]
    cells, frames = np.zeros((len(person), p)), []
    for beep in range(-3, beeps):
        drift = trend * (np.sin(3 * beep / beeps) + 2 * np.sqrt(day / days) - 1.5)
        cells = _gibbs(theta, own + np.einsum("ia,iab->ib", cells, slopes) + drift[:, None], levels, rng)
        frames.append(_frame(((cells + 0.5) * (levels - 1)).round().astype(int), person=person, day=day, beep=beep))
    return pd.concat(frames[3:], ignore_index=True)


def people_in_schools(lags, theta, rng, schools=40, people=6, beeps=12, share=0.6, levels=5):
    """As `gaussian_series`, with the partial correlations ``theta``, and cut into levels unless those are None.

    The pupils of a school have this ``share`` of each day's errors in common. That makes no edge, but chance patterns.
    """
    p, school = len(lags), np.arange(schools).repeat(people)
    own = _people(len(school), p, 0.7, rng) + _people(schools, p, 0.7, rng)[school]
    cells, root, frames = np.zeros(own.shape), np.linalg.cholesky(np.linalg.inv(np.eye(p) - theta)), []
    for beep in range(-10, beeps):
        cells = cells @ lags + _alike(school, np.full(p, share), rng) @ root.T
        answers = own + cells if levels is None else np.digitize(own + cells, np.linspace(-3, 3, levels + 1)[1:-1])
        frames.append(_frame(answers, person=np.arange(len(school)), school=school, beep=beep))
    return pd.concat(frames[10:], ignore_index=True)


def oversampled_people(lags, theta, odd_lags, odd_theta, rng, people=300, beeps=8, levels=5):
    """A tenth of the population has the odd weights, and is half of the sample. The weights undo that."""
    halves = [
        people_in_schools(*own, rng, people // 2, 1, beeps, 0.0, levels).drop(columns="school")
        for own in ((lags, theta), (odd_lags, odd_theta))
    ]
    odd = halves[1].assign(person=halves[1].person + people // 2, weight=1)
    return pd.concat([halves[0].assign(weight=9), odd], ignore_index=True)


def gaussian_series(lags, precision, people, beeps, rng):
    """mlVAR's model, with the same weights for all."""
    p, frames = len(lags), []
    own, cells, root = _people(people, p, 1.0, rng), np.zeros((people, p)), np.linalg.cholesky(np.linalg.inv(precision))
    for beep in range(-20, beeps):
        cells = cells @ lags + rng.normal(size=cells.shape) @ root.T
        frames.append(_frame(own + cells, person=np.arange(people), beep=beep))
    return pd.concat(frames[20:], ignore_index=True)


def arrows(p, count, size, rng):
    """Every self-loop and some other arrows, sources × targets."""
    lags, (sources, targets) = np.diag(size * rng.uniform(0.8, 1.2, p)), np.nonzero(1 - np.eye(p))
    chosen = rng.choice(len(sources), count, replace=False)
    lags[sources[chosen], targets[chosen]] = size * rng.uniform(0.7, 1.1, count) * rng.choice([-1, 1, 1], count)
    return lags
