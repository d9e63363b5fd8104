"""How many cores the server has, which is how many workers it starts."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    """Those that this process may run on, or fewer if its container has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min([cores or 1, *_cpu_quotas(root)])))


def _cpu_quotas(root: Path) -> Iterator[float]:
    """In cores, of each control group that the process is in, and of those above them."""
    memberships = ["0::/", "0:cpu:/"]
    with suppress(OSError):
        memberships += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = Path(path.lstrip("/"))
        for name in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / name
            with suppress(OSError, ValueError):  # no quota is "max", or -1
                quota, period = (int(n) for f in files for n in (folder / f).read_text().split())
                if quota > 0:
                    yield quota / period
