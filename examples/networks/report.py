"""report.py truth.rsf noisy.rsf model.rsf ... picture.png > table: quality, size and speed."""

import sys
import timeit
from collections.abc import Iterable
from functools import partial

import numpy as np

from sfdl.io.rsf.reader import read_array
from sfdl.nets.model import load_model
from sfdl.qc.metrics import compare
from sfdl.qc.panels import new_figure
from sfdl.stages.listing import model_pipeline

truth_path, noisy_path, *model_paths, picture = sys.argv[1:]
truth, noisy = read_array(truth_path)[0], read_array(noisy_path)[0]


def quality(estimates: Iterable[np.ndarray]) -> list[float]:
    """PSNR and NRMSE, each the mean over the gathers."""
    figures = [compare(*pair).figures() for pair in zip(truth, estimates, strict=True)]
    return [np.mean([each[name] for each in figures]) for name in ("psnr_db", "nrmse")]


figure = new_figure(9, 4.5)
left, right = figure.subplots(1, 2, sharey=True)
before = quality(noisy)
print("| Network | Width | Parameters | PSNR (dB) | NRMSE | Million samples/s |")
print("|---|---|---|---|---|---|")
print("| input | | | {:.1f} | {:.4f} | |".format(*before))
for model in map(load_model, model_paths):
    estimate = partial(model_pipeline(model), dt=model.dt)
    psnr, nrmse = quality([gather - estimate(gather)[0] for gather in noisy])
    wide = np.concatenate(noisy[:4])
    speed = wide.size / min(timeit.repeat(partial(estimate, wide), number=1, repeat=4)) / 1e6
    size = f"{model.settings['width']} | {model.parameters:,}"
    print(f"| {model.net} | {size} | {psnr:.1f} | {nrmse:.4f} | {speed:.1f} |")
    left.barh(model.net, psnr - before[0], color="0.4")
    right.barh(model.net, speed, color="0.4")
left.invert_yaxis()
left.set_xlabel("PSNR gained on unseen surveys (dB)")
right.set_xlabel("Million samples a second")
figure.savefig(picture)
