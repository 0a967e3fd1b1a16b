"""People who lie in clusters or have survey weights, against answers that are worked out another way."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime, minimize
from scipy.special import log_expit, logsumexp

import pymc_dgm as dgm
from benchmarks import dependent_tables as draw
from pymc_dgm.report.methods import methods_paragraph
from pymc_dgm.results.result import convergence_of
from tests.networks import LAGS, assert_same, changed, compare, fit

FLAT = {"prior": dgm.SpikeSlab(inclusion=1.0, slab_variance=1e4), "nodes": "x0", "draws": 2000}
QUICK = {"draws": 300, "tune": 100, "random_seed": 1, "progressbar": False}
NONE = np.zeros((3, 3))


def own_weights(net):
    own = net.directed.sel(node="x0", neighbor=["x1", "x2"])
    return own["mean"].to_numpy(), own.sd.to_numpy()


def weighted_random_intercepts(data, person_weights, clusters):
    """The mode and sandwich errors of x0's logistic regression, with each person's level summed on a grid."""
    data = data.sort_values("person")
    others = data[["x1", "x2"]]
    x = np.c_[np.ones(len(data)), others, others.groupby(data.person).transform("mean")]
    signs, grid = 2 * data.x0.to_numpy() - 1, np.linspace(-6, 6, 41)

    def by_person(b):
        rows = log_expit(signs * (x @ b[1:] + b[0] * grid[:, None])).reshape(len(grid), len(person_weights), -1)
        return person_weights * logsumexp(rows.sum(axis=2) - grid[:, None] ** 2 / 2, axis=0)

    mode = minimize(lambda b: -by_person(b).mean(), np.r_[1.0, np.zeros(5)]).x
    bread = np.linalg.inv(approx_fprime(mode, lambda b: approx_fprime(b, lambda c: by_person(c).sum(), 1e-4), 1e-4))
    influence = pd.DataFrame(approx_fprime(mode, by_person, 1e-6) @ bread).groupby(clusters).sum().to_numpy()
    return mode[2:4], np.sqrt((influence**2).sum(axis=0))[2:4]


def test_a_persons_weight_multiplies_their_whole_likelihood():
    rng = np.random.default_rng(0)
    heavy, light = (draw.repeated(changed(NONE, 0, 1, weight), 300, 4, rng, levels=2) for weight in (1.5, -1.5))
    data = pd.concat([heavy, light.assign(person=light.person + 300)], ignore_index=True)
    weights = np.repeat([6.0, 1.0], 300)
    mode, errors = weighted_random_intercepts(data, weights, np.arange(600))
    means, deviations = own_weights(fit(data, subject="person", row_weights=weights[data.person], **FLAT))
    assert mode[0] > 0.7  # Without the weights the two halves would cancel.
    assert means == pytest.approx(mode, abs=0.03)
    assert deviations == pytest.approx(errors, rel=0.08)


def test_people_in_clusters_are_as_uncertain_as_the_sandwich_over_clusters():
    data = draw.people_in_schools(NONE, NONE, np.random.default_rng(0), 150, 6, 4, share=0.8, levels=2)
    mode, errors = weighted_random_intercepts(data, np.ones(900), np.arange(900) // 6)
    options = {"subject": "person", "columns": "x*", **FLAT}
    means, deviations = own_weights(fit(data, cluster="school", **options))
    assert (errors > 1.25 * own_weights(fit(data, **options))[1]).all()
    assert means == pytest.approx(mode, abs=0.03)
    assert deviations == pytest.approx(errors, rel=0.1)


def test_weights_give_the_arrows_of_a_table_with_the_heavy_people_repeated():
    # A loop always has even odds, so all must be clear, or the larger table alone would include some.
    loops, lags, theta = 0.4 * np.eye(3), np.triu(LAGS.T + LAGS, 1) / 10, changed(NONE, 1, 2, 0.4)
    data = draw.oversampled_people(
        loops + lags, theta, loops - lags, -theta, np.random.default_rng(0), 160, 10, levels=None
    )
    copies = [data[data.weight > copy].assign(person=lambda rows, k=copy: rows.person + 1000 * k) for copy in range(9)]
    options = {"time": "beep", "subject": "person", "columns": "x*", "continuous": "x*", **QUICK}
    options["prior"] = dgm.SpikeSlab(inclusion=1.0, slab_variance=100.0)
    weighted, repeated = (
        dgm.fit_temporal(data, row_weights="weight", **options),
        dgm.fit_temporal(pd.concat(copies), **options),
    )
    np.testing.assert_allclose(weighted.weights, repeated.weights, atol=0.015)
    np.testing.assert_allclose(weighted.contemporaneous.weights, repeated.contemporaneous.weights, atol=0.015)


@pytest.fixture(scope="module")
def survey():
    """Pupils with survey weights and missing cells, the arrow x0 → x1 and the edge x1–x2."""
    rng = np.random.default_rng(0)
    lags = np.zeros((3, 3))
    lags[0, 1] = 0.5
    data = draw.people_in_schools(lags, changed(NONE, 1, 2, 0.5), rng, 40, 3, 10, share=0.3)
    data = data.mask((rng.random(data.shape) < 0.05) & data.columns.str.startswith("x"))
    return data.assign(weight=rng.uniform(1, 3, 120)[data.person], arm=data.school % 2)


KEYS = {"columns": "x*", "subject": "person", "cluster": "school", "row_weights": "weight"}


@pytest.mark.parametrize("time", [None, "beep"])
def test_all_of_it_survives_a_checkpoint_and_saving(time, survey, tmp_path):
    def run(data, **options):
        if time:
            return dgm.fit_temporal(data, time, **KEYS, **QUICK, **options)
        return fit(data, **KEYS, **options)

    run(survey, nodes="x1", checkpoint=tmp_path / "checkpoint")
    result = run(survey, checkpoint=tmp_path / "checkpoint")
    assert result.edges(0).equals(run(survey).edges(0))
    assert result.edges().loc[0, ["source", "target"]].tolist() == (["x0", "x1"] if time else ["x1", "x2"])
    loaded = dgm.load(result.save(tmp_path / "result.nc"))
    assert repr(loaded) == repr(result) and "of 120 people in 40 clusters" in repr(result)
    methods = methods_paragraph(convergence_of(loaded), "extremes")
    assert "over the 40 clusters of school" in methods and "mean of their survey weights" in methods
    assert "clusters were not modelled" not in methods
    assert dgm.stability(loaded, subsamples=1, random_seed=0, progressbar=False).unit == "clusters"
    with pytest.raises(dgm.CheckpointError, match="people's clusters"):
        run(survey.assign(school=survey.person % 40), checkpoint=tmp_path / "checkpoint")


def test_groups_of_such_people_can_be_compared(survey):
    comparison = compare(survey, "arm", **KEYS)
    total = comparison.overall().iloc[-1]
    assert comparison.differences().empty and abs(total["mean"]) < total.upper - total.lower


def test_weights_that_are_all_equal_change_nothing(survey):
    options = {"columns": "x*", "subject": "person"}
    assert_same(fit(survey, row_weights=np.full(len(survey), 7.0), **options), fit(survey, **options))


def panel_of_levels(people, waves, rng):
    """People's levels and noise, without any arrow or edge."""
    cells = rng.normal(size=(people, 3)).repeat(waves, axis=0) + rng.normal(size=(people * waves, 3))
    keys = {"person": np.arange(people).repeat(waves), "wave": np.tile(np.arange(waves), people)}
    return pd.DataFrame(cells).add_prefix("x").assign(**keys)


