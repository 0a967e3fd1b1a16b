"""The command that `check` prints, on tables laid out as people keep them. Most names here give nothing away."""

import shlex

import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from benchmarks.clean_tables import beside_background, clean_table, complaints
from pymc_dgm.cli import main
from pymc_dgm.cli.arguments import parse_arguments
from pymc_dgm.cli.inputs import read_file, table_options
from pymc_dgm.tables.coding import code_frame
from pymc_dgm.tables.lags import lags_as_covariates
from pymc_dgm.tables.new_rows import encode_rows
from tests.optional_data import optional

N, ITEMS = 600, ["calm", "sad", "tired", "tense", "lonely", "hungry"]
RNG = np.random.default_rng(0)


def answers(shift=0.0, cuts=(-1.2, -0.4, 0.4, 1.2)):
    rng = np.random.default_rng(1)
    latent = rng.normal(size=(N, 6)) + rng.normal(size=(N, 1)) + np.reshape(shift, (-1, 1))
    return pd.DataFrame(1 + np.digitize(latent, cuts), columns=ITEMS)


@pytest.fixture
def pasted(tmp_path, capsys):
    """The table as the printed command would code it, that command's options, and all that was printed."""

    def run(data, *flags, **saving):
        if isinstance(data, pd.DataFrame):
            data.to_csv(tmp_path / "table.csv", **{"index": False} | saving)
        main(["check", str(tmp_path / "table.csv" if isinstance(data, pd.DataFrame) else data), *flags])
        said = capsys.readouterr()
        arguments = parse_arguments(shlex.split(said.out.splitlines()[-1])[1:])
        frame = read_file(arguments)
        coding = code_frame(frame, table_options(arguments, frame))
        assert not coding.findings.message()
        return lags_as_covariates(coding.table), arguments, said.out + said.err

    return run


BESIDE = {
    "row numbers": {"k": RNG.permutation(N) + 1000},
    "long numbers": {"k": RNG.choice(9 * 10**7, N, replace=False) + 10**7},
    "codes": {"k": [f"R_{k:x}z" for k in RNG.permutation(N)]},
    "timestamps": {"k": pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(N) * 977, "s")},
    "free text": {"k": [f"it was {k}, and then {k * 7}" for k in range(N)]},
    "background": {"gender": RNG.integers(1, 3, N), "education": RNG.integers(11, 19, N), "k": RNG.integers(18, 80, N)},
    "a sum": {"k": answers().sum(axis=1)},
    "a rounded mean with a reversed item": {"k": answers().assign(calm=lambda d: 6 - d.calm).mean(axis=1).round(1)},
    "subscales": {"k": answers().iloc[:, :2].sum(axis=1), "m": answers().iloc[:, 2:].mean(axis=1)},
}


@pytest.mark.parametrize("kind", BESIDE)
def test_only_the_items_become_nodes(kind, pasted):
    table, arguments, _ = pasted(answers().assign(**BESIDE[kind]))
    assert (
        table.names == ITEMS
        and not table.is_missing.any()
        and arguments.command == "fit"
        and not table.dependence.cases
    )


@pytest.mark.parametrize("kind", ["a sum", "a rounded mean with a reversed item", "subscales"])
def test_a_fit_warns_of_a_total_although_cells_are_missing(kind):
    data = answers().mask(RNG.random((N, 6)) < 0.03).assign(**BESIDE[kind])
    with pytest.warns(dgm.DataWarning, match="'k' adds up 'calm', 'sad'"):
        assert dgm.check(data, continuous=list(BESIDE[kind])).role["k"] == "total"


