"""How much memory is free, and how freed memory is used again."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as in malloc.h


def _cgroup_caps() -> Iterator[int]:
    """The hard limits of this process's control group and of those above it.

    Reservations and soft limits are not read: a process may exceed them.
    """
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                root, name = (_GROUPS / "memory", "memory.limit_in_bytes") if controllers else (_GROUPS, "memory.max")
                group = Path(path.lstrip("/"))
                for place in (group, *group.parents):
                    with suppress(OSError, ValueError):  # absent, or "max"
                        yield int((root / place / name).read_text())


def available_memory() -> float:
    process = psutil.Process()
    used, room = process.memory_info(), [psutil.virtual_memory().available]
    room += [cap - used.rss for cap in _cgroup_caps()]
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        room.append(cap - used.vms)
    return max(0, min(room))


@cache
def reuse_freed_memory() -> None:
    """Have the GNU allocator keep a little of what is freed, for the rest of this process.

    Dask tells its workers to return every block over 64 kB at once. A wide table's node makes thousands of such arrays,
    and would spend half of its time on fetching their pages again.
    """
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_MMAP_THRESHOLD, 32 * 2**20)
        library.mallopt(_TRIM_THRESHOLD, 128 * 2**20)
