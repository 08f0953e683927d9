"""The benchmark's figures, for filters whose effect is known."""

import numpy as np
import pytest
from scipy.io import savemat

from benchmarks.public import line, records, speed, viking
from benchmarks.public.__main__ import main
from benchmarks.public.shots import ORDER, Shot, filter_shots
from benchmarks.public.table import markdown
from sfdl.errors import SfdlError
from sfdl.io.rsf.reader import read_array
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, set_field
from sfdl.methods.shipped.recipes import RECIPES


def hiss(number, traces=24, samples=400, dt=0.004):
    headers = np.zeros((traces, TRACE_HEADER_BYTES), np.uint8)
    set_field(headers, "fldr", ORDER, number)
    data = np.random.default_rng(number).standard_normal((traces, samples), np.float32)
    return Shot(headers, data, dt)


def scaled_by(factor):
    return lambda shots: [shot.holding(factor * shot.data) for shot in shots]


def test_shots_of_any_length_pass_through_a_program_and_come_back_in_place():
    shots = [hiss(1, 5, 60), hiss(2, 7, 90), hiss(3, 3, 40)]
    back = filter_shots("sfbaseline method=lowcut strength=0", shots)
    assert [shot.data.tolist() for shot in back] == [shot.data.tolist() for shot in shots]


@pytest.mark.parametrize(
    ("command", "message"), [("false | cat", "status 1"), ("head -c 100", "must write SU")]
)
def test_a_broken_filter_is_not_scored(command, message):
    with pytest.raises(SfdlError, match=message):
        filter_shots(command, [hiss(1)])


def test_raw_records_show_what_is_kept_and_what_is_removed():
    shots = [hiss(1), hiss(2, dt=0.002), hiss(3)]
    shots[0].data[9] *= 10

    def turn_down(given):
        assert len({shot.dt for shot in given}) == 1
        return [s.holding(s.data * (0.8 if s.dt == 0.002 else 0.5)) for s in given]

    unfiltered, filtered = (records.score(shots, each) for each in (scaled_by(1), turn_down))
    assert list(unfiltered.values()) == pytest.approx([100] * 4 + [0, 0, 0, 20], abs=0.6)
    assert list(filtered.values()) == pytest.approx([50] * 4 + [0, 0, 25, 14], abs=0.6)
    assert list(records.score(shots[:2], turn_down).values())[:2] == pytest.approx([65, 50])


def test_a_trace_mix_invents_events_and_loses_the_steep_ones():
    def mix(shots):
        return [s.holding(sum(np.roll(s.data, n, axis=0) for n in range(-2, 3)) / 5) for s in shots]

    shot = hiss(1)
    shot.data[9] *= 3
    figures = records.score([shot], mix)
    assert figures["Invented, %: mean"] > 90
    assert figures["Steep, % kept: median"] < figures["Planted, % kept: median"] - 20


def test_speed_leaves_out_the_start_up(monkeypatch):
    clock = [0.0]

    def slow(shots):
        clock[0] += 7 + sum(shot.data.size for shot in shots) / 50_000

    monkeypatch.setattr(speed, "processor_seconds", lambda: clock[0])
    assert list(speed.score([hiss(1)], slow).values()) == pytest.approx([0.05])


def test_madagascars_filter_is_timed_on_rsf_if_it_is_installed(folder, monkeypatch):
    monkeypatch.setenv("RSFROOT", str(folder))
    assert speed.madagascars_fxdecon() is None
    (folder / "bin").mkdir()
    (folder / "bin/sffxdecon").write_text("#!/bin/sh\ntee seen.rsf\n")
    (folder / "bin/sffxdecon").chmod(0o755)
    speed.madagascars_fxdecon()([hiss(1), hiss(2)])
    data, header = read_array(folder / "seen.rsf")
    assert (data.shape, header.axis(1).d) == ((2, 24, 400), 0.004)


