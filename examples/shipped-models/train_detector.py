"""Make the shipped detector of swell and erratic noise, from simulated gathers alone.

python train_detector.py detector.rsf
"""

import argparse
from collections.abc import Iterator

import numpy as np

from sfdl.methods.detection.learning import Example, make_example, score_detector, train_detector
from sfdl.nets.model import new_model
from sfdl.synth.field.records import Signals, simulate_record
from sfdl.synth.noise import simulate_noise
from sfdl.synth.noise_boxes import noise_boxes
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.training.loop import Schedule

DT = 0.004
TRACES = 96
RECORD_SAMPLES = (256, 384, 512, 608, 608, 768, 768, 768, 1024, 1280, 1536, 2048)
USES_OF_A_SURVEY = 8
TRAINING_SEED, TEST_SEED = 1, 2
SIGNALS = Signals(
    {"marine": 0.6, "land": 0.25, "stack": 0.1, "corrected": 0.05}, 0.1, scattered=0.3
)


def background(shot: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A shot as it is recorded on a calm day. Nothing that is added here gets a box."""
    shot = shot * np.exp(rng.uniform(-3, 0.5) * np.linspace(0, 1, shot.shape[1], dtype="f4"))
    shot /= shot.std()
    faults = np.ones((TRACES, 1), np.float32)  # weak and reversed channels
    if rng.random() < 0.35:
        faults[rng.integers(TRACES, size=2)] = rng.choice([-1, 0.01, 0.05, 0.3, 0.6], (2, 1))
    shot *= faults
    if rng.random() < 0.7:
        ambient = simulate_noise(str(rng.choice(["bandpass", "ambient"])), shot.shape, DT, rng)
        ambient /= ambient.std(axis=1, keepdims=True) ** 0.75
        along_spread = smooth_field(rng, (TRACES,), (log_uniform(rng, 1, 30),))
        ambient *= np.exp(rng.uniform(0, 0.2) * along_spread)[:, None]
        shot += log_uniform(rng, 0.001, 0.1) * ambient * np.abs(faults) ** rng.random()
    if rng.random() < 0.12:
        kind = str(rng.choice(["groundroll", "linear", "interference"]))
        shot += log_uniform(rng, 0.03, 1) * simulate_noise(kind, shot.shape, DT, rng)
    if rng.random() < 0.1:  # a mute
        first_times = np.linspace(*rng.uniform(-0.1, 0.5, 2), TRACES)[:, None]
        shot *= np.linspace(0, 1, shot.shape[1]) > first_times
    if rng.random() < 0.15:  # padding
        shot[:, int(shot.shape[1] * rng.uniform(0.88, 1)) :] = 0
    if rng.random() < 0.1:  # a short spread
        shot = shot[: int(log_uniform(rng, 4, 64))]
    return shot[:: rng.choice([-1, 1])]


def added_noise(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Swell, erratic noise, both or none; strong, or just enough to show at the record's end."""
    kinds = [[], ["swell"], ["erratic"], ["swell", "erratic"]][
        rng.choice(4, p=[0.15, 0.55, 0.18, 0.12])
    ]
    noise = np.zeros_like(signal)
    for kind in kinds:
        level = signal.std() / log_uniform(rng, 0.7, 20)
        if rng.random() < 0.35:
            late = signal[:, -signal.shape[1] // 4 :]
            level = min(level, max(late.std(), 0.003 * signal.std()) * log_uniform(rng, 0.4, 3))
        noise += level * simulate_noise(kind, signal.shape, DT, rng)
    return noise * (signal != 0)


def simulated_examples(surveys: int, uses: int, seed: int) -> Iterator[Example]:
    """One shot from each survey, `uses` times with other noise."""
    for survey in range(surveys):
        rng = np.random.default_rng([seed, survey])
        shape = TRACES, RECORD_SAMPLES[survey % len(RECORD_SAMPLES)]
        shot = simulate_record(SIGNALS, shape, DT, rng)
        for _ in range(uses):
            signal = background(shot, rng)
            noise = added_noise(signal, rng)
            if example := make_example(signal + noise, DT, DT, noise_boxes(noise, signal, DT)):
                yield example


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="the file to write")
    parser.add_argument("--surveys", type=int, default=420)
    parser.add_argument("--steps", type=int, default=1200)
    arguments = parser.parse_args()

    model = new_model("detector", DT)
    examples = list(simulated_examples(arguments.surveys, USES_OF_A_SURVEY, TRAINING_SEED))
    train_detector(model, examples, Schedule(steps=arguments.steps, learning_rate=5e-3))
    model.save(arguments.model, packed=True)
    unseen = list(simulated_examples(min(arguments.surveys, 300), 1, TEST_SEED))
    print(f"on {len(unseen)} unseen surveys: {score_detector(model, unseen)}")


if __name__ == "__main__":
    main()
