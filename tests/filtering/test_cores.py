import os
from pathlib import Path

import pytest

from sfdl.filtering import cores


@pytest.mark.parametrize(
    ("granted", "quota", "expected"),
    [("", "max 100000", 16), ("6", "max 100000", 6), ("64", "250000 100000", 3), ("4(x2)", "", 16)],
)
def test_the_tightest_limit_counts(monkeypatch, tmp_path, granted, quota, expected):
    monkeypatch.setattr(os, "environ", {"SLURM_CPUS_PER_TASK": granted})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(cores, "_QUOTA", tmp_path / "cpu.max")
    cores._QUOTA.write_text(quota)
    assert cores.usable_cores() == expected


def test_scons_shares_out_the_cores_of_the_job(shell):
    Path("SConstruct").write_text(
        "import os\n"
        "os.cpu_count, os.sched_getaffinity = lambda: 128, lambda _: range(8)\n"
        "from sfdl.flows import Flow\n"
        "Flow('threads.txt', None, 'printenv OMP_NUM_THREADS')\n"
    )
    shell("unset OMP_NUM_THREADS; scons -Q -j 2")
    assert 1 <= int(Path("threads.txt").read_text()) <= 4
