"""The driver's side of `UsesNeighbours` and `SettlesOnce`, with methods that only keep count."""

import gc
import io
import weakref
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from seismic_files import noise, open_gathers, rsf, samples_of, saved, segy

from sfdl.errors import SfdlError
from sfdl.filtering import driver, jobs
from sfdl.filtering.driver import filter_gathers
from sfdl.filtering.selection import Choice, Selection
from sfdl.legacy.arrays import filter_arrays
from sfdl.stages import Stage

CUBE = noise(23, 6, 20)
SHOTS = np.repeat(np.arange(23), 6)
LINE = segy(CUBE.reshape(-1, 20), fldr=101 + SHOTS, offset=np.tile(25 * np.arange(1, 7), 23))


@dataclass(frozen=True)
class Mixer:
    """Half of a panel is noise, and then some of each neighbour's, by how far away it is."""

    reach: int = 2
    firsts: list = field(default_factory=list, repr=False)
    seconds: list = field(default_factory=list, repr=False)

    def __call__(self, data, dt):
        self.firsts.append(data.shape)
        return data / 2

    def with_neighbours(self, panel, neighbours, dt):
        self.seconds.append((panel, neighbours))
        alike = (each for each in neighbours if each.data.shape == panel.data.shape)
        return panel.noise + sum(each.noise * 2.0 ** (each.step - 4) for each in alike)

    @property
    def steps(self):
        return [[each.step for each in neighbours] for _, neighbours in self.seconds]


@dataclass(frozen=True)
class Scaler:
    """Removes a share that it takes from the first panels."""

    share: float = 0.0
    shown: list = field(default_factory=list, repr=False)

    def __call__(self, data, dt):
        return data * self.share

    def settled(self, panels, dt, in_depth):
        self.shown.append((panels, dt, in_depth))
        return replace(self, share=float(np.abs(panels[-1]).mean() / 2))

    def facts(self):
        return {"share": self.share}


class InProcess:
    """A cluster that does each job by itself, as a worker would."""

    def __init__(self):
        self.jobs = 0

    def filter(self, divided, subtraction, estimator):
        for job in divided:
            self.jobs += 1
            yield from jobs.perform(job, subtraction, estimator)


def filtered(source, estimator, **settings):
    filter_gathers(open_gathers(source), output := io.BytesIO(), estimator, **settings)
    return output.getvalue()


def stop_after(count):
    left = iter(range(count - 1))
    return lambda traces: next(left)


def test_each_panel_is_estimated_once_and_then_meets_its_neighbours():
    mixer = Mixer()
    output = samples_of(filtered(LINE, mixer)).reshape(CUBE.shape)
    assert len(mixer.firsts) == 23
    assert mixer.steps == [[1, 2], [-1, 1, 2], *[[-2, -1, 1, 2]] * 19, [-2, -1, 1], [-2, -1]]
    mixed = CUBE[3] / 64 + CUBE[4] / 32 + CUBE[6] / 8 + CUBE[7] / 4
    np.testing.assert_allclose(output[5], (CUBE[5] - mixed) / 2, atol=1e-6)
    assert mixer.seconds[5][1][0].offsets.tolist() == [25, 50, 75, 100, 125, 150]


def test_a_reach_of_nothing_is_the_plain_filter():
    mixer = Mixer(reach=0)
    assert filtered(LINE, mixer) == filtered(LINE, lambda data, dt: data / 2)
    assert not mixer.seconds


