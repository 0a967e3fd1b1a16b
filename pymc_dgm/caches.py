"""Give ArviZ and PyTensor somewhere to write. Both fail on import where the home folder is read-only."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path


def _is_writable(folder: str) -> bool:
    path = Path(os.path.expanduser(folder))  # noqa: PTH111 (Path's own raises for a user without a home)
    try:
        nearest = next(place for place in (path, *path.parents) if place.exists())
    except OSError:
        return False
    return path.is_absolute() and nearest.is_dir() and os.access(nearest, os.W_OK)


def _provide() -> str | None:
    """Point whichever caches cannot be written to a folder that lasts for this process, and return it."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    needs_cache = not _is_writable(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
    is_configured = "compiledir" in flags or "PYTENSORRC" in os.environ or os.path.exists(_RC)  # noqa: PTH110
    needs_compiledir = not is_configured and not _is_writable("~/.pytensor")
    if os.name == "nt" or not (needs_cache or needs_compiledir):
        return None
    try:
        folder = tempfile.mkdtemp(prefix="pymc-dgm-")
    except OSError:
        return None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if needs_cache:
        os.environ["XDG_CACHE_HOME"] = folder
    if needs_compiledir:
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={folder}"]))
    return folder


_RC = os.path.expanduser("~/.pytensorrc")  # noqa: PTH111
TEMPORARY_FOLDER = _provide()
