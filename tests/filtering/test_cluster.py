"""Finding a scheduler, and sizing local workers. Dask's own classes are stood in for."""

import json
from unittest import mock

import pytest

from sfdl.errors import SfdlError
from sfdl.filtering import cluster

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")


@pytest.fixture(autouse=True)
def client(monkeypatch):
    monkeypatch.setattr(distributed, "Client", mock.Mock())
    return distributed.Client


@pytest.mark.parametrize(("content", "fault"), [(None, "is not there"), ("[]", "holds no")])
def test_a_scheduler_file_that_never_comes_is_one_line(content, fault, tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    if content:
        (tmp_path / "s.json").write_text(content)
    with pytest.raises(SfdlError, match=fault), cluster.open_cluster(str(tmp_path / "s.json")):
        pass


def test_a_scheduler_file_is_waited_for(client, tmp_path, monkeypatch):
    stages = iter(["", '{"addr', json.dumps({"address": "tcp://127.0.0.1:1"})])
    monkeypatch.setattr("time.sleep", lambda _: (tmp_path / "s.json").write_text(next(stages)))
    with cluster.open_cluster(str(tmp_path / "s.json")):
        assert client.call_args.args == ("tcp://127.0.0.1:1",)


def test_workers_share_the_cores_that_slurm_granted(monkeypatch, tmp_path):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    monkeypatch.setattr("dask.system.CPU_COUNT", 64)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("sfdl.filtering.cores._QUOTA", tmp_path / "none")
    monkeypatch.setattr(distributed, "LocalCluster", mock.MagicMock())
    with cluster.open_cluster(workers=2):
        assert dask.config.get("distributed.nanny.pre-spawn-environ")["OMP_NUM_THREADS"] == 3
