"""python draw.py LINE OUTPUT... > picture.png: the middle gather, each output, and what is gone."""

import sys
from pathlib import Path

import numpy as np

from sfdl.gathers.store import GatherStore
from sfdl.qc.panels import Display, new_figure


def middle_gather(path: str) -> tuple[np.ndarray, float]:
    with GatherStore(path) as gathers:
        return gathers[len(gathers) // 2], gathers.dt


line, *outputs = sys.argv[1:]
noisy, dt = middle_gather(line)
results = {Path(path).stem: middle_gather(path)[0] for path in outputs}
display = Display.fit(list(results.values())[-1], dt)

figure = new_figure(12, 8)
top, bottom = figure.subplots(2, 1 + len(results), sharex=True, sharey=True)
panels = {"input": (top[0], noisy)}
for column, (method, result) in enumerate(results.items(), 1):
    panels[method] = top[column], result
    panels[f"removed by {method}"] = bottom[column], noisy - result
for title, (axes, gather) in panels.items():
    display.draw(axes, gather)
    axes.set_title(title)
    axes.label_outer()
bottom[0].set_axis_off()
figure.savefig(sys.stdout.buffer, format="png")
