"""Try each filter on the same samples: plain, with events destroyed, stacked, and planted."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from sfdl.errors import SfdlError
from sfdl.qc.contest.destroyed import DestroyedTrial
from sfdl.qc.contest.noise import incoherent_energies
from sfdl.qc.contest.results import Contest, Result, Shown
from sfdl.qc.contest.stacks import StackTrial
from sfdl.qc.matching import side_by_side
from sfdl.qc.planted.bench import Output, usable_part
from sfdl.qc.planted.trial import Trial
from sfdl.qc.stack.geometry import NoStackError
from sfdl.qc.stack.velocity import Velocity


def run_contest(
    trial: Trial, filters: Mapping[str, str], stack_gathers: int, velocity: Velocity | None = None
) -> Contest:
    """`filters` maps labels to shell commands. With `stack_gathers` at 0 there is no stack."""
    contest, bench, destroyed = Contest([]), trial.bench, DestroyedTrial(trial)
    try:
        contest.stack = StackTrial(bench, stack_gathers, velocity) if stack_gathers else None
    except NoStackError as error:
        contest.no_stack = str(error)
    with ExitStack() as held:
        outputs = []
        # All run once first, so that a slip in the last command does not cost the others' time.
        for label, command in filters.items():
            with _naming_the_filter(label, len(filters)):
                outputs.append(held.enter_context(bench.run(command, trial.plain)))
            bench.repeat_messages(label if len(filters) > 1 else "the filter")
        for (label, command), plain in zip(filters.items(), outputs, strict=True):
            with _naming_the_filter(label, len(filters)):
                result = _judge(trial, destroyed, contest.stack, label, command, plain)
            contest.results.append(result)
        contest.shown = _shown(trial, contest.results, outputs)
    return contest


def _judge(
    trial: Trial,
    destroyed: DestroyedTrial,
    stack: StackTrial | None,
    label: str,
    command: str,
    plain: Output,
) -> Result:
    with trial.bench.run(command, destroyed.sample) as output:
        invented = destroyed.measure(output)
    stacked = stack.measure(command) if stack else None
    with trial.bench.run(command, trial.planted) as planted:
        findings = trial.measure(plain, planted)
    # The quicker of two like runs, as the first also pays for reading the program from disk.
    seconds = min(plain.seconds, planted.seconds)
    result = Result(label, command, findings, invented, seconds=seconds, stacked=stacked)
    energies, first = np.zeros(2), 0
    for gather in trial.gathers():
        versions = [gather.cleaned(), usable_part(plain.read(len(gather), first), gather)]
        first += len(gather)
        result.channels.add(gather, *versions)
        energies += incoherent_energies(*side_by_side(gather, versions))
    result.noise_left = float(energies[1] / energies[0]) if energies[0] else None
    return result


def _shown(trial: Trial, results: Sequence[Result], outputs: Sequence[Output]) -> list[Shown]:
    """A typical gather, the noisiest, and the one in which least was kept."""
    findings = results[0].findings
    kept, removed = (
        np.array([[getattr(score, name) for score in each.findings.scores] for each in results])
        for name in ("kept", "removed_balanced")
    )
    ranked = np.argsort(removed.mean(axis=0)).tolist()
    places = ranked[len(ranked) // 2], ranked[-1], int(kept.min(axis=0).argmin())
    reasons: dict[tuple[int, int], tuple[str, str]] = {}
    for place, reason in zip(places, ("typical", "most removed", "least kept"), strict=True):
        score = findings.scores[place]
        reasons.setdefault((score.gather, score.first_trace), (findings.label(score), reason))
    shown, first = [], 0
    for gather in trial.gathers():
        if names := reasons.get((gather.index + 1, gather.first_row + 1)):
            versions = [usable_part(each.read(len(gather), first), gather) for each in outputs]
            noisy, *filtered = side_by_side(gather, [gather.cleaned(), *versions])
            shown.append(Shown(*names, gather.first_row + 1, noisy, filtered))
        first += len(gather)
    return shown


@contextmanager
def _naming_the_filter(label: str, filters: int) -> Iterator[None]:
    """In a contest, a failure names its filter."""
    try:
        yield
    except SfdlError as error:
        raise (SfdlError(f"{label}: {error}") if filters > 1 else error) from None
