"""Numba's files of compiled code, made safe against torn files and against processes that write at once."""

import hashlib
import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core.caching import IndexDataCacheFile
from numba.core.serialize import dumps


class CheckedFiles:
    """Takes the place of a kernel's `IndexDataCacheFile`.

    That numbers the files of a kernel's types in one index, so two processes can give one number to different code.
    Here each has an index of its own. A checksum keeps damaged machine code from being run.
    """

    def __init__(self, folder: str, stem: str) -> None:
        self._folder, self._stem = folder, stem

    def _files(self, key: Any) -> IndexDataCacheFile:
        name = f"{self._stem}-{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}"
        return IndexDataCacheFile(self._folder, name, None)  # no time stamp, as the stem has the sources' digest

    def load(self, key: Any) -> Any:
        try:
            checksum, content = self._files(key).load(key)
            return pickle.loads(content) if zlib.crc32(content) == checksum else None
        except Exception:  # absent, or damaged in any of the many ways that pickle reports
            return None

    def save(self, key: Any, compiled: Any) -> None:
        files, content = self._files(key), dumps(compiled)
        with suppress(OSError):  # the kernel works all the same
            files.flush()
            files.save(key, (zlib.crc32(content), content))
