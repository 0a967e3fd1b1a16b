import numpy as np
import pandas as pd
import polars as pl
import pytest

import pymc_dgm as dgm
from pymc_dgm.frames import limits
from pymc_dgm.tables.coding import code_table
from pymc_dgm.tables.overview import describe_columns
from tests.networks import fit, sample

SCALE = ["Disagree", "Neutral", "Agree"]
N = 120


def table(values, **more):
    return pd.DataFrame({"q": pd.Series(list(values) * N, dtype=object)[:N], "other": [0, 0, 1] * 40, **more})


def with_few(values, few):
    frame = table(values)
    frame.loc[[5, 50, 99], "q"] = few
    return frame


@pytest.mark.parametrize(
    "values",
    [
        ["y", "n"],
        ["Yes", "no ", "YES", "No"],
        ["true", "FALSE"],
        [True, False],
        [2.0, 1.0],
        [1, -1],
        ["Y", "no", "yes", "n"],
        ["1,0", "0,0"],
    ],
)
def test_binary_columns_put_yes_high(values):
    coded = code_table(table(values))
    assert coded.columns[0].kind == "binary"
    assert coded.codes[:4, 0].tolist() == [1, 0, 1, 0]
    assert " < " in describe_columns(coded).levels["q"]


def test_text_is_never_ordered_by_the_alphabet():
    with pytest.warns(dgm.DataWarning, match="unordered.*'q'.*levels="):
        assert dgm.check(table(SCALE)).kind["q"] == "categorical"
    ordered = table(SCALE).astype({"q": pd.CategoricalDtype(SCALE, ordered=True)})
    for found in (
        dgm.check(table(SCALE), levels=SCALE),
        dgm.check(table(SCALE), levels={"q": SCALE}),
        dgm.check(ordered),
    ):
        assert (found.kind["q"], found.levels["q"]) == ("ordinal", "Disagree < Neutral < Agree")
    with pytest.raises(dgm.InputError, match=r"'q'.*levels="):
        dgm.check(table(SCALE), family="ordinal")
    with pytest.raises(dgm.InputError, match=r"'q' has 'Agre' \(first in row 6\)"):
        dgm.check(with_few(SCALE, "Agre"), levels=SCALE)


def test_case_is_merged_in_words_but_not_in_short_codes():
    found = dgm.check(
        table(["agree", "disagree", "Agree"], gene=["AA", "Aa", "aa"] * 40),
        categorical=["gene"],
        levels={"q": ["Disagree", "Agree"]},
    )
    assert found.counts[["q", "gene"]].tolist() == ["40, 80", "40, 40, 40"]


def test_spellings_of_one_word_are_one_level_and_are_reported():
    found = dgm.check(table(["café", "tea", "cafe\u0301", "Café.", "ｔｅａ"]))
    assert found.counts["q"] == "72, 48" and "are one level" in found.note["q"]


def test_scores_keep_their_spacing():
    assert code_table(table([1, 2, 4, 5])).columns[0].ticks == [0, 1, 3, 4]
    column = code_table(table([2, 3, 5, 5]), levels={"q": [1, 2, 3, 4, 5]}).columns[0]
    assert (column.ticks, column.span) == ([1, 2, 4], 4)
    data = sample(3, 6000, levels=5, weight=3, thresholds=[[0, -30, 0, 0], [0] * 4, [0] * 4])
    assert fit(data, nodes=["x0"]).weights.loc["x0", "x1"] == pytest.approx(3, abs=0.35)


@pytest.mark.parametrize("code", [-99, -9, 999, 99, -1, 9])
@pytest.mark.parametrize("scale", [[1, 2, 3, 4, 5], [1, 2]])
def test_codes_for_missing_are_never_levels_in_silence(scale, code):
    with pytest.raises(dgm.InputError, match=rf"'q' \({code} in 3 row.*na_values"):
        dgm.check(with_few(scale, code))
    assert dgm.check(with_few(scale, code), na_values=code).missing["q"] == 3
    assert dgm.check(with_few(scale, code), na_values={"q": [str(code)]}).missing["q"] == 3


@pytest.mark.parametrize(
    "scale",
    [
        range(11),
        range(-3, 4),
        [-2, -1, 1, 2],
        [0, 25, 50, 75, 100],
        [1, 3, 5, 7, 9],
        [0, 0.5, 1],
        [-1, 0, 1],
        [0, 1, 2, 5],
        [7, 8, 9, 10],
        [0, 1, 2, 3, 8, 9, 10],
    ],
)
def test_ordinary_scales_pass(scale):
    assert code_table(table(scale)).columns[0].levels == list(scale)


@pytest.mark.parametrize("mark", ["", " ", "NA", "n/a", "?", ".", "NaN", "#N/A", None, np.nan, pd.NA])
def test_missing_marks(mark):
    found = dgm.check(with_few([1, 2, 3, 4], mark))
    assert found.missing["q"] == 3
    assert "3 cells (1.2%) are missing" in found.attrs["notes"][0]


def test_a_zero_that_is_rare_on_every_scale_is_pointed_out():
    rng = np.random.default_rng(0)
    data = np.where(rng.random((1000, 10)) < 0.008, 0, rng.integers(1, 6, (1000, 10)))
    with pytest.warns(dgm.DataWarning, match=r"0 is rare in all 10 scales.*na_values"):
        dgm.check(data)
    assert dgm.check(data, na_values=0).missing.sum() == (data == 0).sum()


