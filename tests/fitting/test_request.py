import inspect
import pydoc
from dataclasses import fields

import pytest

import pymc_dgm as dgm
from pymc_dgm import entry_points
from pymc_dgm.fitting.request import Request
from pymc_dgm.tables.options import TableOptions

KEYWORDS = list(inspect.signature(dgm.fit).parameters)[1:]
CHECKED = {"sampler": "pg", "jumps": False, "init": "full"}


def request_of_fit(monkeypatch, **keywords):
    def stop(_, request):
        raise StopIteration(request)

    monkeypatch.setattr(entry_points, "_run", stop)
    with pytest.raises(StopIteration) as stopped:
        dgm.fit(None, **keywords)
    return stopped.value.value


@pytest.mark.parametrize("keywords", [{}, {name: CHECKED.get(name, 10 + k) for k, name in enumerate(KEYWORDS)}])
def test_fit_and_compare_read_each_keyword_alike(keywords, monkeypatch):
    assert request_of_fit(monkeypatch, **keywords) == Request.from_keywords(**keywords)


def test_an_unknown_keyword_is_named(two_groups):
    with pytest.raises(TypeError, match="'drawz'"):
        dgm.compare(two_groups, "group", drawz=10)


@pytest.mark.parametrize(
    ("function", "lacks"),
    [(dgm.compare, set()), (dgm.fit_temporal, {"frequencies", "imputations", "response_style"})],
)
def test_help_shows_the_keywords_of_fit_with_their_defaults(function, lacks):
    own, fits = (inspect.signature(item).parameters for item in (function, dgm.fit))
    assert set(fits) - set(own) == lacks
    for name in set(KEYWORDS) - lacks:
        assert own[name].default == fits[name].default, name
    assert "memory_limit" in pydoc.render_doc(function)


def test_check_shows_every_option_of_the_table():
    assert {item.name for item in fields(TableOptions)} <= set(inspect.signature(dgm.check).parameters)
