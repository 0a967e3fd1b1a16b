"""Small tables of results that grow run by run, so that a stopped command goes on where it was."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

RESULTS = Path(__file__).parent / "results"
CHECKPOINTS = Path(__file__).parents[2] / "build" / "paper"


class Record:
    def __init__(self, name):
        self.path = RESULTS / f"{name}.csv"

    def read(self):
        return pd.read_csv(self.path) if self.path.exists() else pd.DataFrame()

    def has(self, **key):
        done = self.read()
        return len(done) > 0 and (done[list(key)] == list(key.values())).all(axis=1).any()

    def add(self, rows, **key):
        """Adding a key again replaces its rows."""
        done, rows = self.read(), pd.DataFrame(rows)
        done = done[(done[list(key)] != list(key.values())).any(axis=1)] if len(done) else None
        partial = self.path.with_suffix(".partial")
        pd.concat([done, rows.assign(**key)[[*key, *rows]]]).to_csv(partial, index=False, float_format="%.5g")
        partial.replace(self.path)
        print(self.path.stem, *key.values(), flush=True)


@contextmanager
def checkpoint(name):
    """A long fit's folder, and whether the fit resumes, in which case its time is not that of a whole run."""
    folder = CHECKPOINTS / name
    yield folder, folder.exists()
    shutil.rmtree(folder)
