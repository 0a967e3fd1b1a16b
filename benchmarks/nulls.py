"""Designs with nothing to find: ``python -m benchmarks.nulls [NAME ...]``.

A design is a function from a generator to a `Null`. Its docstring is its line in the manual's table.
"""

import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import expit

import pymc_dgm as dgm
from benchmarks import dependent_tables, diaries, tables
from pymc_dgm.results.verdicts import evidence

TABLES = 10
DESIGNS = {}


class Null(NamedTuple):
    """With ``by`` among the options no edge differs. Otherwise there is no edge, but for those ``allowed``."""

    data: Any
    options: dict = {}  # noqa: RUF012
    allowed: Any = None  # p × p; of a comparison, the edges that its first group may have
    has_edges: bool = False  # whether a temporal fit's contemporaneous edges are true ones


def design(function):
    DESIGNS[function.__name__] = function
    return function


def _network(rng, n, p=12, levels=2):
    """Rows of a sparse network, and which pairs are its edges."""
    theta = tables.scattered(p, rng.uniform(1, 2, p), rng)
    return dgm.simulate(theta, n, random_seed=rng, sweeps=40, levels=levels), theta != 0


def _latent(rng, n, scales=3, items=5):
    """Normal items of unrelated scales, and which pairs are of one scale."""
    same = block_diag(*[np.ones((items, items))] * scales)
    return rng.multivariate_normal(np.zeros(len(same)), 0.45 * same + 0.55 * np.eye(len(same)), n), same > 0


def _answers(latent, cuts):
    return pd.DataFrame(np.sum(latent[..., None] > np.asarray(cuts), axis=-1))


def _skewed_cuts(rng, p):
    return np.array([0.0, 0.9, 1.3, 2.0]) + rng.normal(0, 0.3, (p, 1))


def _personality(rng, n):
    return tables.stored("16pf_imputed")[0].iloc[:, :30].sample(n, random_state=rng, ignore_index=True)


def _split(data, *sizes, **options):
    return Null(data, {"by": np.repeat(np.arange(len(sizes)), sizes)} | options)


def _shuffled(data, rng):
    return data.apply(lambda column: rng.permutation(column))


@design
def shuffled_symptoms(rng):
    """PTSD symptoms, each column shuffled"""
    return Null(_shuffled(tables.stored("ptsd")[0], rng))


@design
def shuffled_personality(rng):
    """30 items of 16PF in 1,000 rows, each column shuffled"""
    return Null(_shuffled(_personality(rng, 1000), rng))


@design
def thresholded(rng):
    """Three unrelated scales of skewed, thresholded Gaussians; 1,500 rows"""
    latent, same = _latent(rng, 1500)
    return Null(_answers(latent, _skewed_cuts(rng, 15)), {}, same)


@design
def wide_and_sparse(rng):
    """80 nodes with 20 edges; 300 rows"""
    theta = tables.scattered(80, rng.normal(0, 1.2, 20), rng)
    return Null(dgm.simulate(theta, 300, random_seed=rng, sweeps=40), {}, theta != 0)


@design
def three_forms(rng):
    """Planned missingness: each of 900 people skips a third of the items"""
    data, edges = _network(rng, 900)
    return Null(data.mask(np.arange(900)[:, None] % 3 == np.arange(12) % 3), {}, edges)


@design
def careless(rng):
    """Unrelated skewed scales, and 5% who answer at random"""
    latent, same = _latent(rng, 1000)
    data = _answers(latent, _skewed_cuts(rng, 15))
    data[:50] = rng.integers(5, size=(50, 15))
    return Null(data, {}, same)


@design
def straight_liners(rng):
    """Unrelated scales, and 3% who give one answer throughout"""
    latent, same = _latent(rng, 1000)
    data = _answers(latent, [-1.3, -0.5, 0.5, 1.3])
    data[:30] = rng.integers(5, size=(30, 1)).repeat(15, axis=1)
    return Null(data, {}, same)


@design
def merged_twice(rng):
    """A file of 300 rows that was merged in twice"""
    data = pd.DataFrame(rng.integers(4, size=(300, 20)))
    return Null(pd.concat([data, data], ignore_index=True))


@design
def rare_symptoms(rng):
    """25 unrelated symptoms that 1 to 5% of 800 people have"""
    return Null(pd.DataFrame(1 * (rng.random((800, 25)) < rng.uniform(0.01, 0.05, 25))))


