"""How much memory this process may still take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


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
