"""How many cores this process was given, which on a cluster is not how many the machine has."""

import math
import os
from contextlib import suppress
from pathlib import Path

# Slurm, PBS, Grid Engine and LSF. Not every site pins a job to the cores that it grants.
_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")
_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def usable_cores() -> int:
    """The least of the affinity mask, a batch system's grant and a container's quota."""
    pinned = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if pinned else os.cpu_count() or 1]
    limits += [int(text) for name in _GRANTS if (text := os.environ.get(name, "")).isdecimal()]
    with suppress(OSError, ValueError):  # no quota reads "max 100000"
        quota, period = map(int, _QUOTA.read_text().split())
        limits.append(math.ceil(quota / period))
    return max(min(limits), 1)