@design
def uneven_weights(rng):
    """Unrelated items, with log-normal survey weights"""
    return Null(pd.DataFrame(rng.integers(3, size=(1000, 15))), {"row_weights": rng.lognormal(0, 1, 1000)})


@design
def common_cause(rng):
    """Items that all rise with age, which is a covariate"""
    age = rng.normal(size=(1000, 1))
    return Null(pd.DataFrame(1 * (rng.random((1000, 15)) < expit(age))).assign(age=age), {"covariates": "age"})


@design
def common_cause_with_gaps(rng):
    """The same in 3,000 rows, with 30% of the ages and 10% of the answers missing"""
    age = rng.normal(size=(3000, 1))
    data = pd.DataFrame(1 * (rng.random((3000, 15)) < expit(1.5 * age))).mask(rng.random((3000, 15)) < 0.1)
    return Null(data.assign(age=np.where(rng.random(3000) < 0.3, np.nan, age[:, 0])), {"covariates": "age"})


@design
def missing_by_an_answer(rng):
    """Half of the items are often skipped by those who said yes to the first"""
    data, edges = _network(rng, 800)
    chance = (0.05 + 0.35 * data[["x0"]].to_numpy()) * (np.arange(12) % 2)
    return Null(data.mask(rng.random(data.shape) < chance), {}, edges)


@design
def gappy_scales(rng):
    """Three unrelated scales of skewed, thresholded Gaussians, with 30% missing"""
    latent, same = _latent(rng, 1500)
    return Null(_answers(latent, _skewed_cuts(rng, 15)).mask(rng.random(latent.shape) < 0.3), {}, same)


@design
def heavy_tails(rng):
    """Unrelated log-normal measures, as continuous nodes"""
    return Null(pd.DataFrame(rng.lognormal(0, 1, (400, 15))), {"continuous": "*"})


@design
def ranked_measures(rng):
    """A network of log-normal measures, with `ranked=`"""
    theta = tables.scattered(10, np.full(10, 0.25), rng)
    np.fill_diagonal(theta, 0)
    data = np.exp(dgm.simulate(theta, 1000, continuous="*", random_seed=rng, sweeps=40))
    return Null(data, {"ranked": "*"}, theta != 0)


@design
def uneven_scale(rng):
    """A network of five-level items, each with a spacing of its own; 3,000 rows"""
    theta = tables.scattered(12, rng.uniform(3, 5, 14), rng)
    return Null(tables.spaced(theta, tables.uneven_scores(12, rng, own=0.8), 3000, rng), {}, theta != 0)


@design
def shared_hubs(rng):
    """Twelve measures that depend weakly on the same four, and not on each other; 500 rows"""
    is_hub = np.arange(16) < 4
    is_edge = is_hub[:, None] != is_hub
    rows = rng.multivariate_normal(np.zeros(16), np.linalg.inv(np.eye(16) - 0.13 * is_edge), 500)
    return Null(pd.DataFrame(rows).add_prefix("x"), {"continuous": "*"}, is_edge)


def _with_styles(rng):
    """Unrelated, skewed items. Each person stretches the scale by a factor of their own."""
    latent = rng.normal(0.8, 1, (1500, 15)) * rng.lognormal(0, 0.5, (1500, 1))
    return _answers(latent, [-1.3, -0.4, 0.4, 1.3])


@design
def extreme_responders(rng):
    """Unrelated items, and people who differ in their liking for extreme answers"""
    return Null(_with_styles(rng))


@design
def style_allowed_for(rng):
    """The same, with `response_style=True`"""
    return Null(_with_styles(rng), {"response_style": True})


@design
def rare_categories(rng):
    """Unrelated unordered columns with rare levels"""
    data = pd.DataFrame(rng.choice(list("abcde"), (400, 10), p=[0.6, 0.3, 0.06, 0.03, 0.01]))
    return Null(data, {"categorical": "*"})


@design
def random_halves(rng):
    """30 items of 16PF, split at random into 1,000 and 1,000"""
    return _split(_personality(rng, 2000), 1000, 1000)


@design
def small_group(rng):
    """The same, into 2,000 and 150"""
    return _split(_personality(rng, 2150), 2000, 150)


@design
def tiny_group(rng):
    """The same, into 3,000 and 30"""
    return _split(_personality(rng, 3030), 3000, 30)