def fit_panel(data, **options):
    return dgm.fit_temporal(data, "wave", "person", continuous="x*", **QUICK, **options)


def test_weights_that_change_from_wave_to_wave_make_no_loops():
    rng = np.random.default_rng(0)
    result = fit_panel(panel_of_levels(3000, 4, rng), row_weights=rng.lognormal(0, 0.7, 12_000))
    assert result.edges().empty and "mean of their weights" in " ".join(result.notes)


def test_the_weight_of_a_first_wave_plays_no_part():
    rng = np.random.default_rng(0)
    data = panel_of_levels(200, 4, rng).assign(weight=lambda rows: rng.uniform(1, 3, 200)[rows.person])
    first = data.weight.where(data.wave > 0, rng.choice([0, 1, 50], len(data)))
    plain, changed_first = (fit_panel(data.assign(weight=own), row_weights="weight") for own in (data.weight, first))
    assert "600 pairs of rows" in repr(changed_first)
    np.testing.assert_allclose(changed_first.inclusion, plain.inclusion, atol=0.1)


@pytest.mark.filterwarnings("ignore:.*With three waves")
@pytest.mark.parametrize("n_leaving", [510, 900])
def test_people_keep_their_levels_although_most_leave_after_two_waves(n_leaving):
    data = panel_of_levels(1000, 6, np.random.default_rng(0))
    result = fit_panel(data[(data.person >= n_leaving) | (data.wave < 2)])
    assert result.inclusion.to_numpy().max() < 0.9


@pytest.mark.filterwarnings("ignore:The table has only 1 value")
def test_one_person_may_have_weights():
    data = draw.repeated(changed(NONE, 0, 1, 4), 1, 300, np.random.default_rng(0))
    net = fit(data, subject="person", row_weights=np.linspace(0.5, 2, 300))
    assert net.inclusion.x0.x1 > 0.99


@pytest.mark.filterwarnings("ignore:The table has only 2 values")
def test_weights_of_two_people_do_not_erase_their_edges():
    data = draw.repeated(changed(NONE, 0, 1, 4), 2, 150, np.random.default_rng(0))
    weighted, plain = (fit(data, subject="person", row_weights=own) for own in (1 + data.person / 100, None))
    assert weighted.weights.x0.x1 == pytest.approx(plain.weights.x0.x1, rel=0.1) and weighted.inclusion.x0.x1 > 0.5


def test_a_few_very_heavy_people_are_warned_of():
    data = panel_of_levels(180, 5, np.random.default_rng(0))
    with pytest.warns(dgm.DataWarning, match="180 people count as only 5"):
        dgm.check(data, time="wave", subject="person", continuous="x*", row_weights=np.where(data.person < 3, 200, 1))
