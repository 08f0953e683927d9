"""report.py picture.png impedance.rsf clean.rsf section.rsf ... > table, of the first section."""

import sys
from pathlib import Path

import numpy as np
from poststack import DT, invert

from sfdl.io.rsf.reader import read_array
from sfdl.qc.metrics import compare
from sfdl.qc.panels import Display, new_figure

picture, impedance_path, *paths = sys.argv[1:]
true_model = read_array(impedance_path)[0][0]
sections = {Path(path).stem: read_array(path)[0][0] for path in paths}
clean = sections["clean"]

display = Display.fit(clean, DT, tpow=0)
figure = new_figure(2.4 * len(sections), 7)
columns = figure.subplots(2, len(sections)).T
print("| Section | PSNR (dB) | Spectral correlation | Inversion PSNR (dB) |")
print("|---|---|---|---|")
for (name, section), (upper, lower) in zip(sections.items(), columns, strict=True):
    inverted = invert(section, true_model)
    image = compare(clean, section).figures()
    model = compare(np.exp(true_model), np.exp(inverted)).figures()
    psnr = "" if section is clean else f"{image['psnr_db']:.1f}"
    print(f"| {name} | {psnr} | {image['spectral_correlation']:.3f} | {model['psnr_db']:.1f} |")
    display.draw(upper, section)
    display.draw_map(lower, inverted, vmin=true_model.min(), vmax=true_model.max())
    upper.set_title(name)
    upper.label_outer()
    lower.label_outer()
figure.savefig(picture)