@design
def tiny_simulated_group(rng):
    """One network, split into 3,000 and 30"""
    return _split(_network(rng, 3030, p=30)[0], 3000, 30)


@design
def many_sites(rng):
    """One network at eight sites of 20 to 400 rows"""
    return _split(_network(rng, 1000)[0], 400, 250, 150, 80, 50, 30, 20, 20)


@design
def other_spread(rng):
    """Continuous nodes, one group multiplied by 1.25"""
    return _split(_latent(rng, 4000, 2, 4)[0] * np.repeat([1, 1.25], 2000)[:, None], 2000, 2000, continuous="*")


@design
def split_ballot(rng):
    """One group never has the two ends of an edge in the same row"""
    data, edges = _network(rng, 1200, p=8)
    first, second = data.columns[np.argwhere(np.triu(edges, 1))[0]]
    is_hidden = np.zeros(data.shape, bool)
    is_hidden[600:900, data.columns == first] = is_hidden[900:, data.columns == second] = True
    return _split(data.mask(is_hidden), 600, 600)


@design
def one_group_skips(rng):
    """One group has 40% of its cells missing, and the other none"""
    data = _network(rng, 1200, p=10)[0]
    return _split(data.mask((rng.random(data.shape) < 0.4) & (data.index >= 600)[:, None]), 600, 600)


@design
def sicker_group(rng):
    """Thresholded Gaussians with one correlation matrix; one group's are higher by 0.7"""
    latent = _latent(rng, 1600)[0] + np.repeat([0, 0.7], 800)[:, None]
    return _split(_answers(latent, _skewed_cuts(rng, 15)), 800, 800)


_NO_EDGES = np.zeros((10, 10))


@design
def clustered_items(rng):
    """Unrelated items in 80 schools of 25, with `cluster=`"""
    return Null(dependent_tables.clustered(_NO_EDGES, np.full(10, 0.5), rng), {"cluster": "school"})


@design
def few_schools_many_items(rng):
    """60 unrelated items in 30 schools of 30, likewise"""
    school = np.arange(30).repeat(30)
    return Null(_answers(rng.normal(size=(30, 60))[school] + rng.normal(size=(900, 60)), [0]), {"cluster": school})


@design
def heavy_stratum(rng):
    """Unrelated symptoms, and a stratum of weight 8 that holds most of them"""
    return Null(dependent_tables.undersampled(-2.5 * np.eye(10), rng), {"row_weights": "weight"})


@design
def same_people_twice(rng):
    """One network in two waves of the same 800 people, with `cluster=`"""
    theta = tables.scattered(10, rng.uniform(1, 2, 10), rng)
    return Null(dependent_tables.two_waves(theta, theta, rng), {"by": "wave", "cluster": "person"})


def _within(rng, *shape, **options):
    return Null(dependent_tables.repeated(_NO_EDGES, *shape, rng, **options), {"subject": "person"})


@design
def few_sites(rng):
    """23 sites of 90 rows that differ in their levels, with `subject=`"""
    return _within(rng, 23, 90)


@design
def two_rows_each(rng):
    """600 people with two rows each, likewise"""
    return _within(rng, 600, 2)


@design
def short_panel(rng):
    """600 people with four binary rows each, likewise"""
    return _within(rng, 600, 4, levels=2)


@design
def long_diary(rng):
    """60 people with 40 rows each, likewise"""
    return _within(rng, 60, 40)


def _over_time(rng, *shape, **options):
    data = dependent_tables.series(_NO_EDGES[:8, :8], _NO_EDGES[:8, :8], *shape, rng, **options)
    return Null(data, {"time": "beep", "day": "day", "subject": "person"})


@design
def unrelated_beeps(rng):
    """A temporal fit of 60 diaries in which nothing carries over"""
    return _over_time(rng, 60, 5, 10)


@design
def shared_trend(rng):
    """The same, with all items rising over the day and over the study"""
    return _over_time(rng, 60, 5, 10, trend=2.0)


@design
def varying_slopes(rng):
    """The same, with lagged weights that vary between people around 0"""
    return _over_time(rng, 60, 5, 10, varying=1.5)


@design
def unrelated_waves(rng):
    """A temporal fit of four binary waves of 600 people, with a shared trend"""
    return _over_time(rng, 600, 1, 4, levels=2, trend=1.0)


