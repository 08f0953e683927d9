"""The manual's benchmark commands run to their tables, on inputs far too small to mean anything."""

import importlib
import re
import shlex
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
FEW_SETTINGS = {"lowcut": {"fmin": [3, 16]}, "tfd": {"threshold": [2]}}


@pytest.fixture
def script(run, monkeypatch, capsys):
    """Call a script's `main`, and return the cells of its table. sfdl's programs run in-process."""
    monkeypatch.syspath_prepend(BENCHMARKS)

    def in_this_process(bench, command, **files):
        quoted = {name: shlex.quote(str(path.resolve())) for name, path in files.items()}
        with monkeypatch.context() as inside:
            inside.chdir(bench.folder)
            for line in command.format(**quoted).removeprefix("set -e").strip().splitlines():
                _, source, name, *words, _, target = shlex.split(line)
                words += ["steps=2"] * ("train" in name or name == "sfautodenoise")
                run(name, *words, stdin=source, stdout=target)
        return 0.0

    monkeypatch.setattr("runs.Workbench.run", in_this_process)
    monkeypatch.setattr("baselines.GRID", FEW_SETTINGS)

    def table_of(command):
        name, *words = shlex.split(command)
        monkeypatch.setattr(sys, "argv", [name, *words])
        importlib.import_module(name).main()
        table_of.printed = capsys.readouterr().out
        rows = [line for line in table_of.printed.splitlines() if line.startswith("| ")]
        return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows[1:]]

    return table_of


@pytest.fixture
def cases(run):
    Path("cases/swell").mkdir(parents=True)
    for name, seed in {"truth": 1, "clean": 2}.items():
        run(f"sfsynthshots n1=256 n2=32 n3=2 seed={seed}", stdout=f"cases/swell/{name}.rsf")
    run(
        "sfaddnoise type=swell snr=1", stdin="cases/swell/truth.rsf", stdout="cases/swell/noisy.rsf"
    )


def test_quality_scores_every_usual_method(script, cases):
    rows = script("quality cases --modes strong")
    assert [row[1] for row in rows] == ["baseline", "shipped", "adapted", "unaided"]
    assert min(float(row[3]) for row in rows) > 3  # The input scores 0 dB.


def test_quality_scores_blind_training(script, cases):
    ((case, method, _, snr_db, *_),) = script("quality cases swell --methods blind")
    assert (case, method) == ("swell", "blind")
    assert re.fullmatch(r"-?\d+\.\d\d", snr_db)


def test_tuning_on_the_truth_never_scores_less_than_the_defaults(script, cases):
    rows = script("baselines cases")
    assert len(rows) == len(FEW_SETTINGS)
    assert all(float(tuned) >= float(plain) > 0 for _, plain, tuned, _ in rows)


def test_safety_scores_a_model_before_and_after_adapting(script, run):
    run("sfsynthshots n1=256 n2=32 n3=1 to=su", stdout="ozdata.27.su")
    ((case, shipped, adapted),) = script("safety . single-gather")
    assert case == "single-gather"
    assert float(adapted) == pytest.approx(float(shipped), abs=1)


def test_sorting_finds_the_same_traces_in_either_order(script):
    size = "--gigabytes 0.0005 --channels 24 --samples 128"
    rows = script(f"sorting {size} --filter 'sfbaseline method=tfd'")
    assert [row[1] for row in rows] == ["key=gx", "sort=receiver"]
    assert re.search(r" 0 of \d{3} traces differ", script.printed)


def test_speed_is_set_beside_madagascars_filter(shell, folder):
    (rival := folder / "bin/sffxdecon").parent.mkdir()
    rival.write_text("#!/bin/sh\ncat\n")
    rival.chmod(0o755)
    brief = "--gigabytes 0.01 --conditions 4ms --no-yardsticks"
    command = f"RSFROOT=. python '{BENCHMARKS}/speed.py' denoise --repeats 1 {brief}"
    assert re.search(r"sfdenoise, 4ms .* [\d.]+ times sffxdecon", shell(command).text)


def test_tuning_on_the_public_records_prints_a_command(shared, folder, monkeypatch, capsys):
    from benchmarks.public import tuning

    monkeypatch.setitem(tuning.GRID, "lowcut", {"fmin": [12]})
    words = ["lowcut", "--from", str(shared / "data"), "--cache", "cache"]
    monkeypatch.setattr(sys, "argv", ["tuning", *words])
    tuning.main()
    assert re.match(r"sfbaseline method=lowcut.* # [\d.]+ dB", capsys.readouterr().out)