def test_none_is_an_answer():
    found = dgm.check(table(["None", "Some", "Many", "Some"]), levels=["None", "Some", "Many"])
    assert (found.missing["q"], found.counts["q"]) == (0, "30, 60, 30")


def test_all_unusable_columns_are_named_at_once():
    rng = np.random.default_rng(0)
    wrong = {
        "id": range(N),
        "age": rng.integers(18, 80, N),
        "when": pd.date_range("2020", periods=N),
        "score": rng.choice([1, 2, 2.37, 3], N),
        "email": [f"user{k}" for k in range(N)],
    }
    with pytest.raises(
        dgm.InputError, match=r"(?s)'id'.*'email'.*numbers the rows.*'age'.*'score'.*15 levels.*covariates=.*'when'"
    ):
        dgm.check(table([0, 1], **wrong))
    found = dgm.check(table([0, 1], **wrong), exclude=["id", "when", "email"], covariates=["age", "score"])
    assert found.kind.value_counts().to_dict() == {"left out": 3, "binary": 2, "covariate": 2}


def test_constant_and_empty_columns_are_left_out_by_name():
    with pytest.warns(dgm.DataWarning, match=r"'same' \(constant.*'blank' \(empty"):
        assert code_table(table([0, 1], same=3, blank=np.nan)).names == ["q", "other"]


def test_awkward_columns_give_a_finite_fit_and_notes():
    data = sample(4, 200, levels=[3, 2, 2, 2]).assign(twin=lambda d: d.x1, both=lambda d: d.x2 & d.x3)
    data.loc[0, "x0"] = 3
    with pytest.warns(dgm.DataWarning, match=r"'twin': Identical to 'x1'"):
        net = fit(data, draws=1000, tune=250)
    assert np.isfinite(net.directed.to_dataarray()).all()
    assert net.inclusion.loc["x1", "twin"] == 1 and "Level 3 is seen once" in net.columns.note["x0"]
    assert f"Perfectly predicted by 'x2', 'x3' (level 0 in {200 - data.both.sum()}," in net.columns.note["both"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (table([0, 1]).set_axis(["a", "a"], axis="columns"), {}, "repeated: 'a'"),
        (table([0, 1])[["q"]], {}, "at least two columns"),
        (table([0, 1])[:0], {}, "no rows"),
        (np.zeros(5), {}, "2-D"),
        ([[0, 1], [1]], {}, "equal length"),
        (with_few([1, 2, 3], "refused"), {}, r"'q' \('refused', first in row 6\).*na_values"),
        (table([1, 2, 3, 4]), {"family": "ising"}, "'q'.*two levels"),
        (table([0, 1]), {"exclude": ["nope"]}, "no column 'nope'"),
        (table([0, 1]), {"family": "gaussian"}, "family must be"),
        (table([0, 1]), {"missing": "ignore"}, "missing must be"),
        (
            table([0, 1], age=[np.nan, *range(N - 1)]),
            {"covariates": "age", "missing": "impute"},
            "'age' is missing in 1 ",
        ),
        (table([0, 1], age=[-99, *range(N - 1)]), {"covariates": "age"}, "-99.*na_values"),
        (table(range(13)), {"categorical": "q"}, "12 levels at most"),
        (np.zeros((2, limits.MAX_COLUMNS + 1)), {}, "limit is 50,000"),
    ],
)
def test_clear_errors(data, options, message):
    with pytest.raises(dgm.InputError, match=message):
        dgm.fit(data, **options)


def test_every_kind_of_frame_gives_the_same_codes():
    clean = sample(4, 60, levels=[2, 3, 3, 2]).astype(float)
    clean.iloc[3] = np.nan
    grades = pd.Categorical.from_codes(clean.x1.fillna(-1).astype(int), SCALE, ordered=True)
    typed = clean.astype({"x0": "boolean", "x2": "Int8", "x3": "Float64"}).assign(x1=grades)
    polar = pl.from_pandas(typed).with_columns(pl.col("x1").cast(pl.String).cast(pl.Enum(SCALE)))
    for data in (
        typed,
        polar,
        polar.lazy(),
        clean.to_numpy(),
        np.ma.masked_equal(clean.fillna(7).to_numpy(int), 7),
        clean.values.tolist(),
    ):
        np.testing.assert_array_equal(code_table(data).codes, clean.fillna(-1))


def test_the_input_is_not_changed():
    data = with_few([1, 2, 3], "?")
    data.attrs["mine"] = 1
    before = data.copy()
    code_table(data)
    assert data.equals(before) and data.attrs == {"mine": 1}


def test_potts_columns_share_one_scale():
    coded = code_table(table([1, 2, 4, 4]), family="potts")
    assert [column.levels for column in coded.columns] == [[0, 1, 2, 3, 4]] * 2


@pytest.mark.filterwarnings("ignore::pymc_dgm.DataWarning")
def test_more_columns_than_rows():
    net = fit(sample(220, 40, weight=4), nodes=["x5"], draws=1000)
    assert net.inclusion["x5"].idxmax() in ("x4", "x6")
