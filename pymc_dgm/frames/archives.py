"""Unpack compressed files, and stop as soon as they pass the size limit."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames import limits
from pymc_dgm.messages import worded

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_OPENERS |= {b"BZh%d" % level: bz2.open for level in range(1, 9)}
_STREAM_SUFFIXES = (".gz", ".bz2", ".xz")
_CHUNK = 2**20  # bytes
_MAX_DEPTH = 2  # of archives within archives
_NOT_TABLES = (".pdf", ".doc", ".docx", ".html", ".htm", ".md", ".png", ".jpg", ".r", ".py", ".do", ".sps", ".xml")


def _copy(source: IO[bytes], target: Path) -> Path:
    target.parent.mkdir()
    with target.open("wb") as file:
        while chunk := source.read(_CHUNK):
            limits.check_bytes(file.tell() + len(chunk), "Unpacked, it")
            file.write(chunk)
    return target


def _member(archive: zipfile.ZipFile, wanted: str | None, notes: list[str]) -> str:
    paths = {name: PurePosixPath(name) for name in archive.namelist() if not name.endswith("/")}
    names = [name for name, path in paths.items() if not path.name.startswith(".") and "__MACOSX" not in path.parts]
    tables = [name for name in names if wanted in (name, paths[name].name)]
    if not tables:
        tables = [name for name in names if paths[name].suffix.lower() not in _NOT_TABLES]
        tables = [name for name in tables if paths[name].suffix.lower() not in ("", ".txt")] or tables
    if len(tables) != 1:
        raise InputError(
            worded("Say which file holds the table, with {sheet=}. The archive has {}.", listing(names) or "no files")
        )
    if len(names) > 1:
        notes.append(f"Read '{tables[0]}' from the archive.")
    return tables[0]


def unpack(path: Path, folder: Path, sheet: str | None, notes: list[str]) -> tuple[Path, str | None]:
    """The plain file, put in ``folder`` if it had to be unpacked; and ``sheet``, unless it named that file."""
    for depth in range(_MAX_DEPTH + 1):
        with path.open("rb") as file:
            head = file.read(6)
        opener = next((opener for mark, opener in _OPENERS.items() if head.startswith(mark)), None)
        if not opener and path.suffix.lower() != ".zip":
            return path, sheet
        if depth == _MAX_DEPTH:
            break
        if opener:
            name = path.stem if path.suffix.lower() in _STREAM_SUFFIXES else path.name
            with opener(path) as source:
                path = _copy(source, folder / str(depth) / name)
        else:
            with zipfile.ZipFile(path) as archive:
                member = _member(archive, sheet, notes)
                inner = PurePosixPath(member)
                # Only the ending is kept, so that no name in an archive can choose where its content goes.
                name = f"table{''.join(inner.suffixes[-2:])}".replace("\\", "")
                with archive.open(member) as source:
                    path = _copy(source, folder / str(depth) / name)
                sheet = None if sheet in (member, inner.name) else sheet
    raise InputError("It is packed several times over. Unpack it first.")


def check_workbook(path: Path) -> None:
    """A workbook is an archive too. Python reads no more of a member than its stated size."""
    with zipfile.ZipFile(path) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), "Unpacked, it")
