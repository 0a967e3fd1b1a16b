"""Public tables and exact answers that are not part of the repository."""

import os
from pathlib import Path

import pytest


def optional(relative):
    """A path under $PYMC_DGM_DATA. Skips the test if it is not there."""
    root = os.environ.get("PYMC_DGM_DATA")
    if not root or not (Path(root) / relative).exists():
        pytest.skip(f"needs {relative} under PYMC_DGM_DATA")
    return Path(root) / relative
