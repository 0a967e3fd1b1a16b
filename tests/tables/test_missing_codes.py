import re

import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.options import TableOptions
from tests.networks import fit
from tests.optional_data import optional


def survey(scale, extra=(), shares=None, p=4, n=400, holders=1, seed=0):
    """Columns on one scale. The first ``holders`` have each extra value in 2% of their rows."""
    frame = pd.DataFrame(np.random.default_rng(seed).choice(list(scale), (n, p), p=shares)).add_prefix("q")
    for place, value in enumerate(extra):
        frame.iloc[place::50, :holders] = value
    return frame


@pytest.mark.parametrize("holders", [1, 4])
@pytest.mark.parametrize(
    ("scale", "codes"),
    [
        (range(4), [7]),
        (range(4), [7, 9]),
        ([1, 2], [7]),
        ([1, 2], [7, 8, 9]),
        ([1, 2], [-9, -8, -7]),
        (range(1, 6), [7]),
        (range(1, 6), [7, 9]),
        (range(1, 7), [8, 9]),
        (range(1, 8), [9]),
        (range(11), [77, 88, 99]),
        (range(1, 15), [97, 98, 99]),
    ],
)
def test_all_codes_are_named_in_the_first_message(scale, codes, holders):
    data = survey(scale, codes, holders=holders)
    with pytest.raises(
        dgm.InputError, match=r"'q0' \(" + ", ".join(rf"{code} in 8 rows" for code in codes) + ".*na_values"
    ):
        dgm.check(data)
    assert dgm.check(data, na_values=codes).missing.sum() == 8 * len(codes) * holders


def test_a_longer_scale_does_not_excuse_a_code():
    data = survey(range(1, 5), [9]).assign(decile=np.arange(400) % 10 + 1)
    with pytest.raises(dgm.InputError, match=r"^Column 'q0' \(9 in 8 rows\): "):
        dgm.check(data)


def test_a_code_of_other_columns_is_one_in_a_column_with_a_single_answer():
    data = survey([1, 2], [9]).assign(all_no=[2] * 398 + [9] * 2)
    with pytest.raises(dgm.InputError, match=r"'all_no' \(9 in 2"):
        dgm.check(data)


@pytest.mark.parametrize(
    ("scale", "value", "holders"),
    [
        (range(3), -1, 4),
        (range(3), -1, 1),
        ([0, 1], -1, 1),
        ([0, 1], 2, 1),
        (range(1, 6), 6, 4),
        (range(1, 6), 0, 1),
        (range(1, 5), 6, 2),
    ],
)
def test_a_rare_value_just_outside_the_shared_scale_is_warned_of(scale, value, holders):
    with pytest.warns(dgm.DataWarning, match=rf"^{value} lies just outside the scale of 'q0'.*na_values"):
        dgm.check(survey(scale, [value], holders=holders))


@pytest.mark.parametrize("seed", range(20))
def test_clean_scales_and_counts_stay_quiet(seed):
    rng = np.random.default_rng(seed)
    latent = rng.normal(size=(300, 12)) + rng.normal(size=(300, 1)) + rng.normal(0, 0.5, 12)
    low, m = [(1, 5), (0, 4), (-3, 7), (0, 11), (1, 9)][seed % 5]
    for values in (low + np.digitize(latent, np.linspace(-2.5, 2.5, m - 1)), rng.poisson(np.exp(0.4 * latent))):
        findings = code_frame(values, TableOptions()).findings
        assert "na_values" not in " ".join([findings.message(), *findings.texts("caution")])


def test_abundances_are_not_called_codes():
    with pytest.raises(dgm.InputError, match="Not a discrete scale") as caught:
        dgm.check(optional("data/mite.csv"))
    assert "missing" not in str(caught.value)


@pytest.mark.long
def test_refusals_in_a_health_survey():
    path = optional("data/nhanes_phq9.xpt")
    with pytest.raises(dgm.InputError, match=r"(?s)SEQN.*7 in.*9 in"):
        dgm.check(path)
    net = fit(path, columns="DPQ010:DPQ090", na_values=[7, 9], scores="equal")
    top = net.edges().iloc[0]
    assert (top.source, top.target, top.weight) == ("DPQ020", "DPQ060", pytest.approx(5.5, abs=0.3))
    assert net.labels["DPQ020"] == "Feeling down, depressed, or hopeless"


@pytest.mark.parametrize("code", [7, 9, 99])
def test_the_thin_tails_of_rare_symptoms_excuse_no_code(code):
    data = pd.DataFrame(
        {f"q{top}{k}": [*range(1, top + 1)] * 2 + [0] * (80 - 2 * top) for top in (1, 2, 3) for k in "ab"}
    )
    data.loc[78:, "q3a"] = code
    findings = code_frame(data, TableOptions()).findings
    assert re.search(rf"{code}\b.*na_values", " ".join([findings.message(), *findings.texts("caution")]))
