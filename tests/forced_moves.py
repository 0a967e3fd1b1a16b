"""Make a small table take the moves of a hard or a wide one, so that they meet an exact posterior."""

import numpy as np

from pymc_dgm.kernels.exact_flips import schedule
from pymc_dgm.kernels.layout import Offers
from pymc_dgm.sampling import moves


def make_rough(monkeypatch):
    monkeypatch.setattr(moves, "_ROUGH_RATE", 2)
    monkeypatch.setattr(moves, "_VERY_ROUGH_RATE", 2)


def put_outside(monkeypatch, blocks):
    """Leave these blocks to exact flips, as if the table were wide and they seemed implausible."""
    usual = moves.choose_offers

    def choose_offers(regression, *rest):
        offers, outside = usual(regression, *rest), regression.sizes < 0
        outside[blocks] = True
        outside &= ~regression.is_field
        birth, death = np.where(outside, 0.6, offers.birth), np.where(outside, 0.8, offers.death)
        return Offers(birth, death, *schedule(birth), outside, *offers[5:])

    monkeypatch.setattr(moves, "choose_offers", choose_offers)