def _in_schools(rng):
    return dependent_tables.people_in_schools(_NO_EDGES[:8, :8], _NO_EDGES[:8, :8], rng)


def _oversampled(rng):
    """Each stratum has weights, but they cancel in the population."""
    lags, theta = dependent_tables.arrows(8, 6, 0.3, rng), tables.scattered(8, np.full(5, 0.3), rng)
    lags, theta = lags - np.diag(lags.diagonal()), theta - np.diag(theta.diagonal())
    return dependent_tables.oversampled_people(-lags / 9, -theta / 9, lags, theta, rng)


@design
def pupils_in_schools(rng):
    """Unrelated items of 240 pupils whose 40 schools share each day's mood, with `subject=` and `cluster=`"""
    return Null(_in_schools(rng), {"subject": "person", "cluster": "school", "exclude": "beep"})


@design
def diaries_in_schools(rng):
    """A temporal fit of the same"""
    return Null(_in_schools(rng), {"time": "beep", "subject": "person", "cluster": "school"})


@design
def oversampled_people(rng):
    """An oversampled stratum has edges that the population lacks, with `subject=` and `row_weights=`"""
    return Null(_oversampled(rng), {"subject": "person", "row_weights": "weight", "exclude": "beep"})


@design
def oversampled_diaries(rng):
    """A temporal fit of the same, in which that stratum has arrows too"""
    return Null(_oversampled(rng), {"time": "beep", "subject": "person", "row_weights": "weight"})


@design
def weights_by_wave(rng):
    """A temporal fit of four waves of 2,000 people, with log-normal weights that change from wave to wave"""
    data, options, *_ = _over_time(rng, 2000, 1, 4)
    return Null(data, options | {"row_weights": rng.lognormal(0, 0.7, len(data))})


@design
def early_dropouts(rng):
    """A temporal fit of six waves of 1,000 people, of whom 700 leave after the second"""
    data, options, *_ = _over_time(rng, 1000, 1, 6)
    return Null(data[(data.person >= 700) | (data.beep < 2)], options)


_DIARY = {"time": "beep", "subject": "person"}
_PEOPLE = {"subject": "person", "columns": "x*"}
_CHAIN = np.abs(diaries.chain_precision(6)) > 1e-9


@design
def twice_daily(rng):
    """Timestamps at 08:00 and 21:00, with all items higher in the evening"""
    return Null(diaries.at_hours(rng, [8, 21], [0, 0.6]), _DIARY)


@design
def twice_daily_missed(rng):
    """The same at 08:00 and 19:00, with a fifth of the beeps missed"""
    return Null(diaries.at_hours(rng, [8, 19], [0, 0.6], people=120).sample(frac=0.8, random_state=rng), _DIARY)


@design
def mealtimes(rng):
    """Seven beeps a day in seconds since 1970, with all items rising and falling around meals"""
    data = diaries.at_hours(rng, np.arange(8, 21, 2), [0.8, 0, 0.9, -0.3, 0, 0.9, 0], people=50, days=8)
    return Null(data.assign(beep=(data.beep - pd.Timestamp(0)).dt.total_seconds()), _DIARY)


@design
def many_zones(rng):
    """Five beeps a day with a daily curve, stamped in universal time by people all over the world"""
    data = diaries.at_hours(rng, np.arange(9, 22, 3), [-0.6, 0.4, 0.7, 0.1, -0.7], people=60)
    return Null(data.assign(beep=data.beep + pd.to_timedelta(rng.integers(24, size=60)[data.person], "h")), _DIARY)


@design
def weekends(rng):
    """A daily diary with dates, with all items higher at the weekend"""
    return Null(diaries.with_weekends(rng), _DIARY)


@design
def seasons(rng):
    """Ten years of monthly values at 12 sites, with a season for each item"""
    return Null(diaries.with_seasons(rng), _DIARY)


@design
def eventful_days(rng):
    """Numbered days, some of which are good or bad for everyone"""
    return Null(diaries.rows(rng, rng.normal(size=(80, 30, 6)) + 0.5 * diaries.together(rng, 30, 6)), _DIARY)


