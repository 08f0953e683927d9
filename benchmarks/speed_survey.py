"""Write a SEG-Y line for the speed benchmark: one simulated noisy shot, repeated and renumbered.

python benchmarks/speed_survey.py SHOTS ibm32|float32 > line.sgy
"""

import sys

import numpy as np
from speed import SAMPLES, TRACES

from sfdl.io.samples import SampleFormat
from sfdl.io.segy.fields import set_field
from sfdl.io.segy.new_tape import blank_headers, open_new_tape
from sfdl.synth.noise import scale_noise, simulate_noise
from sfdl.synth.shots import simulate_shots

# The default model's own interval. At a finer one the network would see fewer samples.
DT = 0.004


def main(shots: int, sample_format: str) -> None:
    signal = next(simulate_shots(1, TRACES, SAMPLES, DT)).data
    noise = simulate_noise("swell", signal.shape, DT, np.random.default_rng(0))
    data = signal + scale_noise(noise, signal, snr=3)
    samples = SampleFormat(sample_format, ">")
    with open_new_tape(sys.stdout.buffer, "segy", SAMPLES, DT, samples) as writer:
        records, _ = writer.layout.encode(data, blank_headers(writer.layout, DT, 0, TRACES))
        set_field(records, "offset", ">", 150 + 12.5 * np.arange(TRACES))
        for shot in range(shots):
            set_field(records, "fldr", ">", shot + 1)
            writer.write_records(records)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
