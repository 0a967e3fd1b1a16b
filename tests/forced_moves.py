"""Make a small table take the moves of a hard or a wide one, so that they meet an exact posterior."""

import numpy as np

from pymc_dgm.kernels.layout import Offers
from pymc_dgm.sampling import focus as focus_module
from pymc_dgm.sampling import jumps as jumps_module
from pymc_dgm.sampling import sampler as sampler_module


def make_rough(monkeypatch):
    monkeypatch.setattr(sampler_module, "_ROUGH_RATES", (2, 2))


def put_outside(monkeypatch, groups):
    """Leave these groups to exact flips, as if the table were wide and they seemed implausible."""

    def plan(regression, prior, surrogate, inclusion, graphs, is_rough):
        offers, outside = (
            focus_module.plan(regression, prior, surrogate, inclusion, graphs, is_rough)[1],
            regression.sizes < 0,
        )
        outside[groups] = True
        outside &= ~regression.is_field
        birth, death = np.where(outside, 0.6, offers.birth), np.where(outside, 0.8, offers.death)
        offers = Offers(birth, death, *focus_module.schedule(birth), outside, *offers[5:])
        return focus_module.focus_on(regression, prior, surrogate, ~outside), offers

    monkeypatch.setattr(jumps_module, "plan", plan)