def test_a_sensor_meets_only_its_own_kind_and_a_gap_shows():
    data = noise(3, 24, 20)
    data[:, 1::2] *= 1000
    data[1, 4] = 0
    mixer, codes = Mixer(1), [11, 12] * 36
    filtered(segy(data.reshape(-1, 20), fldr=np.arange(72) // 24, trid=codes), mixer)
    assert len(mixer.seconds) == 6
    for panel, neighbours in mixer.seconds:
        assert all(0.5 < each.data.std() / panel.data.std() < 2 for each in neighbours)
    assert mixer.seconds[0][1][0].channels.tolist() == [0, 1, *range(3, 12)]


@pytest.mark.parametrize("method", [Mixer, Scaler])
@pytest.mark.parametrize("piped", [True, False])
def test_lanes_jobs_and_resuming_change_no_byte(method, piped, tmp_path, monkeypatch):
    source, expected = LINE if piped else saved(LINE, tmp_path), filtered(LINE, method())
    assert expected != LINE
    assert filtered(source, method(), lanes=3) == expected
    for size in (1, 200, 5000):
        monkeypatch.setattr(jobs, "_JOB_BYTES", size)
        assert filtered(source, method(), cluster=(cluster := InProcess())) == expected
        assert cluster.jobs > 1
        for finished in (1, 7, 22):
            for resume in ({"lanes": 2}, {"cluster": InProcess()}):
                checkpoint = tmp_path / "checkpoint"
                with pytest.raises(StopIteration):
                    filtered(source, method(), checkpoint=checkpoint, progress=stop_after(finished))
                assert checkpoint.exists()
                assert filtered(source, method(), checkpoint=checkpoint, **resume) == expected


def test_a_few_chosen_gathers_come_out_as_in_the_whole_run():
    mixer, few = Mixer(), Selection([Choice("fldr", [range(110, 112)])], drop=True)
    whole = samples_of(filtered(LINE, Mixer())).reshape(CUBE.shape)
    part = samples_of(filtered(LINE, mixer, selection=few))
    np.testing.assert_array_equal(part, whole[9:11].reshape(-1, 20))
    assert len(mixer.firsts) == 6


def test_a_quick_test_reads_a_file_no_further_than_its_last_neighbour(tmp_path):
    few = Selection([Choice("gather", [range(3, 6)])], drop=True)
    reader, output = open_gathers(saved(LINE, tmp_path)), io.BytesIO()
    assert filter_gathers(reader, output, Mixer(), selection=few).gathers == 7
    assert output.getvalue() == filtered(LINE, Mixer(), selection=few)


def test_only_a_few_gathers_are_held():
    estimates, held = [], []

    class Watched(Mixer):
        def __call__(self, data, dt):
            estimates.append(weakref.ref(found := np.zeros((1, *data.shape), np.float32)))
            held.append(sum(each() is not None for each in estimates))
            return found

        def with_neighbours(self, panel, neighbours, dt):
            return panel.noise.copy()

    gc.disable()  # Memory must not wait for a collection.
    try:
        filtered(LINE, Watched(reach=2), lanes=2)
    finally:
        gc.enable()
    assert 5 <= max(held) <= 8


def test_neighbours_stay_within_a_cube():
    mixer = Mixer()
    filtered(rsf(noise(2, 3, 4, 20)), mixer)
    assert mixer.steps == [[1, 2], [-1, 1], [-2, -1]] * 2


def test_patches_have_no_neighbours(run):
    mixer = Mixer()
    filtered(run("sfpatch size=10,3", stdin=LINE).stdout, mixer)
    assert len(mixer.firsts) == 23 * 4
    assert not mixer.seconds


@pytest.fixture
def runs_of_twenty(monkeypatch):
    monkeypatch.setattr(driver, "run_lengths", lambda samples: (20, 2))


@pytest.mark.parametrize("piped", [True, False])
def test_a_gather_that_is_cut_into_runs_keeps_its_neighbours(piped, tmp_path, request, caplog):
    content = rsf(noise(6, 30, 20))
    source, whole = content if piped else saved(content, tmp_path), filtered(content, Mixer())
    request.getfixturevalue("runs_of_twenty")
    assert filtered(source, mixer := Mixer()) == whole
    assert len(mixer.firsts) == 12
    request.getfixturevalue("monkeypatch").setattr(jobs, "_JOB_BYTES", 0)
    assert filtered(source, Mixer(), cluster=InProcess()) == whole
    with pytest.raises(StopIteration):
        filtered(source, Mixer(), checkpoint=tmp_path / "kept", progress=stop_after(7))
    assert filtered(source, Mixer(), checkpoint=tmp_path / "kept") == whole
    assert not caplog.messages


@pytest.mark.parametrize(("traces", "steps"), [(60, {-1, 1}), (100, set())])
def test_neighbours_that_memory_cannot_hold_are_missed_aloud(traces, steps, runs_of_twenty, caplog):
    filtered(rsf(noise(4, traces, 20)), mixer := Mixer())
    assert {step for each in mixer.steps for step in each} == steps
    assert f"had {len(steps) // 2} of their 2 neighbours" in caplog.text


@dataclass(frozen=True)
class Counting(Stage):
    takes_repeats: bool = False
    reach = 1

    def noise(self, panel):
        panel.notes.append({"neighbours": len(panel.neighbours)})


@pytest.mark.parametrize(
    ("fields", "counts"),
    [
        ({"fldr": [1, 2, 3, 4], "sx": [10, 20, 30, 40]}, [1, 2, 2, 1]),
        ({"fldr": [1, 2, 3, 4], "sx": [10, 10, 20, 20]}, [0, 0, 0, 0]),
        ({"fldr": [1, 2, 1, 3], "sx": [10, 20, 30, 40]}, [1, 0, 2, 1]),
        ({"fldr": [1, 2, 3, 4]}, [1, 2, 2, 1]),
        ({"fldr": [1, 1, 1, 1], "cdp": [1, 2, 3, 4]}, [1, 2, 2, 1]),
    ],
    ids=["one survey", "sources repeat", "a number repeats", "no sources", "midpoints"],
)
def test_where_shots_repeat_there_are_no_neighbours_unless_asked(fields, counts, caplog):
    columns = {name: np.repeat(values, 6) for name, values in fields.items()}
    content = segy(noise(24, 20), offset=np.tile(25 * np.arange(1, 7), 4), **columns)

    def neighbours(stage):
        tally = filter_gathers(open_gathers(content), io.BytesIO(), stage)
        return [note["neighbours"] for note in tally.notes]

    assert neighbours(Counting(takes_repeats=True)) == [1, 2, 2, 1]
    assert not caplog.messages
    assert neighbours(Counting()) == counts
    assert ("give neighbours=" in caplog.text) == (0 in counts)


def test_arrays_have_neighbours_of_their_own_length():
    results, _ = filter_arrays(list(CUBE), 0.004, Mixer())
    np.testing.assert_array_equal(np.concatenate(results), samples_of(filtered(LINE, Mixer())))
    mixer = Mixer()
    filter_arrays([noise(6, 20), noise(6, 30), noise(5, 20)], 0.004, mixer)
    assert mixer.steps == [[2], [-2]]


def test_a_method_settles_once_on_the_first_live_panels():
    cube, scaler = CUBE.copy(), Scaler()
    cube[:3] = 0
    reader = open_gathers(rsf(cube))
    reader.in_depth = True
    filter_gathers(reader, written := io.BytesIO(), scaler)
    output = written.getvalue()
    [(panels, dt, in_depth)] = scaler.shown
    np.testing.assert_array_equal(panels, cube[3:7])
    assert (dt, in_depth) == (0.004, True)
    share = float(np.abs(cube[6]).mean() / 2)
    np.testing.assert_allclose(samples_of(output).reshape(cube.shape), cube * (1 - share), 1e-5)
    assert f"share={share}".encode() in output


def test_a_checkpoint_knows_the_settled_method(tmp_path):
    checkpoint = tmp_path / "checkpoint"
    with pytest.raises(StopIteration):
        filtered(LINE, Scaler(), checkpoint=checkpoint, progress=stop_after(1))
    louder_later = np.concatenate([CUBE[:3], 1.5 * CUBE[3:]]).reshape(-1, 20)
    other = segy(louder_later, fldr=101 + SHOTS, offset=np.tile(25 * np.arange(1, 7), 23))
    with pytest.raises(SfdlError, match="other settings"):
        filtered(other, Scaler(), checkpoint=checkpoint)
