"""Refuse a fit that cannot fit in memory."""

import numpy as np
from dask.utils import parse_bytes

from pymc_dgm.errors import InputError
from pymc_dgm.fitting.executors import Cluster, Executor
from pymc_dgm.free_memory import available_memory
from pymc_dgm.messages import worded
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.option_values import MAX_IMPUTATIONS
from pymc_dgm.settings import Settings

_ASSUMED_DEGREE = 5  # The true one is not known before the fit.
_GB = 1e9


def estimate(parameters: Parameters, settings: Settings, n_fitted: int) -> tuple[float, float, float]:
    """Bytes for the draws, for the design in each process, and for each running task."""
    table, (n, p) = parameters.table, parameters.table.codes.shape
    widths, size = parameters.widths.astype(float), float(settings.chains * settings.draws)
    width, levels = widths[:p].mean(), table.n_levels.mean()
    active = levels - 1 + min(p - 1, _ASSUMED_DEGREE) * width**2 + width * widths[p:].sum()
    n_groups = len(table.parts)
    active += (n_groups - 1) * (levels - 1 + width**2 + width * widths[p:].sum())
    draws = 2 * n_fitted * size * (16 + 6 * active)  # Saving makes a copy.
    one_design = n * (4.0 * n_groups * parameters.columns.sum() + 3 * p)
    n_imputed = int(table.is_missing.sum()) if settings.missing == "impute" else 0
    design = one_design + n_imputed * (8.0 + table.codes.itemsize * (settings.imputations or MAX_IMPUTATIONS))
    if settings.missing == "integrate" and table.has_gaps:
        design += 4.0 * n * p
    channels = widths[:p].max() + table.n_levels.max() * (1.5 if table.response_style else 1)
    coefficients = n_groups * widths[:p].max() * widths.sum()
    task = 8 * n * (channels + 2) ** 2 + 100 * size * active + 24 * coefficients * (active + 20 + widths[:p].max() ** 2)
    if table.dependence.is_corrected:  # A task then holds the reference fit's scores, and columns of its own.
        task += 4.0 * n * (16 * coefficients if table.dependence.is_within else 5 * min(coefficients, 250))
    if n_imputed:  # A task refills a copy of the design.
        task += one_design
    return draws, design, task


def as_bytes(limit: float | str | None) -> float | None:
    if limit is None:
        return None
    try:
        size = np.inf if str(limit).strip().lower() == "inf" else parse_bytes(limit)
    except (TypeError, ValueError, AttributeError):
        size = 0
    if not size > 0:
        raise InputError(f"memory_limit must be a size such as '16GB', a number of bytes, or 'inf'; got {limit!r}.")
    return size


def check_memory(
    parameters: Parameters, settings: Settings, n_fitted: int, executor: Executor, limit: float | None
) -> None:
    """``limit`` takes the place of what each process is found to have."""
    draws, design, task = estimate(parameters, settings, n_fitted)
    if isinstance(executor, Cluster):
        workers = executor.client.scheduler_info(n_workers=-1)["workers"].values()
        demands = [("this process", draws, available_memory())]
        demands += [("a worker", design + w["nthreads"] * task, w["memory_limit"] or np.inf) for w in workers]
    else:
        demands = [("this process", draws + design + min(executor.cores, n_fitted) * task, available_memory())]
    for where, needed, found in demands:
        if needed > (available := limit or found):
            raise InputError(
                f"This fit needs about {needed / _GB:,.1f} GB of memory in {where}, which has {available / _GB:,.1f} "
                f"GB ({draws / _GB:,.1f} GB for draws, {design / _GB:,.1f} GB for the table, {task / _GB:,.1f} GB a "
                "core). "
                + worded(
                    "Store fewer draws and raise thin instead, fit some {nodes=} at a time, or use fewer cores or "
                    "rows. If there is more memory than that, say how much with {memory_limit=}."
                )
            )
