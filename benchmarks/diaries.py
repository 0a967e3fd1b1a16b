"""Diaries and panels as real studies have them: with dates, weekends, bursts and people who drift.

Each is made of normal scores, people × occasions × items. The answers are those cut into five levels.
"""

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2025-01-06")


def together(rng, *shape, share=0.5):
    """Standard normals, of whose variance the items (the last axis) have this share in common."""
    return np.sqrt(share) * rng.normal(size=(*shape[:-1], 1)) + np.sqrt(1 - share) * rng.normal(size=shape)


def chained(rng, *shape, link=0.6):
    """Standard normals, each item correlated with the one before by ``link``. That may differ between people."""
    scores = rng.normal(size=shape)
    for item in range(1, shape[-1]):
        own = link if np.isscalar(link) else link[:, None, item - 1]
        scores[..., item] = own * scores[..., item - 1] + np.sqrt(1 - own**2) * scores[..., item]
    return scores


def chain_precision(p, link=0.6):
    return np.linalg.inv(link ** np.abs(np.subtract.outer(np.arange(p), np.arange(p))))


def lingering(scores, carry):
    """Each occasion keeps this much of the one before, and the variance stays 1."""
    scores = scores.copy()
    for occasion in range(1, scores.shape[1]):
        scores[:, occasion] = carry * scores[:, occasion - 1] + np.sqrt(1 - carry**2) * scores[:, occasion]
    return scores


def rows(rng, scores, levels=0.7, is_cut=True):
    """A row for each ``person`` and ``beep``. People's levels have this spread."""
    people, beeps, p = scores.shape
    cells = (scores + levels * together(rng, people, 1, p)).reshape(-1, p)
    frame = pd.DataFrame(np.digitize(cells, [-1.2, -0.4, 0.4, 1.2]) if is_cut else cells).add_prefix("x")
    return frame.assign(person=np.arange(people).repeat(beeps), beep=np.tile(np.arange(beeps), people))


def at_hours(rng, hours, effects, people=80, days=14):
    """Beeps at about these hours, at each of which all items are higher by an effect. The beep is a timestamp."""
    frame = rows(rng, rng.normal(size=(people, days * len(hours), 6)) + np.tile(effects, days)[:, None])
    day, turn = np.divmod(frame.beep.to_numpy(), len(hours))
    minutes = 1440 * day + 60 * np.array(hours)[turn] + rng.integers(30, size=len(frame))
    return frame.assign(beep=MONDAY + pd.to_timedelta(minutes, "min"))


def with_weekends(rng, people=100, days=28):
    """People start on different dates, and all items are higher at the weekend."""
    day = rng.integers(60, size=(people, 1)) + np.arange(days)
    frame = rows(rng, rng.normal(size=(people, days, 6)) + 0.6 * (day % 7 >= 5)[..., None])
    return frame.assign(beep=MONDAY + pd.to_timedelta(day.ravel(), "D"))


def with_seasons(rng, people=12, months=120):
    """Each item peaks in a month of its own."""
    dates = pd.date_range("2005-01-01", periods=months, freq="MS")
    seasons = np.sin(2 * np.pi * (dates.month.to_numpy()[:, None] / 12 + rng.random(6)))
    return rows(rng, rng.normal(size=(people, months, 6)) + seasons).assign(beep=np.tile(dates, people))


def in_bursts(rng, scores, change=0.6):
    """People's levels differ between the two halves of their rows, which are the ``period``."""
    people, beeps, p = scores.shape
    frame = rows(rng, scores + change * together(rng, people, 2, p, share=0.6).repeat(beeps // 2, axis=1))
    return frame.assign(period=frame.beep // (beeps // 2))


def drifting(rng, scores):
    """Some people improve and some worsen, by about one standard deviation over the study."""
    people, beeps, p = scores.shape
    return scores + together(rng, people, 1, p, share=0.7) * np.linspace(-0.5, 0.5, beeps)[:, None]


def with_gaps(frame, is_missing):
    return frame.assign(**frame.filter(like="x").mask(is_missing))
