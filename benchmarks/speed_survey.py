"""Write a SEG-Y line for the speed benchmark: a few simulated shots over and over, with swell.

python benchmarks/speed_survey.py SHOTS ibm32|float32 MILLISECONDS > line.sgy
"""

import sys
from itertools import cycle

import numpy as np
from speed import SAMPLES, TRACES

from sfdl.io.samples import SampleFormat
from sfdl.io.segy.fields import set_field
from sfdl.io.segy.new_tape import blank_headers, open_new_tape
from sfdl.synth.noise import scale_noise, simulate_noise
from sfdl.synth.shots import simulate_shots

DISTINCT_SHOTS = 4


def main(shots: int, sample_format: str, dt: float) -> None:
    """Neighbours are alike but never equal, as on a real line: a filter may treat those apart."""
    rng, count = np.random.default_rng(0), min(shots, DISTINCT_SHOTS)
    signals = [shot.data for shot in simulate_shots(count, TRACES, SAMPLES, dt)]
    noise = scale_noise(simulate_noise("swell", (TRACES, SAMPLES), dt, rng), signals[0], snr=3)
    there_and_back = cycle(signals + signals[-2:0:-1])
    samples = SampleFormat(sample_format, ">")
    with open_new_tape(sys.stdout.buffer, "segy", SAMPLES, dt, samples) as writer:
        headers = blank_headers(writer.layout, dt, 0, TRACES)
        set_field(headers, "offset", ">", 150 + 12.5 * np.arange(TRACES))
        for shot in range(shots):
            set_field(headers, "fldr", ">", shot + 1)
            data = next(there_and_back) + np.roll(noise, rng.integers(SAMPLES), axis=1)
            writer.write_records(writer.layout.encode(data, headers)[0])


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], int(sys.argv[3]) / 1000)
