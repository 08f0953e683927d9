"""`sort=` is sorting, filtering and sorting back; a chain is its passes, piped in float32."""

import errno
import io
import os
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from seismic_files import noise, open_gathers, rsf, samples_of, saved, segy

import sfdl
from sfdl.errors import SfdlError
from sfdl.filtering import driver, jobs
from sfdl.filtering.driver import filter_gathers
from sfdl.filtering.limits import Limits
from sfdl.filtering.selection import Choice, Selection
from sfdl.io.descriptors import spool_file
from sfdl.io.rsf.reader import read_array
from sfdl.stages import Stage
from sfdl.stages.chains import chain

SAMPLES = 12


@dataclass(frozen=True)
class Lopsided(Stage):
    """Its noise shows the order of the traces, that of the gathers, and what it settled on."""

    share: float = 0.0
    reach = 1

    def settled(self, panels, in_depth):
        return replace(self, share=float(np.tanh(np.abs(panels[-1].data).mean() / 200)))

    def noise(self, panel):
        before = sum(each.data.mean() * (each.step + 2) for each in panel.neighbours)
        return self.share * np.roll(panel.data, 1, axis=0) + np.float32(before / 9)


def spread(kind, shots=12, channels=14, missing=0.0, seed=0):
    shot, channel = (each.ravel() for each in np.mgrid[:shots, :channels])
    sources = 5000 + 25 * shot
    receivers = {
        "fixed": 4910 + 25 * channel,
        "rolling": sources + 25 * (channel - channels // 2) + 10,
        "towed": sources - 100 - 25 * channel,
    }[kind]
    fields = {"fldr": 101 + shot, "tracf": 1 + channel, "sx": sources, "gx": receivers}
    fields |= {"offset": receivers - sources}
    kept = np.random.default_rng(seed).random(len(shot)) >= missing
    data = np.rint(100 * noise(int(kept.sum()), SAMPLES, seed=seed))
    return data, {name: values[kept] for name, values in fields.items()}


def filtered(source, sort=None, methods=(Lopsided(),), key=None, **control):
    output = io.BytesIO()
    with open_gathers(source, key=key) as reader:
        filter_gathers(reader, output, chain(methods, sort), **control)
    return output.getvalue()


def reordered(content, order):
    records = np.frombuffer(content, np.uint8, offset=3600).reshape(len(order), -1)
    return content[:3600] + records[order].tobytes()


lines = st.builds(
    spread,
    st.sampled_from(["fixed", "rolling", "towed"]),
    st.integers(11, 16),
    st.integers(12, 16),
    st.sampled_from([0, 0.05, 0.15]),
    st.integers(0, 99),
)


@settings(max_examples=20)
@given(lines, st.sampled_from([1, 3, 5]))
def test_sorting_by_receiver_is_sorting_filtering_and_sorting_back(line, code):
    data, fields = line
    content, order = segy(data, code, **fields), np.argsort(fields["gx"], kind="stable")
    theirs, ours = io.BytesIO(), io.BytesIO()
    by_hand = filtered(reordered(content, order), key="gx", noise=theirs)
    assert filtered(content, "receiver", noise=ours) == reordered(by_hand, np.argsort(order))
    assert ours.getvalue() == reordered(theirs.getvalue(), np.argsort(order))
    assert np.abs(samples_of(ours.getvalue())).mean() > 5


@settings(max_examples=20)
@given(
    lines,
    st.lists(st.sampled_from(["shot", "receiver", "tracf"]), min_size=2, max_size=3),
    st.sampled_from([Limits(), Limits(fmax=60, tmin=0.01, taper=0.01)]),
    st.sampled_from([3, 5]),
)
def test_a_chain_is_its_passes_piped_in_float32(line, sorts, limits, code):
    data, fields = line
    piped = content = segy(data, code, **fields)
    control = {"limits": limits, "strength": 0.8, "floats": True}
    for sort in sorts:
        piped = filtered(piped, sort, **control)
    removed = io.BytesIO()
    assert filtered(content, sorts, [Lopsided()] * len(sorts), noise=removed, **control) == piped
    np.testing.assert_allclose(samples_of(removed.getvalue()), data - samples_of(piped), atol=1e-4)


def test_a_tmpdir_that_cannot_be_used_is_not_passed_over(monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    with pytest.raises(SfdlError, match="point TMPDIR at a disk with room"):
        spool_file()


def test_a_chain_rounds_whole_numbers_once():
    content = segy(np.full((6, 10), 100), 3)
    nibble = [lambda data, dt: np.full_like(data, 0.4)] * 2
    assert (samples_of(filtered(content, methods=nibble)) == 99).all()


@pytest.mark.parametrize("sorts", ["shot", "shot,receiver", "receiver,shot"])
def test_gathers_cut_into_runs_chain_and_sort_alike(sorts, monkeypatch):
    monkeypatch.setattr(driver, "run_lengths", lambda samples: (8, 1))
    data, fields = spread("fixed")
    content, (first, second) = segy(data, **fields), (sorts.split(",") * 2)[:2]
    assert filtered(content, sorts, [Lopsided()] * 2) == filtered(filtered(content, first), second)
    order = np.argsort(fields["gx"], kind="stable")
    by_hand = filtered(reordered(content, order), key="gx")
    assert filtered(content, "receiver") == reordered(by_hand, np.argsort(order))


@pytest.mark.parametrize("shape", [(6, 7), (2, 6, 7)])
def test_rsf_without_headers_swaps_axes_2_and_3(shape):
    cube = noise(*shape, SAMPLES)
    swapped = read_array(io.BytesIO(filtered(rsf(cube.swapaxes(-2, -3).copy()))))[0]
    output = read_array(io.BytesIO(filtered(rsf(cube), "offset")))[0]
    np.testing.assert_array_equal(output, swapped.swapaxes(-2, -3))


def test_offset_limits_follow_axis_2_through_the_swap():
    cube = noise(6, 7, SAMPLES)
    content = rsf(cube, "o2=100 d2=100 label2=Offset")
    output = samples_of(filtered(content, "offset", limits=Limits(offmax=350))).reshape(cube.shape)
    assert (output != cube).any(axis=(0, 2)).tolist() == [True] * 3 + [False] * 4


@pytest.mark.parametrize("sorts", [["receiver"], ["shot", "receiver"]])
@pytest.mark.parametrize(
    "choice", [Choice("gather", [range(3, 5)]), Choice("fldr", [range(103, 105)])]
)
def test_chosen_gathers_are_those_of_the_file(sorts, choice):
    data, fields = spread("rolling")
    content, methods = segy(data, **fields), [Lopsided()] * len(sorts)
    output = samples_of(filtered(content, sorts, methods, selection=Selection([choice])))
    chosen = np.isin(fields["fldr"], [103, 104])
    np.testing.assert_array_equal((output != data).any(axis=1), chosen)
    alone = filtered(content, sorts, methods, selection=Selection([choice], drop=True))
    np.testing.assert_array_equal(samples_of(alone), output[chosen])


def test_rsf_that_drops_gathers_has_the_axes_of_those_kept():
    few = Selection([Choice("gather", [range(2, 4)])], drop=True)
    output = filtered(rsf(noise(6, 7, SAMPLES)), "receiver", selection=few)
    assert read_array(io.BytesIO(output))[0].shape == (2, 7, SAMPLES)


class InProcess:
    def filter(self, divided, subtraction, pipeline):
        for job in divided:
            yield from jobs.perform(job, subtraction, pipeline)


@pytest.mark.parametrize("sorts", [["receiver"], ["shot", "shot"], ["shot", "receiver"]])
def test_workers_and_resuming_change_no_byte(sorts, tmp_path, monkeypatch):
    data, fields = spread("towed")
    source, calls = saved(segy(data, **fields), tmp_path), []

    class Stopping(Lopsided):
        def noise(self, panel):
            calls.append(panel)
            if len(calls) == stop:
                raise KeyboardInterrupt
            return super().noise(panel)

    stop, methods, kept = 0, [Stopping()] * len(sorts), tmp_path / "kept"
    expected, needed = filtered(source, sorts, methods), len(calls)
    monkeypatch.setattr(jobs, "_JOB_BYTES", 0)
    assert filtered(source, sorts, methods, cluster=InProcess()) == expected
    calls, stop = [], needed - 2
    with pytest.raises(KeyboardInterrupt):
        filtered(source, sorts, methods, checkpoint=kept)
    calls, stop = [], 0
    assert filtered(source, sorts, methods, checkpoint=kept, lanes=2) == expected
    assert len(calls) < needed / 2
    assert not list(tmp_path.glob("kept*"))


@pytest.mark.parametrize("call", ["posix_fallocate", "pwrite"])
def test_a_full_tmpdir_is_one_line_and_leaves_nothing(call, run, folder, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    (spools := folder / "tmp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(spools))
    monkeypatch.setattr(os, call, full, raising=False)
    data, fields = spread("fixed")
    command = "sfbaseline method=lowcut sort=receiver out=out.sgy"
    said = run(command, stdin=segy(data, **fields), fails="point TMPDIR at a disk with room").stderr
    assert len(said.splitlines()) == 1
    assert [path.name for path in folder.rglob("*")] == ["tmp"]


def test_a_failure_in_an_early_pass_is_the_chains():
    with pytest.raises(SfdlError, match="not finite"):
        filtered(rsf(noise(6, 7, SAMPLES)), methods=[lambda data, dt: data * np.nan, Lopsided()])


def test_python_gives_what_a_file_gives(tmp_path):
    data, fields = spread("towed", missing=0.1)
    content, summary = segy(data, **fields), {}
    expected = samples_of(filtered(content, "shot,receiver", [Lopsided()] * 2))
    gathers, dt = sfdl.read(saved(content, tmp_path))
    asked = {"model": [Lopsided()] * 2, "sort": ["shot", "receiver"]}
    result = sfdl.denoise(gathers, dt, summary=summary, **asked)
    np.testing.assert_array_equal(np.concatenate(result), expected)
    assert result.headers[2]["gx"].tolist() == fields["gx"][fields["fldr"] == 103].tolist()
    columns = [dict(each) for each in gathers.headers]
    result = sfdl.denoise(list(gathers), dt, headers=columns, **asked)
    np.testing.assert_array_equal(np.concatenate(result), expected)
    assert summary["share_removed"] == pytest.approx(
        ((data - expected) ** 2).sum() / (data**2).sum()
    )
    assert [each["grouping"] for each in summary["passes"]] == ["array", "receiver"]