def diary():
    keys = {"a": 100 + np.arange(N) // 20, "b": np.arange(N) // 5 % 4 + 1, "c": np.arange(N) % 5 + 11}
    return pd.DataFrame(keys).join(answers(RNG.normal(size=30).repeat(20)))


@pytest.mark.parametrize("saving", [{}, {"sep": ";", "encoding": "utf-16"}, {"sep": "\t", "encoding": "cp1252"}])
def test_a_diary_gets_its_people_and_is_offered_the_temporal_fit(saving, pasted):
    table, arguments, said = pasted(diary(), **saving)
    assert table.names == ITEMS and arguments.subject == ["a"] and "--subject a --time c --day b" in said


@pytest.mark.parametrize("options", [{"columns": ITEMS}, {"exclude": ["a", "b", "c"]}])
def test_a_fit_warns_of_people_whose_column_was_left_out(options):
    with pytest.warns(dgm.DataWarning, match="The rows repeat people: 'a' has 30 values.*subject='a'"):
        dgm.check(diary().sample(frac=1, random_state=0), **options)


def test_the_same_people_in_two_groups_are_paired(pasted):
    data = answers().assign(k=np.arange(N) % 300, when=np.repeat(["BEFORE", "AFTER"], 300))
    table, arguments, _ = pasted(data, "--by", "when")
    assert (
        arguments.command == "compare" and table.dependence.clusters.are_paired(table.segments) and table.names == ITEMS
    )


def test_a_survey_design_is_no_nodes(pasted):
    unit, weights = RNG.integers(60, size=N), RNG.lognormal(0, 0.5, N)
    data = answers(RNG.normal(size=60)[unit]).assign(k=unit // 3, m=unit, w=(weights / weights.mean()).round(4))
    table, arguments, _ = pasted(data)
    assert (
        table.names == ITEMS
        and arguments.row_weights == "w"
        and table.dependence.cases.count == 60
        and not table.dependence.is_within
    )


def test_a_body_weight_is_no_survey_weight(pasted):
    assert pasted(answers().assign(weight=RNG.normal(75, 14, N).round(1)))[1].row_weights is None


def test_numbered_sites_are_no_straight_line_but_an_age_is(pasted):
    site, age = RNG.integers(23, size=N), RNG.integers(18, 80, N)
    data = answers(RNG.normal(size=23)[site] + age / 30 - 1.5).assign(k=site, m=age)
    assert [len(item.levels) for item in pasted(data, "--covariates", "k", "m")[0].covariates] == [23, 0]


@pytest.mark.parametrize("names", [{}, {"who": "ID", "what": "Item"}])
def test_long_form_is_pivoted(names, pasted):
    long = (
        answers()
        .assign(sex=RNG.integers(2, size=N))
        .rename_axis("who")
        .reset_index()
        .melt(["who", "sex"], var_name="what")
    )
    table, _, _ = pasted(long.assign(part=long.what.str[0]).rename(columns=names))
    assert table.names == ITEMS and np.array_equal(table.codes + 1, answers())


@pytest.mark.parametrize(
    ("column", "question"),
    [
        (np.where(np.arange(N) < 2, 55, answers().sad), "That is 2 cells"),
        (np.where(np.arange(N) < 9, 0, answers().sad), "That is 9 cells"),
        (np.where(np.arange(N) < 30, "depends", answers().sad), "That is 30 cells"),
        (RNG.choice([0, 110, 210, 410, 520, 720, 999], N), ""),
    ],
)
def test_a_doubtful_value_is_asked_about_and_never_blanked(column, question, pasted):
    table, arguments, said = pasted(answers().assign(sad=column))
    assert not arguments.na_values and not table.is_missing.any() and question in said


def test_a_rare_zero_beside_true_and_false_is_asked_about(pasted):
    _, arguments, said = pasted(answers(cuts=[0]).mask(RNG.random((N, 6)) < 0.02, 0))
    assert "Does 0 mean missing" in said and not arguments.na_values


def test_measures_with_units_limits_and_codes(pasted):
    level, same = RNG.lognormal(0, 0.4, N).round(2), np.arange(N) < 30
    data = pd.DataFrame(
        {"a": np.where(level < 0.6, "<0.6", level), "b": [f"{k} mg/dL" for k in RNG.integers(70, 140, N)]}
    )
    data = data.assign(
        c=np.where(same, 999.9, RNG.normal(37, 0.5, N).round(1)),
        d=np.where(same, -200, RNG.normal(900, 150, N).round()),
    )
    table, _, said = pasted(data)
    assert table.is_continuous.all() and table.is_missing.sum(axis=0).tolist() == [0, 0, 30, 0]
    assert table.codes[level < 0.6, 0].max() < table.codes[level >= 0.6, 0].min() and "Does -200 mean missing" in said
    assert np.array_equal(encode_rows(table, data)[0], table.codes, equal_nan=True)
    with pytest.raises(dgm.InputError, match=r"'mmol/L', 'mg/dL'.*different units"):
        dgm.check(data.assign(b=data.b.where(~same, "5.5 mmol/L")), continuous="*")


@pytest.mark.parametrize(
    "scale",
    [
        ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"],
        ["STIMME GAR NICHT ZU", "STIMME EHER NICHT ZU", "TEILS/TEILS", "STIMME EHER ZU", "STIMME VOLL ZU"],
        ["Pas du tout d'accord", "Plutôt pas d'accord", "Neutre", "Plutôt d'accord", "Tout à fait d'accord"],
        ["Never", "Rarely", "Sometimes", "Often", "Very often"],
        ["Not at all", "One day", "Several days", "More than half the days", "Nearly every day"],
        ["Under 5", "5-9", "10-19", "20-49", "50 or more"],
    ],
)
def test_a_scale_in_words_gets_its_order(scale, pasted):
    table, _, said = pasted(answers().map(lambda level: scale[level - 1]))
    assert all(column.levels == scale for column in table.columns) and "the order of" in said


def test_mere_categories_get_no_order(pasted):
    assert not pasted(answers().map(lambda level: ["red", "blue", "green", "brown", "pink"][level - 1]))[1].levels


def test_names_that_share_a_stem_become_groups(pasted):
    assert pasted(answers().set_axis(["A1", "A2", "A3", "N_1", "N_2", "N_3r"], axis=1))[1].groups == [
        "A=A1,A2,A3",
        "N=N_1,N_2,N_3r",
    ]


def test_a_row_of_units_is_skipped_and_not_blamed_on_the_weights(pasted):
    data = answers().assign(w=RNG.uniform(0.5, 2, N))
    units = pd.DataFrame([{"w": "people"}], columns=data.columns)
    assert len(pasted(pd.concat([units, data.astype(object)]), "--row-weights", "w")[0].codes) == N
    with pytest.raises(dgm.InputError, match="If that row holds units"):
        dgm.check(pd.concat([units, data.astype(object)], ignore_index=True), row_weights="w")


@pytest.mark.parametrize("matrix", [answers().corr(), 1 * (answers().corr() > 0.45), answers().cov().to_numpy()])
def test_a_matrix_is_refused(matrix):
    with pytest.raises(dgm.InputError, match="square matrix"):
        dgm.check(matrix)


@pytest.mark.parametrize(("side", "sign"), [("low", 1), ("high", -1)])
def test_rows_chosen_on_their_sum_are_warned_of(side, sign):
    data = pd.DataFrame(RNG.integers(2, size=(N, 7)))
    with pytest.warns(dgm.DataWarning, match=f"No row has a {side} sum"):
        dgm.check(data[sign * (data.sum(axis=1) - 3.5) > 0])


def test_a_huge_cell_is_named_and_the_error_shows_the_columns():
    data = answers().assign(dose=np.where(np.arange(N) == 7, 1e30, RNG.normal(50, 9, N)))
    for options in ({}, {"continuous": "dose"}, {"covariates": "dose"}):
        with pytest.raises(dgm.InputError, match=r"1e\+30 in row 8") as caught:
            dgm.check(data, **options)
        assert caught.value.columns.kind[["calm", "dose"]].tolist() == ["ordinal", "FAULT"]
        assert "1 < 2 < 3" in caught.value.__notes__[0] and "--" not in str(caught.value)


@pytest.mark.long
def test_clean_tables_stay_quiet():
    found = [complaints(clean_table(seed)) for seed in range(200)]
    found += [beside_background(clean_table(seed), seed) for seed in range(200, 300)]
    assert not any(fault for fault, _ in found) and sum(bool(said) for _, said in found) <= 6  # 2%


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "n_nodes", "option"),
    [
        ("nhanes_design.rda", 4, "row_weights"),
        ("verbal_aggression.rda", 24, "pivot"),
        ("bereavement.RData", 11, "file"),
        ("esm_bringmann.txt", 6, "subject"),
        ("mite.csv", 35, "bins"),
        ("epiR.rda", 57, "subject"),
        ("sai.rda", 20, "subject"),
    ],
)
def test_public_tables_take_two_steps(name, n_nodes, option, pasted):
    table, arguments, _ = pasted(optional(f"data/{name}"))
    assert len(table.names) == n_nodes and getattr(arguments, option)


