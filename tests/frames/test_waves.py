import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from benchmarks import diaries
from pymc_dgm.cli import main

CELLS = np.random.default_rng(0).integers(4, size=(50, 3, 2))
ITEMS = ["sad1", "tense"]


def wide(pattern, waves=(1, 2, 10), items=ITEMS):
    return pd.DataFrame(
        {
            pattern.format(item=item, wave=wave): CELLS[:, k, j]
            for j, item in enumerate(items)
            for k, wave in enumerate(waves)
        }
    )


@pytest.mark.parametrize(
    ("pattern", "waves"),
    [
        *((own, (1, 2, 10)) for own in ("{item}_t{wave}", "T{wave}_{item}", "{item}.{wave}", "{item} wave {wave}")),
        ("w{wave}{item}", (1, 2, 3)),
        ("{item}_{wave}", (2018, 2020, 2022)),
        ("{item}_{wave}", ("pre", "post", "fu")),
    ],
)
def test_a_wide_panel_becomes_long(pattern, waves):
    data = wide(pattern, waves).assign(sleep_time=7, age=np.arange(50) % 9)
    for given in (True, pattern):
        long = dgm.read_table(data, waves=given)
        assert list(long) == ["person", "sleep_time", "age", "wave", *ITEMS] and long.wave.tolist() == [*waves] * 50
        assert (long[ITEMS].to_numpy() == CELLS.reshape(-1, 2)).all() and (long.age == (long.person - 1) % 9).all()


def test_a_wave_in_the_middle_an_identifier_and_an_item_that_skips_a_wave():
    data = wide("phq_t{wave}_{item}", items=[1, 2]).drop(columns="phq_t2_2").assign(id=np.arange(50) * 7)
    long = dgm.read_table(data, waves=True)
    assert list(long) == ["id", "wave", "phq_1", "phq_2"] and long.phq_2.isna().tolist() == [False, True, False] * 50
    assert "Not asked at every wave: 'phq_2'" in long.attrs["notes"][0]


def test_the_order_of_categories_survives_a_wave_that_lacks_one():
    order, data = ["never", "at times", "often", "always"], wide("{item}_t{wave}")
    data["tense_t1"] = data.tense_t1.clip(1)
    data = data.apply(lambda codes: pd.Categorical.from_codes(codes, order, True).remove_unused_categories())
    tense = dgm.read_table(data, waves=True).tense
    assert tense.cat.ordered and list(tense.cat.categories) == order


@pytest.mark.parametrize(
    ("data", "waves", "message"),
    [
        (wide("q{item}_{wave}", items=[1, 2]), True, "in two ways"),
        (pd.DataFrame({"sad": [1], "tense": [2]}), True, "No waves were found"),
        (wide("{item}_t{wave}"), "{item}_w{wave}", "No item has two waves"),
        (wide("{item}_t{wave}"), "_t", "takes a pattern"),
        (wide("{item}_t{wave}").assign(tense=1), True, "two columns would be named 'tense'"),
    ],
)
def test_what_is_unclear_is_refused(data, waves, message):
    with pytest.raises(dgm.InputError, match=message):
        dgm.read_table(data, waves=waves)


def test_check_offers_waves_but_not_for_the_numbered_questions_of_scales(tmp_path, capsys):
    rng = np.random.default_rng(0)
    names = [f"{item}{number}" for number in range(1, 6) for item in "ABC"]
    panel, scales = (
        diaries.lingering(rng.normal(size=(800, 5, 3)), 0.6),
        diaries.together(rng, 800, 3, 5).swapaxes(1, 2),
    )
    for scores, is_offered in ((panel, True), (scales, False)):
        pd.DataFrame(1 * (scores.reshape(800, -1) > 0), columns=names).to_csv(tmp_path / "wide.csv", index=False)
        main(["check", str(tmp_path / "wide.csv")])
        assert ("--subject person --time wave" in capsys.readouterr().out) == is_offered


@pytest.mark.parametrize(
    ("waves", "order"),
    [
        (("baseline", "month3", "week6"), ["baseline", "week6", "month3"]),
        (("1mo", "2wk", "6mo"), ["2wk", "1mo", "6mo"]),
    ],
)
def test_waves_in_several_units_are_all_found_and_put_in_order(waves, order):
    assert dgm.read_table(wide("{item}_{wave}", waves), waves=True).wave[:3].tolist() == order


def test_a_first_wave_may_have_no_mark():
    data = wide("{item}_t{wave}", (1, 2, 3)).rename(columns=lambda name: name.removesuffix("_t1"))
    assert (dgm.read_table(data, waves=True)[ITEMS].to_numpy() == CELLS.reshape(-1, 2)).all()


def test_years_of_two_digits_are_warned_of():
    with pytest.warns(dgm.DataWarning, match=r"levels=\{'wave': \[98, 0, 2\]\}"):
        dgm.read_table(wide("{item}_{wave}", ("98", "00", "02")), waves="{item}_{wave}")
