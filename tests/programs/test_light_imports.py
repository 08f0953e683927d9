"""A program that runs no network must not import torch, which would cost each pipe stage 2 s."""

from pathlib import Path

import numpy as np
import pytest
from seismic_files import noise, segy

from sfdl.io.model import ModelFile, write_model

WITHOUT_SCIPY = [
    "sfdlinfo < shots.sgy",
    "sfdlinfo < model.rsf",
    "sfdlconvert to=rsf < shots.sgy",
    "sfpatch size=32,8 < shots.sgy | sfmerge like=shots.sgy",
    "sfpsnr ref=shots.sgy < shots.sgy",
]
OTHERS = [
    "sfsynthshots n1=64 n2=16 n3=1 | sfaddnoise | sfbaseline method=lowcut",
    "sfdenoiseqc noisy=shots.sgy report=json < shots.sgy",
    "sfdenoisecheck filter=cat report=json < shots.sgy",
]


@pytest.mark.parametrize("command", WITHOUT_SCIPY + OTHERS)
def test_no_torch(command, shell):
    Path("shots.sgy").write_bytes(segy(noise(16, 64)))
    write_model("model.rsf", ModelFile(np.ones(3), "fast", {}, 0.004, 3))
    report = shell(f"export PYTHONPROFILEIMPORTTIME=1; {command}").stderr
    imported = {word.partition(".")[0] for word in report.split()}
    assert "numpy" in imported
    assert not imported & {"torch", "distributed"}
    assert command in OTHERS or not imported & {"scipy", "matplotlib"}
