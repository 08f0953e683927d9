import re

import numpy as np
import pytest
from seismic_files import rsf, samples_of

from sfdl.io.rsf.reader import read_array
from sfdl.numerics import rms
from sfdl.qc.metrics import snr_db


@pytest.fixture(scope="module")
def flow(run_anywhere, tmp_path_factory):
    """The files of the flow up to synthetic.rsf, on a line with swell on every second shot."""
    folder = tmp_path_factory.mktemp("flow")

    def step(source, command, target, **files):
        named = (f"{key}={folder / name}" for key, name in files.items())
        stdin = folder / source if source else b""
        outcome = run_anywhere(command, *named, stdin=stdin, stdout=folder / target)
        (folder / f"{target}.log").write_text(outcome.stderr)

    step(None, "sfsynthshots n1=384 n2=48 n3=12 to=segy seed=4", "truth.sgy")
    step("truth.sgy", "sfaddnoise snr=1 share=0.5", "shots.sgy", boxes="noise.csv")
    for kind in "clean", "noisy":
        step("shots.sgy", f"sfpatch size=96,24 class={kind}", f"{kind}.rsf", boxes="noise.csv")
    step("clean.rsf", "sfsntrain width=8", "snt.rsf", noisy="noisy.rsf")
    transfer = "sfnoisetransfer steps=30 transfers=24"
    step("clean.rsf", transfer, "synthetic.rsf", noisy="noisy.rsf", model="snt.rsf")
    return folder


def shots_of(source):
    return samples_of(source).reshape(12, 48, 384)


def real_noise(flow):
    return samples_of(flow / "shots.sgy") - samples_of(flow / "truth.sgy")


def mean_frequency(traces):
    windows = traces.reshape(-1, 96) * np.hanning(96)
    return np.average(np.fft.rfftfreq(96), weights=(abs(np.fft.rfft(windows)) ** 2).sum(0))


def test_the_backbone_tells_held_out_patches_apart(flow):
    assert float(re.search(r"accuracy (\S+):", (flow / "snt.rsf.log").read_text())[1]) > 0.75


def test_synthetic_patches_are_the_clean_ones_with_noise_like_the_real(flow):
    clean, synthetic = (read_array(flow / name)[0] for name in ("clean.rsf", "synthetic.rsf"))
    made, real = synthetic - clean, real_noise(flow)
    assert rms(made) > 0.5 * rms(real)
    assert abs(np.corrcoef(made.flat, clean.flat)[0, 1]) < 0.05
    assert mean_frequency(made) == pytest.approx(mean_frequency(real), rel=0.3)
    assert mean_frequency(made) < 0.5 * mean_frequency(clean)


def test_the_whole_flow_lowers_the_noise_and_spares_clean_shots(run, flow):
    files = f"clean={flow / 'clean.rsf'}", f"noisy={flow / 'noisy.rsf'}"
    training = "sfsndtrain steps=200 rounds=2 width=16"
    run(training, *files, stdin=flow / "synthetic.rsf", stdout="snd.rsf")
    patches = run("sfpatch size=192,48", stdin=flow / "shots.sgy").stdout
    patches = run("sfdenoise model=snd.rsf", stdin=patches).stdout
    merged = run("sfmerge", f"like={flow / 'shots.sgy'}", stdin=patches).stdout
    truth, shots, denoised = map(shots_of, (flow / "truth.sgy", flow / "shots.sgy", merged))
    assert snr_db(truth[1::2], denoised[1::2]) > snr_db(truth[1::2], shots[1::2]) + 8
    assert snr_db(truth[::2], denoised[::2]) > 25


def test_noise_in_the_signals_band_goes_only_with_the_transfer_switched_on(run):
    run("sfsynthshots n1=192 n2=48 n3=6 seed=4", stdout="truth.rsf")
    run("sfaddnoise type=bandpass band=10,70 snr=1", stdin="truth.rsf", stdout="noisy.rsf")
    run("sfsynthshots n1=192 n2=48 n3=6 seed=5", stdout="clean.rsf")
    inputs = "noisy=noisy.rsf size=96,24"
    run(f"sfsntrain {inputs} width=8", stdin="clean.rsf", stdout="snt.rsf")

    def score(steps):
        pairs = run(f"sfnoisetransfer {inputs} model=snt.rsf steps={steps}", stdin="clean.rsf")
        training = "sfsndtrain clean=clean.rsf size=96,24 steps=100 width=16"
        run(training, stdin=pairs.stdout, stdout="snd.rsf")
        run("sfdenoise model=snd.rsf", stdin="noisy.rsf", stdout="out.rsf")
        return snr_db(read_array("truth.rsf")[0], read_array("out.rsf")[0])

    assert score(0) < 1.2 < score(40)  # the input scores 0


def transfer(run, flow, *words, **options):
    files = f"noisy={flow / 'noisy.rsf'}", f"model={flow / 'snt.rsf'}"
    options.setdefault("stdin", flow / "clean.rsf")
    return run("sfnoisetransfer steps=3 transfers=2", *files, *words, **options)


def test_tuning_reports_its_trials_and_uses_the_best(run, flow):
    report = transfer(run, flow, "tune=y", "start=clean", stdout="tuned.rsf").stderr
    *trials, best = re.findall(r"(weights=\S+): distance (\S+) to clean, (\S+) to noisy", report)
    costs = [float(noisy) + float(clean) / 2 for _, clean, noisy in trials]
    assert len(set(costs)) >= 7
    assert costs[trials.index(best)] == pytest.approx(min(costs), abs=2e-3)
    transfer(run, flow, best[0], "start=clean", stdout="given.rsf")
    assert np.array_equal(read_array("tuned.rsf")[0], read_array("given.rsf")[0])


def test_whole_gathers_are_cut_into_patches(run, flow):
    transfer(run, flow, "size=96,24", stdin=flow / "truth.sgy", stdout="made.rsf")
    assert read_array("made.rsf")[0].shape == (12 * 2 * 4, 24, 96)


def test_mistakes_get_one_clear_line(run, flow):
    patches = np.ones((3, 24, 96), np.float32)
    transfer(run, flow, "weights=5*0", fails="not all 0")
    transfer(run, flow, f"model={flow / 'clean.rsf'}", fails="model")
    transfer(run, flow, stdin=rsf(patches, "d1=0.002"), fails="resample one of them")
    transfer(run, flow, stdin=rsf(patches[..., :50], "d1=0.004"), fails="cut both with size=50,24")
    noisy = f"noisy={flow / 'noisy.rsf'}"
    run("sfsntrain", noisy, stdin=rsf(patches[:1], "d1=0.004"), fails="needs two of each")