def test_the_table_says_where_we_lose():
    columns = "Invented, %", "Stack, % kept", "Swell, dB"
    figures = {"cat": (0, 100, 6), "tfd": (0, 95, 20), "sfdenoise": (2, 99, 20)}
    text = markdown({name: dict(zip(columns, row, strict=True)) for name, row in figures.items()})
    assert "| `tfd` | **0.0** | 95.0 | 20.0 |\n| `sfdenoise` | 2.0 | **99.0** | 20.0 |" in text
    assert text.endswith("`sfdenoise` loses to a classical filter in: Invented, %.")


def test_a_loud_trace_counts_no_more_than_the_rest():
    shot = hiss(1, traces=10)
    shot.data[:] = np.sign(shot.data)
    shot.data[0] *= 1000
    after = shot.holding(shot.data * (np.arange(10) != 0)[:, None])
    assert records.percent_removed(shot, after) == pytest.approx(10)


@pytest.fixture
def land_line(folder):
    """Flat layers under a fixed spread: noisy shots from a MATLAB file, and their signal."""
    rng, times = np.random.default_rng(0), 0.004 * np.arange(750)
    source, receiver = np.repeat(440 * np.arange(16), 33), np.tile(220 * np.arange(33), 16)
    offsets, signal = receiver - source, 0
    for start, velocity in line.FEET_A_SECOND.items():
        phase = (25 * np.pi * (times - np.hypot(start, offsets / velocity)[:, None])) ** 2
        signal = signal + (1 - 2 * phase) * np.exp(-phase)
    fields = {"fldr": 1 + source // 440, "cdp": 202 + (source + receiver) // 220}
    fields |= {"offset": offsets, "sx": source, "gx": receiver, "dt": np.full(len(source), 4000)}
    noisy = signal + 0.3 * rng.standard_normal(signal.shape)
    savemat("line.mat", {"D": noisy.T, "H": np.rec.fromarrays([*fields.values()], names=[*fields])})
    return line.load([folder / "line.mat"]), signal.reshape(16, 33, -1)


def test_the_lines_headers_are_rebuilt(land_line):
    shots, _ = land_line
    assert (len(shots), shots[1].data.shape, shots[1].dt) == (16, (33, 750), 0.004)
    expected = {"tracl": 34, "fldr": 2, "tracf": 1, "cdp": 204, "offset": -440, "trid": 1}
    assert {name: shots[1].field(name)[0] for name in expected} == expected


def test_the_stack_tells_lost_signal_from_removed_noise(land_line):
    shots, signal = land_line

    def halve_the_noise(given):
        return [s.holding((s.data + signal[s.field("fldr")[0] - 1]) / 2) for s in given]

    kept, raw_db = line.score(shots, scaled_by(1)).values()
    assert kept == pytest.approx(100)
    assert list(line.score(shots, scaled_by(0.5)).values()) == pytest.approx([50, raw_db])
    kept, better_db = line.score(shots, halve_the_noise).values()
    assert kept == pytest.approx(100, abs=3)
    # Not quite 6 dB, as the halves' folds differ and that counts as noise.
    assert 4.5 < better_db - raw_db < 6.1


def test_added_noise_starts_at_6_db_and_has_seeds_of_its_own():
    figures = viking.score([hiss(1), hiss(2)], scaled_by(1))
    assert list(figures.values()) == pytest.approx([6.02] * 3, abs=0.01)
    seeds = {noise.seed for noise in viking.NOISES.values()}
    assert not seeds & {recipe.seed for recipe in RECIPES.values()}


def test_the_table_for_the_public_records(shared, folder, capsys):
    main(
        [
            "cat",
            "--sections",
            "records,line,viking",
            "--from",
            str(shared / "data"),
            "--cache",
            str(folder),
        ]
    )
    row = capsys.readouterr().out.splitlines()[-1]
    assert row == f"| No filter |{' 100.0 |' * 4}{' 0.0 |' * 3} 9.3 | 100.0 | 4.5 |{' 6.0 |' * 3}"


def test_a_failure_is_one_line(folder):
    with pytest.raises(SystemExit, match=r"benchmark: nothing in \. has the checksum of viking"):
        main(["--sections", "viking", "--from", ".", "--cache", "cache"])
