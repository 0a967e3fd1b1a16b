"""A table saved in each layout that is read. A writer returns the file's name and `read_table`'s options."""

import bz2
import csv
import gzip
import zipfile

import pandas as pd
import pyreadstat
import rdata


def _with_rows(frame, path, *, header=None, above=(), below=()):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header or list(frame), *above, *frame.to_numpy().tolist(), *below])
    return path, {}


def _packed(frame, path, compress):
    path.write_bytes(compress(frame.to_csv(index=False).encode()))
    return path, {}


def _zipped(frame, folder):
    frame.to_excel(folder / "inner.xlsx", index=False)
    with zipfile.ZipFile(folder / "t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(folder / "inner.xlsx", "export/inner.xlsx")
        archive.writestr("README.txt", "About")
        archive.writestr("__MACOSX/export/._inner.xlsx", "")
    return folder / "t.zip", {}


def _by(write, name, **options):
    def save(frame, folder):
        write(frame, str(folder / name))
        return folder / name, options

    return save


def _for_r(frame):
    return frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), "string[python]"))


def questions(frame):
    return [f"How often, if ever,\ndo you {name}?" for name in frame]


LAYOUTS = {
    "csv": _by(lambda frame, path: frame.to_csv(path, index=False), "t.csv"),
    "gz": lambda frame, folder: _packed(frame, folder / "t.csv.gz", gzip.compress),
    "bz2": lambda frame, folder: _packed(frame, folder / "t.csv.bz2", bz2.compress),
    "zip": _zipped,
    "xlsx": _by(lambda frame, path: frame.to_excel(path, index=False), "t.xlsx"),
    "parquet": _by(pd.DataFrame.to_parquet, "t.parquet"),
    "sav": _by(pyreadstat.write_sav, "t.sav"),
    "dta": _by(pyreadstat.write_dta, "t.dta"),
    "xpt": _by(pyreadstat.write_xport, "t.xpt"),
    "rds": _by(lambda frame, path: rdata.write_rds(path, _for_r(frame)), "t.rds"),
    "rda": _by(
        lambda frame, path: rdata.write_rda(path, {"answers": _for_r(frame), "n": 1}, compression=None), "t.rda"
    ),
    "qualtrics": lambda frame, folder: _with_rows(
        frame, folder / "t.csv", above=[questions(frame), [f'{{"ImportId":"{name}"}}' for name in frame]]
    ),
    "surveymonkey": lambda frame, folder: _with_rows(frame, folder / "t.csv", above=[["Response"] * frame.shape[1]]),
    "total": _by(
        lambda frame, path: pd.concat([frame, frame.sum(numeric_only=True).to_frame("Total").T]).to_csv(path), "t.csv"
    ),
    "transposed": _by(
        lambda frame, path: frame.T.add_prefix("s").to_csv(path, index_label="Gene"), "t.csv", transpose=True
    ),
    "skipped": lambda frame, folder: (
        _with_rows(frame, folder / "t.csv", above=[frame.iloc[0].tolist()] * 2)[0],
        {"skip_rows": "2:3"},
    ),
}