@pytest.mark.parametrize("name", ["family_importance", "school", "total", "weight", "day", "id", "sex", "region"])
def test_a_name_alone_changes_no_command(name, pasted):
    table, arguments, _ = pasted(answers().rename(columns={"calm": name}))
    assert len(table.names) == 6 and arguments.given == [str(arguments.file)]


def test_an_ordinary_file_is_not_called_an_error(pasted):
    said = pasted(answers().assign(age=RNG.integers(18, 80, N), id=range(N)))[2]
    assert "FAULT" not in said and "error" not in said and "left out" in said


def test_one_blank_identifier_costs_one_row(pasted):
    table, arguments, _ = pasted(diary().assign(a=lambda rows: rows.a.mask(rows.index == 7)))
    assert arguments.subject == ["a"] and len(table.codes) == N - 1


def test_stacked_copies_are_clusters_and_no_diary(pasted):
    copies = [answers()[:120].mask(RNG.random((120, 6)) < 0.05, 3).assign(a=k, b=range(120)) for k in range(5)]
    _, arguments, said = pasted(pd.concat(copies))
    assert arguments.cluster == ["b"] and not arguments.subject and "hardly vary" in said


def test_items_that_were_asked_once_are_fitted_in_their_rows(pasted):
    data = answers().assign(box=1).mask(np.tile(np.arange(N)[:, None] % 2 == 1, 7))
    table, arguments, _ = pasted(data.assign(a=np.arange(N) // 2, b=["first", "later"] * 300))
    assert table.names == ITEMS and len(table.codes) == 300 and not (arguments.subject or arguments.ticked)


def test_a_list_of_codes_becomes_a_node_for_each(pasted):
    has = RNG.random((200, 8)) < 0.3
    person, code = np.nonzero(np.c_[has, ~has.any(axis=1)])
    table = pasted(pd.DataFrame({"a": person, "b": np.array([*(f"F{k}" for k in range(8)), ""])[code]}))[0]
    assert np.array_equal(table.codes, has)


def test_codes_above_numbers_of_days_are_both_asked_about(pasted):
    days = np.where(RNG.random((N, 3)) < 0.6, 88, RNG.choice([*range(1, 31), 77], (N, 3)))
    _, arguments, said = pasted(pd.DataFrame(days).add_prefix("k"))
    assert "Does 77 mean missing" in said and "Does 88 mean none" in said and not arguments.na_values


def test_a_rare_zero_is_asked_about_beside_lopsided_items(pasted):
    lopsided = answers(cuts=[0]).assign(calm=answers(cuts=[-1.8]).calm)
    assert "Does 0 mean missing" in pasted(lopsided.mask(RNG.random((N, 6)) < 0.02, 0))[2]


def test_long_names_make_a_short_command_that_every_shell_takes(pasted):
    scale = ["Never", "Rarely", "Sometimes", "Often", "Very often"]
    data = answers().map(lambda level: scale[level - 1])
    data.columns = [f"{name.title()} is how I've felt on most days, for $5 or more!" for name in ITEMS]
    table, _, said = pasted(data.assign(k=RNG.integers(18, 80, N)))
    command = next(line for line in said.splitlines() if line.startswith("pymc-dgm fit")).split("table.csv")[1]
    assert all(column.levels == scale for column in table.columns) and len(command) < 100 and "'" not in command
