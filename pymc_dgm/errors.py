"""What the package raises and warns, and how messages list things."""

from collections.abc import Iterable
from typing import Any, SupportsFloat


class InputError(ValueError):
    """The data or a setting cannot be used. The message says what to change.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> try:
    ...     dgm.SpikeSlab(inclusion=2)
    ... except dgm.InputError as error:
    ...     print(error)
    inclusion must be a probability between 0 and 1, ...
    """

    columns: Any = None  # the table of columns, if `check` raised it


class CheckpointError(InputError):
    """A checkpoint belongs to another fit, or cannot be written.

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, checkpoint="checkpoint")
    >>> try:
    ...     dgm.fit(data[:400], checkpoint="checkpoint")
    ... except dgm.CheckpointError as error:
    ...     print("rows (was 500, now 400)" in str(error))
    True
    """


class FitError(RuntimeError):
    """A fit could not be finished, although its input was accepted."""


class DataWarning(UserWarning):
    """The table was fitted, but something about it deserves a look.

    Examples
    --------
    >>> import warnings
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> with warnings.catch_warnings(record=True, action="always", category=dgm.DataWarning) as caught:
    ...     columns = dgm.check(data.assign(constant=1))
    >>> caught[0].category.__name__
    'DataWarning'
    """


class ConvergenceWarning(UserWarning):
    """Some nodes' chains disagree, or a node could not be sampled.

    Examples
    --------
    >>> import warnings
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> with warnings.catch_warnings(record=True, action="always", category=dgm.ConvergenceWarning) as caught:
    ...     net = dgm.fit(data, draws=5, reruns=0)
    >>> caught[0].category.__name__
    'ConvergenceWarning'
    """


def listing(items: Iterable[object], limit: int | None = 12) -> str:
    """Quote items for a message, and count those past the limit."""
    quoted = [f"'{item}'" if isinstance(item, str) else str(item) for item in items]
    if limit is None or len(quoted) <= limit:
        return ", ".join(quoted)
    return f"{', '.join(quoted[:limit])} and {len(quoted) - limit:,} more"


def count(number: SupportsFloat, one: str, several: str = "") -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{float(number):,.0f} {one if round(float(number)) == 1 else several or f'{one}s'}"


def series(items: Iterable[object], most: int = 8) -> str:
    """Such as "a, b and c", or "a, b and 7 others"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} others"]
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"
