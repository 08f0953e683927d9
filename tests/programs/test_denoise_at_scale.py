"""sfdenoise on a real Dask cluster on loopback, after a kill, and on files of every kind."""

import io
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import torch
from seismic_files import noise, open_gathers, rsf, samples_of, segy

from sfdl.filtering import jobs
from sfdl.filtering.cluster import Cluster, open_cluster
from sfdl.filtering.driver import filter_gathers
from sfdl.nets.model import new_model
from sfdl.stages.listing import model_pipeline

SHOTS, TRACES = 24, 12
LINE = segy(noise(SHOTS * TRACES, 64), 1, fldr=np.arange(SHOTS * TRACES) // TRACES)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("line")
    model = new_model("fast", 0.004, width=4)
    for weights in model.module.parameters():
        torch.nn.init.normal_(weights, std=0.1, generator=torch.Generator().manual_seed(0))
    model.save(folder / "model.rsf")
    (folder / "line.sgy").write_bytes(LINE)
    return folder


@pytest.fixture(scope="module")
def denoise(files):
    return f"sfdenoise model={files / 'model.rsf'}"


@pytest.fixture(scope="module")
def expected(files, denoise, run_anywhere):
    output = run_anywhere(denoise, f"noise={files / 'removed.sgy'}", stdin=LINE).stdout
    assert np.abs(samples_of(output) - samples_of(LINE)).mean() > 0.01
    return output


@pytest.fixture(scope="module")
def client():
    pytest.importorskip("distributed")
    with open_cluster(workers=2) as cluster:
        yield cluster.client


@pytest.fixture(autouse=True)
def _one_gather_a_job(monkeypatch):
    monkeypatch.setattr(jobs, "_JOB_BYTES", 1)


def on_cluster(client, files, source, **settings):
    output, estimator = io.BytesIO(), model_pipeline(str(files / "model.rsf"))
    filter_gathers(open_gathers(source), output, estimator, cluster=Cluster(client), **settings)
    return output.getvalue()


@pytest.mark.parametrize("source", ["file", "pipe"])
def test_a_scheduler_gives_the_output_of_one_process(source, client, run, files, denoise, expected):
    stdin = files / "line.sgy" if source == "file" else LINE

    def count_loads():
        from sfdl.inference import engine
        from sfdl.nets import model

        engine._kept.cache_clear()

        def counted(source):
            model.loads += 1
            return load(source)

        load = vars(model).setdefault("uncounted", model.load_model)
        model.loads, model.load_model = 0, counted

    client.run(count_loads)
    done = run(denoise, f"scheduler={client.scheduler.address}", "noise=removed", stdin=stdin)
    assert (done.stdout, done.stderr) == (expected, "")
    assert Path("removed").read_bytes() == (files / "removed.sgy").read_bytes()
    assert max(client.run(lambda: sys.modules["sfdl.nets.model"].loads).values()) == 1


def test_a_chain_with_a_sort_runs_on_a_scheduler(client, run, files):
    content, model = rsf(noise(8, 12, 64)), files / "model.rsf"
    command = f"sfdenoise model={model},{model} sort=shot,receiver"
    on_workers = run(command, f"scheduler={client.scheduler.address}", stdin=content).stdout
    assert on_workers == run(command, stdin=content).stdout


def test_workers_read_a_shared_file_themselves(client, files, expected, monkeypatch):
    sent, submit = [], client.submit

    def spy(function, wrapped, *shared, key):
        if shared:
            sent.extend(wrapped.value[0])
        return submit(function, wrapped, *shared, key=key)

    monkeypatch.setattr(client, "submit", spy)
    assert on_cluster(client, files, files / "line.sgy") == expected
    assert {type(piece) for piece in sent} == {jobs.FileRange}


@pytest.mark.parametrize("source", ["file", "pipe"])
def test_neighbours_reach_across_jobs(source, client, files):
    class Mixer:
        reach = 2

        def __call__(self, data, dt):
            return data / 2

        def with_neighbours(self, panel, neighbours, dt):
            return panel.noise + sum(each.noise * each.step for each in neighbours)

    stdin, outputs = files / "line.sgy" if source == "file" else LINE, (io.BytesIO(), io.BytesIO())
    for output, cluster in zip(outputs, (None, Cluster(client)), strict=True):
        filter_gathers(open_gathers(stdin), output, Mixer(), cluster=cluster)
    assert outputs[0].getvalue() == outputs[1].getvalue()


def test_workers_that_cannot_see_the_file_are_sent_its_traces(client, files, expected, monkeypatch):
    monkeypatch.setattr(jobs, "_version", lambda path: (0, 0))  # As if the workers' file differed.
    assert on_cluster(client, files, files / "line.sgy") == expected


def test_a_pipe_goes_through_a_bounded_window(client, files):
    unfinished = []

    def count_tasks(traces):
        unfinished.append(len(client.futures))

    on_cluster(client, files, LINE, progress=count_tasks)
    assert 2 < max(unfinished) < SHOTS // 2


@pytest.mark.parametrize("source", ["file", "pipe"])
def test_a_worker_killed_mid_run_changes_nothing(source, client, files, expected):
    client.wait_for_workers(2)
    finished, victim = [], next(iter(client.run(os.getpid).values()))

    def kill_after_five(traces):
        finished.append(traces)
        if len(finished) == 5:
            os.kill(victim, signal.SIGKILL)

    stdin = files / "line.sgy" if source == "file" else LINE
    assert on_cluster(client, files, stdin, progress=kill_after_five) == expected
    assert victim not in client.run(os.getpid, on_error="ignore").values()


def test_a_cluster_resumes_from_a_checkpoint(client, files, expected, tmp_path):
    finished = iter(range(5))
    settings = {"source": files / "line.sgy", "checkpoint": tmp_path / "checkpoint"}
    with pytest.raises(StopIteration):
        on_cluster(client, files, progress=lambda traces: next(finished), **settings)
    assert settings["checkpoint"].stat().st_size > 5 * TRACES * 496
    assert on_cluster(client, files, **settings) == expected


def test_a_workers_error_is_one_line(client, run, denoise):
    address = f"scheduler={client.scheduler.address}"
    run(denoise, address, "device=cuda:99", stdin=LINE, fails="device=cuda:99 is not there")


def test_an_absent_scheduler_is_one_line(run, denoise):
    dask = pytest.importorskip("dask")
    with socket.socket() as mine, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        mine.bind(("127.0.0.1", 0))
        address = f"scheduler=tcp://127.0.0.1:{mine.getsockname()[1]}"
        run(denoise, address, stdin=LINE, fails="cannot reach")


def test_local_workers_from_the_shell(shell, denoise, expected):
    pytest.importorskip("distributed")
    done = shell(f"{denoise} workers=1", stdin=LINE)
    assert (done.stdout, done.stderr) == (expected, "")


def test_the_same_command_resumes_after_a_kill(run, folder, denoise):
    # The input is held open, so the program waits with its first gathers finished.
    line = segy(noise(600, 1000), fldr=np.arange(600) // 20)
    command, checkpoint = f"{denoise} checkpoint=saved", folder / "saved"
    with (
        Path("out").open("wb") as out,
        subprocess.Popen(command.split(), stdin=subprocess.PIPE, stdout=out) as process,
    ):
        process.stdin.write(line)
        process.stdin.flush()
        while process.poll() is None and Path("out").stat().st_size < 200_000:
            time.sleep(0.02)
        process.kill()
    resumed = run(command, stdin=line)
    assert "resuming after" in resumed.stderr
    assert resumed.stdout == run(denoise, stdin=line).stdout
    assert not checkpoint.exists()


def test_strength_zero_returns_third_party_files_byte_for_byte(run, denoise, shared):
    folder = shared / "data/formats"
    names = [line.split()[0] for line in (folder / "expected.tsv").read_text().splitlines()[1:]]
    for name in [*names, "f11_02673_45Hz.segy"]:
        content = (folder / name).read_bytes()
        for stdin in (folder / name, content):
            assert run(denoise, "strength=0", stdin=stdin).stdout == content, name


def test_the_manuals_slurm_recipe_runs_with_a_cluster_of_this_machine(client, run, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/performance.md").read_text()
    (recipe,) = re.findall(r"(?s)```python\n(.*?SLURMCluster.*?)```", page)
    jobqueue = mock.MagicMock()
    cluster = jobqueue.SLURMCluster.return_value.__enter__.return_value
    cluster.scheduler_address = client.scheduler.address
    monkeypatch.setitem(sys.modules, "dask_jobqueue", jobqueue)
    for name in ("raw", "denoised"):
        Path(name).mkdir()
    shots = run("sfsynthshots n1=256 n2=32 n3=2 to=segy").stdout
    Path("raw/line.sgy").write_bytes(noisy := run("sfaddnoise", stdin=shots).stdout)
    exec(recipe, {})
    cluster.scale.assert_called_once()
    assert Path("denoised/line.sgy").read_bytes() == run("sfdenoise", stdin=noisy).stdout != noisy
