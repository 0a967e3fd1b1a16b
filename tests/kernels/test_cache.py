"""Each `fresh` kernel stands for a new process, which knows only what is on disk."""

import errno
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from pymc_dgm.kernels.compilation import kernel

TEARS = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "hole": lambda content: content[: len(content) // 3] + bytes(40) + content[len(content) // 3 + 40 :],
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def fresh():
        def double(x):
            return 2 * x

        return kernel(double)

    return fresh


def is_read(compiled, value):
    assert compiled(value) == 2 * value
    return sum(compiled.stats.cache_hits.values()) == 1


@pytest.mark.parametrize("tear", TEARS)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_torn_file_is_compiled_again_and_replaced(suffix, tear, fresh, tmp_path):
    assert not is_read(fresh(), 3)
    (path,) = tmp_path.glob(f"*/*.{suffix}")
    path.write_bytes(TEARS[tear](path.read_bytes()))
    assert not is_read(fresh(), 3)
    assert is_read(fresh(), 3)


def test_two_types_that_are_saved_at_once_keep_their_own_code(fresh, monkeypatch):
    kernels, values, saves, both = [fresh(), fresh()], [3, np.float32(0.25)], [], Barrier(2)
    with monkeypatch.context() as patch:
        for compiled, value in zip(kernels, values, strict=True):
            saves.append((compiled._cache.save_overload, compiled))
            patch.setattr(compiled._cache, "save_overload", lambda *_: None)
            compiled(value)
        write = IndexDataCacheFile._save_index
        patch.setattr(IndexDataCacheFile, "_save_index", lambda *given: (both.wait(10), write(*given)))
        with ThreadPoolExecutor(2) as pool:
            for done in [pool.submit(save, *next(iter(compiled.overloads.items()))) for save, compiled in saves]:
                done.result()
    assert all(is_read(fresh(), value) for value in values)


def test_a_full_disk_stops_no_kernel(fresh, monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.replace", refuse)
    assert not is_read(fresh(), 3) and not list(tmp_path.glob("*/*"))
