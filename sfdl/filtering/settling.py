"""Let the stages choose their settings for a whole input, from its first panels."""

from collections import deque
from collections.abc import Iterator

from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import Panel, split_panels
from sfdl.old_paths import forwarder
from sfdl.pipeline.runner import Pipeline

# Enough to outvote one odd gather. All that is looked at is held until it is filtered, so the
# samples are bounded too: those of the panels, and those of any dead gathers before them.
_PANELS, _PANEL_SAMPLES, _HELD_SAMPLES = 4, 2**23, 2**25


def settled(
    pipeline: Pipeline, runs: Iterator[Gather], in_depth: bool
) -> tuple[Pipeline, Iterator[Gather]]:
    """The stages to use, and the runs again from their first."""
    held, panels, seen = deque[Gather](), list[Panel](), 0
    for run in runs if any(stage.settles for stage in pipeline.stages) else ():
        held.append(run)
        panels += split_panels(run)
        seen += len(run) * run.layout.samples
        enough = len(panels) >= _PANELS or sum(each.data.size for each in panels) >= _PANEL_SAMPLES
        if enough or seen >= _HELD_SAMPLES:
            break
    pipeline = pipeline.settled(panels[:_PANELS], in_depth) if panels else pipeline
    return pipeline, held_then_rest(held, runs)


def held_then_rest(held: deque[Gather], rest: Iterator[Gather]) -> Iterator[Gather]:
    """The held runs and then the rest. Unlike `chain`, this lets go of each as it is taken."""
    while held:
        yield held.popleft()
    yield from rest


__getattr__ = forwarder(__name__)