@design
def dates_month_first(rng):
    """Quarterly waves with American dates, in which the first item predicts the second and not the reverse"""
    scores = rng.normal(size=(400, 5, 6))
    scores[:, 1:, 1] += 0.6 * scores[:, :-1, 0]
    data = diaries.rows(rng, scores)
    dates = pd.Timestamp("2023-01-01") + pd.to_timedelta(91 * data.beep + rng.integers(14, size=len(data)), "D")
    return Null(data.assign(beep=dates.dt.strftime("%m/%d/%Y")), _DIARY, np.arange(36).reshape(6, 6) == 1)


@design
def two_bursts(rng):
    """Two periods of five days, between which each person's levels change"""
    data = diaries.in_bursts(rng, rng.normal(size=(60, 60, 6)))
    return Null(data.assign(day=data.beep // 6 % 5, beep=data.beep % 6), _DIARY | {"day": ["period", "day"]})


@design
def bursts_by_date(rng):
    """The same in a daily diary, where only a break in the dates tells of the periods"""
    data = diaries.in_bursts(rng, rng.normal(size=(100, 28, 6)))
    dates = diaries.MONDAY + pd.to_timedelta(data.beep + 150 * data.pop("period"), "D")
    return Null(data.assign(beep=dates), _DIARY)


@design
def own_trends(rng):
    """Diaries of people of whom some improve and some worsen"""
    return Null(diaries.rows(rng, diaries.drifting(rng, rng.normal(size=(60, 50, 6)))), _DIARY)


@design
def centred_panel(rng):
    """A panel of five waves that was centred within people"""
    data = diaries.rows(rng, rng.normal(size=(600, 5, 6)), is_cut=False)
    items = data.filter(like="x")
    return Null(data.assign(**items - items.groupby(data.person).transform("mean")), _DIARY | {"continuous": "x*"})


@design
def few_people(rng):
    """12 diaries of eight unrelated items that linger, with `subject=`"""
    return Null(diaries.rows(rng, diaries.lingering(rng.normal(size=(12, 100, 8)), 0.6)), _PEOPLE)


@design
def within_missing(rng):
    """A chain of measures within 100 people, with 30% missing"""
    data = diaries.rows(rng, diaries.chained(rng, 100, 40, 6), is_cut=False)
    return Null(diaries.with_gaps(data, rng.random((4000, 6)) < 0.3), _PEOPLE | {"continuous": "x*"}, _CHAIN)


@design
def planned_missing_diary(rng):
    """The same, where each beep asks four of the six"""
    data = diaries.rows(rng, diaries.chained(rng, 150, 40, 6), is_cut=False)
    is_missing = rng.permuted(np.tile(np.arange(6) < 2, (6000, 1)), axis=1)
    return Null(diaries.with_gaps(data, is_missing), _PEOPLE | {"continuous": "x*"}, _CHAIN)


@design
def unnamed_batches(rng):
    """Unrelated items in six batches that differ, whose column is left out"""
    batch = rng.integers(6, size=1200)
    data = _answers(rng.normal(size=(1200, 8)) + 0.7 * diaries.together(rng, 6, 8)[batch], [-1, 0, 1])
    return Null(data.assign(k=np.array(list("abcdef"))[batch]), {"exclude": "k"})


@design
def shares_of_a_whole(rng):
    """Ten unrelated amounts, each as its share of their sum"""
    return Null(rng.dirichlet(np.full(10, 8), 300), {"continuous": "*"})


@design
def unequal_depth(rng):
    """Counts of ten unrelated species in samples of very unequal size"""
    return Null(rng.poisson(rng.lognormal(3, 0.5, (300, 10)) * rng.lognormal(0, 0.8, (300, 1))), {"ranked": "*"})


@design
def unequal_clusters(rng):
    """Unrelated items at 25 sites, of which two hold 60% of the rows"""
    site = np.arange(25).repeat([700, 500, *[35] * 23])
    latent = 0.42 * rng.normal(size=(25, 8))[site] + rng.normal(size=(len(site), 8))
    return Null(_answers(latent, [-1.3, -0.4, 0.4, 1.3]), {"cluster": site})


def _in_halves(data):
    return Null(data, _PEOPLE | {"by": (data.person > data.person.median()).to_numpy()})


@design
def before_and_after(rng):
    """Diaries before and after a treatment to which people respond differently; edges count too"""
    return Null(
        diaries.in_bursts(rng, rng.normal(size=(60, 60, 6))), _PEOPLE | {"by": "period"}, np.zeros((6, 6), bool)
    )


@design
def unlike_levels(rng):
    """Two rows a person; people's levels go together far more closely in one group"""
    levels = np.vstack([diaries.together(rng, 500, 1, 6, share=share) for share in (0.2, 0.7)])
    return _in_halves(diaries.rows(rng, rng.normal(size=(1000, 2, 6)) + levels, levels=0))


@design
def unlike_spread_of_levels(rng):
    """Three rows a person on a chain; people's levels vary three times as much in one group"""
    levels = diaries.together(rng, 1200, 1, 6) * np.repeat([0.3, 0.9], 600)[:, None, None]
    return _in_halves(diaries.rows(rng, diaries.chained(rng, 1200, 3, 6, link=0.4) + levels, levels=0))


@design
def few_people_compared(rng):
    """15 people against 15, who each have weights of their own"""
    scores = diaries.chained(rng, 30, 80, 6, link=rng.normal(0.3, 0.2, (30, 5)).clip(-0.8, 0.8))
    return _in_halves(diaries.rows(rng, diaries.lingering(scores, 0.4)))


@design
def one_group_skips_beeps(rng):
    """A chain within people, of which one group has 35% missing"""
    data = diaries.rows(rng, diaries.chained(rng, 160, 40, 6))
    return _in_halves(diaries.with_gaps(data, (rng.random((6400, 6)) < 0.35) & (data[["person"]].to_numpy() < 80)))


@design
def noisy_lags(rng):
    """A chain of items that linger, measured with a reliability of 0.7; only arrows between items count"""
    scores = 0.84 * diaries.lingering(diaries.chained(rng, 100, 40, 6, link=0.5), 0.6)
    data = diaries.rows(rng, scores + 0.55 * rng.normal(size=scores.shape))
    return Null(data, _DIARY, np.eye(6, dtype=bool), has_edges=True)


@design
def unlike_styles(rng):
    """One chain in two countries, in one of which people vary more in their liking for extremes"""
    spreads = np.repeat([0.1, 0.6], 800)[:, None]
    latent = (diaries.chained(rng, 1600, 10, link=0.4) + 0.6) * rng.lognormal(spreads / 2, spreads)
    return _split(_answers(latent, [-1.2, -0.4, 0.4, 1.2]), 800, 800, response_style=True)


@design
def linked_markers(rng):
    """Markers that are near copies of their neighbours; only pairs of different blocks count"""
    block = np.arange(60) // 3
    common = (rng.random((400, 20)) < 0.25)[:, block]
    return Null(pd.DataFrame(1 * (common ^ (rng.random((400, 60)) < 0.04))), {"draws": "auto"}, block[:, None] == block)


def findings(name, seed, without=()):
    """Of one table: the false pairs that are listed, those that are called sure, and whether it was warned of.

    The options ``without`` are withheld, to show what they are good for.
    """
    data, options, allowed, has_edges = DESIGNS[name](np.random.default_rng([seed, *name.encode()]))
    if without:
        data = data.drop(columns=[options[option] for option in without])
        options = {option: value for option, value in options.items() if option not in without}
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = dgm.compare if "by" in options else dgm.fit_temporal if "time" in options else dgm.fit
        result = fit(data, random_seed=seed, progressbar=False, **options)
    pairs = result.differences() if "by" in options else result.edges()
    if "time" in options and not has_edges:
        pairs = pd.concat([pairs, result.contemporaneous.edges()], ignore_index=True)
    if "by" in options and allowed is not None:
        result = result.network(result.groups[0])
        pairs = pd.concat([pairs, result.edges()], ignore_index=True)
    if allowed is not None:
        names = result.weights.index
        pairs = pairs[~allowed[names.get_indexer(pairs.source), names.get_indexer(pairs.target)]]
    is_warned = any(item.category is dgm.DataWarning for item in caught)
    return len(pairs), int((evidence(pairs) == "present").sum()), is_warned


def nulls(names=()):
    for name in names or DESIGNS:
        try:
            listed, sure, warned = np.mean([findings(name, seed) for seed in range(TABLES)], axis=0)
            print(f"| {DESIGNS[name].__doc__} | {listed:.1f} | {sure:.1f} | {warned:.0%} |", flush=True)
        except FileNotFoundError as error:
            print(f"{name}: skipped, as it needs {error.filename}")


if __name__ == "__main__":
    nulls(sys.argv[1:])
