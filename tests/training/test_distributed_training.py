"""Two processes under torchrun, on gloo and loopback."""

import io
import os
import runpy
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from seismic_files import noise, rsf

from sfdl.nets.model import load_model

SCRIPT = """
import numpy as np, torch
from sfdl.training.losses import mse_loss
from sfdl.training.loop import Schedule, process_rank, train

def draw(rng):
    noisy = rng.standard_normal((2, 1, 8, 8), np.float32)
    return noisy, np.roll(noisy, 1, -1)

def trained_weights(draw):
    torch.manual_seed(0)
    module = torch.nn.Conv2d(1, 1, 3, padding=1)
    train(module, draw, mse_loss, Schedule(5, 0.05, device="cpu", precision="float32"))
    return module.weight.detach().numpy()

if __name__ == "__main__":
    from sfdl.programs.sndtrain import main
    np.save(f"rank{process_rank()}.npy", trained_weights(draw))
    main("clean=clean.rsf remix=n width=4 steps=3 device=cpu out=stdout".split())
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The folder in which both ranks ran the script, and then sfsndtrain."""
    folder = tmp_path_factory.mktemp("torchrun")
    clean = noise(6, 48, 192)
    (folder / "clean.rsf").write_bytes(rsf(clean))
    (folder / "noisy.rsf").write_bytes(rsf(clean + noise(6, 48, 192, seed=1)))
    (folder / "script.py").write_text(SCRIPT)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    launch = f"--nproc-per-node=2 --master-addr=127.0.0.1 --master-port={port} script.py"
    loopback = {"GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}
    with (folder / "noisy.rsf").open("rb") as stdin, (folder / "model.rsf").open("wb") as stdout:
        subprocess.run(
            [sys.executable, "-m", "torch.distributed.run", *launch.split()],
            stdin=stdin,
            stdout=stdout,
            cwd=folder,
            env=os.environ | loopback,
            check=True,
            timeout=600,
        )
    return Path(folder)


def test_two_ranks_equal_one_process_on_both_their_batches(finished):
    script, steps = runpy.run_path(str(finished / "script.py")), iter(range(5))

    def draw_both(_):
        step = next(steps)
        batches = [script["draw"](np.random.default_rng([0, rank, step])) for rank in (0, 1)]
        return [np.concatenate(halves) for halves in zip(*batches, strict=True)]

    first, second = (np.load(finished / f"rank{rank}.npy") for rank in (0, 1))
    np.testing.assert_array_equal(first, second)
    np.testing.assert_allclose(first, script["trained_weights"](draw_both), atol=1e-5)
    assert not np.allclose(first, script["trained_weights"](script["draw"]), atol=1e-3)


def test_a_training_program_writes_one_model(finished):
    content = (finished / "model.rsf").read_bytes()
    assert content.count(b"sfdl_checksum") == 1
    assert load_model(io.BytesIO(content)).module.head.weight.any()
