"""One wavefield on the ground, and the ways in which files lay it out."""

import io
from dataclasses import dataclass, field

import numpy as np
from seismic_files import open_gathers, rsf, segy, su

from sfdl.filtering.driver import filter_gathers
from sfdl.io.segy.fields import headers_to_table

DT = 0.004


def wavefield(traces=24, samples=160, seed=0):
    """Three dipping 20 Hz events, which keep clear of both ends of the record."""
    random = np.random.default_rng(seed)
    times, places = np.arange(samples), np.linspace(-1, 1, traces)[:, None]
    data = np.zeros((traces, samples))
    for centre in (0.35, 0.5, 0.65):
        dip = random.uniform(-1, 1) * min(0.4 * traces, 0.1 * samples)
        phase = np.square(np.pi * 20 * DT * (times - centre * samples - dip * places))
        data += random.choice([-1, 1]) * (1 - 2 * phase) * np.exp(-phase)
    return (data / data.std()).astype(np.float32)


@dataclass
class Record:
    """Traces and their header fields."""

    data: np.ndarray
    fields: dict = field(default_factory=dict)

    def __getitem__(self, rows):
        count = len(self.data)
        fields = {name: np.broadcast_to(each, count)[rows] for name, each in self.fields.items()}
        return Record(self.data[rows], fields)

    def but(self, data=None, **fields):
        return Record(self.data if data is None else data, self.fields | fields)

    def segy(self, code=5, **settings):
        return segy(self.data, code, **settings, **self.fields)

    def su(self):
        return su(self.data, **self.fields)

    def rsf(self, folder):
        """As sfsegyread leaves it: all traces on axis 2, and their headers in head=."""
        headers = np.frombuffer(su(self.data[:, :1], ">", **self.fields), np.uint8)
        table = headers_to_table(headers.reshape(len(self.data), -1), ">")
        (folder / "tfile.rsf").write_bytes(rsf(table, data_format="native_int"))
        start = np.ravel(self.fields.get("delrt", 0))[0] / 1000
        return rsf(self.data.astype(np.float32), f"o1={start} head={folder / 'tfile.rsf'}")


def shot(lines=1, sensors=(1,), traces=24, samples=160, seed=0, heading=0.0):
    """A shot in plain order: sensor by sensor, line by line, each its own wavefield."""
    panels = len(sensors) * lines
    data = np.concatenate([wavefield(traces, samples, seed + each) for each in range(panels)])
    codes, line, station = np.indices((len(sensors), lines, traces)).reshape(3, -1)
    points = (25 * (station - traces // 3) + 1j * (60 + 150 * line)) * np.exp(1j * heading)
    fields = {"fldr": 1, "tracf": np.arange(len(data)) + 1, "trid": np.array(sensors)[codes]}
    ground = {"gx": np.rint(points.real), "gy": np.rint(points.imag), "offset": np.abs(points)}
    return Record(data, fields | ground)


def filtered(content, estimator, **options):
    """The file that the driver writes."""
    filter_gathers(open_gathers(content, **options), output := io.BytesIO(), estimator)
    return output.getvalue()


def across(data, dt):
    """Noise as a trace's difference from its neighbours, which any wrong neighbour upsets."""
    padded = np.pad(data, ((1, 1), (0, 0)), mode="edge")
    return data - (padded[2:] + padded[:-2] + 2 * data) / 4
