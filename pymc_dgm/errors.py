"""What the package raises and warns, and how messages list things."""

from collections.abc import Iterable


class InputError(ValueError):
    """The data or a setting cannot be used. The message says what to change."""


class CheckpointError(InputError):
    """A checkpoint belongs to another fit, or cannot be written."""


class FitError(RuntimeError):
    """A fit could not be finished, although its input was accepted."""


class DataWarning(UserWarning):
    """The table was fitted, but something about it deserves a look."""


class ConvergenceWarning(UserWarning):
    """Some nodes' chains disagree, or a node could not be sampled."""


def listing(items: Iterable[object], limit: int | None = 12) -> str:
    """Quote items for a message, and count those past the limit."""
    quoted = [f"'{item}'" if isinstance(item, str) else str(item) for item in items]
    if limit is None or len(quoted) <= limit:
        return ", ".join(quoted)
    return f"{', '.join(quoted[:limit])} and {len(quoted) - limit:,} more"
