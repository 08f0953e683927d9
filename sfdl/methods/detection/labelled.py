"""A file of gathers and its boxes, as examples to train on and examples to hold out."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.lazy import spread_indices
from sfdl.gathers.panels import each_panel
from sfdl.gathers.store import GatherStore
from sfdl.methods.detection.learning import Example, make_example
from sfdl.patches.boxes import Box
from sfdl.patches.placing import into_panel
from sfdl.training.sampling import split_held_out

_SAMPLE_BUDGET = 2**29
"""Samples, at the model's interval, of the gathers that are used. Their views take 0.7 GB."""
_HELD_OUT_SHARE = 0.2
_MOST_HELD_OUT = 300
_SUSPICIOUS_TAIL = 50
_log = logging.getLogger(__name__)


def detector_interval(dt: float, samples: int) -> float:
    """The interval for a new detector: 4 ms suits swell, but a short record needs a finer one."""
    return dt * max(1, min(int(0.004 / dt + 1e-6), samples // 256, 16))


def labelled_examples(store: GatherStore, boxes: Sequence[Box], model_dt: float) -> list[Example]:
    """Examples from all the gathers, or from an even spread of them if they are too many."""
    by_gather = defaultdict(list)
    for box in boxes:
        by_gather[box.gather].append(box)
    last, gathers = max(by_gather, default=0) + 1, store.gather(-1).index + 1
    if boxes and gathers > 2 * last + _SUSPICIOUS_TAIL:
        _log.warning(
            "the boxes end at gather %d of %d, and all later gathers are learned as clean; "
            "give only the gathers that were labelled",
            *(last, gathers),
        )
    samples = store.traces * store.samples * store.dt / model_dt
    examples = []
    for item in spread_indices(len(store), max(int(len(store) * _SAMPLE_BUDGET / samples), 1)):
        run = store.gather(item)
        inside = [_in_run(box, run.first_row) for box in by_gather[run.index]]
        for panel in each_panel(run):
            marked = into_panel(inside, panel.rows, panel.shifts)
            if example := make_example(panel.data, store.dt, model_dt, marked):
                examples.append(example)
    return examples


def split_examples(examples: Sequence[Example], seed: int) -> tuple[list[Example], list[Example]]:
    """Examples to train on and to hold out: a fifth of the noisy gathers, and of the clean."""
    noisy = [example for example in examples if len(example.corners)]
    clean = [example for example in examples if not len(example.corners)]
    if len(noisy) < 2:
        raise SfdlError(
            f"{len(noisy)} gathers have boxes on live traces, and training needs at least two, "
            "one of them to test on; label more gathers"
        )
    rng, kept, held_out = np.random.default_rng(seed), [], []
    for group, least in (noisy, 1), (clean, 0):
        training, testing = split_held_out(len(group), rng, _HELD_OUT_SHARE, least, _MOST_HELD_OUT)
        kept += [group[at] for at in training]
        held_out += [group[at] for at in testing]
    return kept, held_out


def _in_run(box: Box, offset: int) -> Box:
    stop = None if box.trace_stop is None else max(box.trace_stop - offset, 0)
    return replace(box, trace_start=max(box.trace_start - offset, 0), trace_stop=stop)
