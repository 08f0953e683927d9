"""report.py picture.png experiment ... > table: where the input, and its jitter, ended up."""

import sys

import numpy as np

from sfdl.io.rsf.reader import read_array
from sfdl.qc.metrics import snr_db
from sfdl.qc.panels import Display, new_figure
from sfdl.qc.similarity import local_similarity

PARTS = ("signal", "blending", "linear", "lost")


def read(name: str) -> np.ndarray:
    return read_array(f"{name}.rsf")[0]


def share_in(estimate: np.ndarray, part: np.ndarray) -> float:
    """How much of `part` is in `estimate`, by projection."""
    return np.sum(estimate * part) / np.sum(part * part)


picture, *experiments = sys.argv[1:]
mixture, truth, smooth = read("test-sum"), read("test-signal"), read("smooth-signal")
# Jitter also weakens the smooth event, and that part of the difference is no local feature.
jitter = truth - share_in(truth, smooth) * smooth

display = Display.fit(mixture[0], 0.004, tpow=0)
figure = new_figure(13, 3 * len(experiments))
rows = figure.subplots(len(experiments), 1 + len(PARTS), squeeze=False)
print("| inject= | Input lost | Signal leakage | Jitter kept | Local similarity | SNR (dB) |")
print("|---|---|---|---|---|---|")
for experiment, row in zip(experiments, rows, strict=True):
    parts = {part: read(f"{experiment}-{part}") for part in PARTS}
    signal, removed = parts["signal"], mixture - parts["signal"]
    shares = parts["lost"].std() / mixture.std(), share_in(removed, truth), share_in(signal, jitter)
    similarity = np.mean(list(map(local_similarity, signal, removed)))
    figures = *(f"{share:.1%}" for share in shares), f"{similarity:.2f}"
    print("|", " | ".join([experiment, *figures, f"{snr_db(truth, signal):.1f}"]), "|")
    for axes, (name, data) in zip(row, {"input": mixture, **parts}.items(), strict=True):
        display.draw(axes, data[0])
        axes.set_title(f"inject={experiment}: {name}")
        axes.label_outer()
figure.savefig(picture)
