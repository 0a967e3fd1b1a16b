"""Refuse a table of all pairs that would not fit in memory."""

from pymc_dgm.errors import InputError
from pymc_dgm.free_memory import available_memory

_SMALL = 1e8  # bytes that any machine has


def require_room(what: str, n_bytes: float) -> None:
    if n_bytes > _SMALL and n_bytes > (free := available_memory()):
        raise InputError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. edges() lists only the "
            "likely pairs, and edges(0.01) all that have any support."
        )
