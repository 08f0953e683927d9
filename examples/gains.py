"""gains.py truth.rsf noisy.rsf estimate.rsf ... > table: what each estimate gains, by gather."""

import sys
from pathlib import Path

import numpy as np

from sfdl.io.rsf.reader import read_array
from sfdl.qc.metrics import snr_db

truth, noisy, *estimates = (read_array(path)[0] for path in sys.argv[1:])
before = np.array(list(map(snr_db, truth, noisy)))
print("| Estimate | Input SNR (dB) | Output SNR (dB) | Mean gain (dB) | Least gain (dB) |")
print("|---|---|---|---|---|")
for path, estimate in zip(sys.argv[3:], estimates, strict=True):
    after = np.array(list(map(snr_db, truth, estimate)))
    figures = before.mean(), after.mean(), (after - before).mean(), (after - before).min()
    print("|", Path(path).stem, *(f"| {figure:z.1f}" for figure in figures), "|")
