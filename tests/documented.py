"""Every public function, class and method, by name."""

import inspect

import pymc_dgm as dgm

DOCUMENTED = {name: getattr(dgm, name) for name in dgm.__all__} | {
    f"{owner.__name__}.{name}": member
    for owner in (dgm.Network, dgm.Comparison, dgm.TemporalNetwork, dgm.Ranking, dgm.SpikeSlab)
    for name, member in inspect.getmembers(owner, lambda member: inspect.isfunction(member) or inspect.ismethod(member))
    if not name.startswith("_")
}
