import inspect

import pytest

import pymc_dgm as dgm
from pymc_dgm import entry_points
from pymc_dgm.fitting.request import Request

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
