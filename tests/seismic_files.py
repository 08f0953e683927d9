"""Small SEG-Y, SU and RSF files, built byte by byte without sfdl's own writers."""

import io
import math
import struct

import numpy as np

from sfdl.gathers.reader import GatherReader
from sfdl.io.traces import ReadOptions

CODES = (1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16)
_STRUCT = {2: "i", 3: "h", 5: "f", 6: "d", 8: "b", 9: "q", 10: "I", 11: "H", 12: "Q", 16: "B"}
_FIELDS = {
    "fldr": (9, "i"),
    "tracf": (13, "i"),
    "cdp": (21, "i"),
    "trid": (29, "h"),
    "offset": (37, "i"),
    "scalco": (71, "h"),
    "sx": (73, "i"),
    "sy": (77, "i"),
    "gx": (81, "i"),
    "gy": (85, "i"),
    "counit": (89, "h"),
    "tstat": (103, "h"),
    "delrt": (109, "h"),
    "ns": (115, "H"),
    "dt": (117, "H"),
    "trwf": (169, "h"),
    "d1": (181, "f"),
    "f1": (185, "f"),
    "iline": (189, "i"),
    "xline": (193, "i"),
    "shnum": (197, "i"),
    "unscale": (201, "f"),
    "tscalar": (215, "h"),
    "byte221": (221, "i"),
    "byte225": (225, "i"),
    "byte233": (233, "i"),
}


def ramp(traces=6, samples=10):
    """Whole numbers from 1 to 100, which every sample format holds."""
    return (np.arange(traces * samples).reshape(traces, samples) * 7 % 100 + 1).astype(np.float32)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def ibm_word(value):
    if value == 0:
        return 0
    exponent = -(-math.frexp(value)[1] // 4)
    return (value < 0) << 31 | (exponent + 64) << 24 | int(abs(value) / 16.0**exponent * 2**24)


def pack_samples(trace, code, order):
    values = np.asarray(trace).tolist()
    if code == 1:
        return struct.pack(f"{order}{len(values)}I", *map(ibm_word, values))
    if code in (7, 15):
        endian = "big" if order == ">" else "little"
        return b"".join(int(value).to_bytes(3, endian, signed=code == 7) for value in values)
    values = values if code in (5, 6) else map(int, values)
    return struct.pack(f"{order}{len(trace)}{_STRUCT[code]}", *values)


def su(data, order="<", code=5, extension=b"", **fields):
    """Traces with their headers. A field is one value, or one for each trace."""
    records = []
    for row, trace in enumerate(data):
        header = bytearray(240)
        for name, values in {"ns": len(trace) % 2**16, "dt": 4000, **fields}.items():
            byte, kind = _FIELDS[name]
            value = values[row] if np.ndim(values) else values
            struct.pack_into(order + kind, header, byte - 1, value if kind == "f" else int(value))
        records += [header, extension, pack_samples(trace, code, order)]
    return b"".join(records)


def stanza(text, encoding="ascii"):
    return text.ljust(3200).encode(encoding)


def segy(data, code=5, order=">", *, revision=1, text="cp037", binary=(), extended=b"", **fields):
    """A SEG-Y file. `binary` lists (first byte, struct code, value) for the binary header."""
    header = bytearray(stanza("C 1 A TEST FILE WITH n1=3 IN ITS TEXT", text) + bytes(400))
    standard = [(3217, "H", 4000), (3221, "H", len(data[0]) % 2**16), (3225, "h", code)]
    for byte, kind, value in [*standard, (3501, "B", revision), *binary]:
        struct.pack_into(order + kind, header, byte - 1, value)
    return bytes(header) + extended + su(data, order, code, **fields)


def rsf(data, keys="", data_format="native_float", samples=None):
    """A packed RSF file; `samples` replaces the array's own bytes."""
    axes = " ".join(f"n{number}={n}" for number, n in enumerate(reversed(data.shape), 1))
    header = f'{axes} d1=0.004 data_format="{data_format}"\n{keys}\nin="stdin"\n\n\f\f\4'
    return header.encode() + (data.tobytes() if samples is None else samples)


def open_gathers(source, **options):
    """Bytes are read as a pipe is, with no size and no going back."""
    source = io.BytesIO(source) if isinstance(source, bytes) else source
    return GatherReader(source, ReadOptions(**options))


def samples_of(source, **options):
    with open_gathers(source, **options) as reader:
        return np.concatenate([gather.data for gather in reader])


def saved(content, folder):
    (folder / "input").write_bytes(content)
    return folder / "input"


def seg2(data, order="<", units="METERS", **keywords):
    """A SEG-2 file of 32-bit integers. A keyword is one value, or a list for the traces."""

    def strings(pairs):
        texts = [f"{key} {value}\0".encode() for key, value in pairs.items()]
        block = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts)
        return block + bytes(4 - len(block) % 4 + 4)

    body = strings(
        {"ACQUISITION_DATE": "7/MAR/2018", "ACQUISITION_TIME": "3:12:45", "UNITS": units}
    )
    pointers = []
    for row, trace in enumerate(data):
        own = {key: each[row] if isinstance(each, list) else each for key, each in keywords.items()}
        text = strings({"SAMPLE_INTERVAL": 0.00025, **own})
        pointers.append(32 + 4 * len(data) + len(body))
        sizes = struct.pack(order + "HHIIB", 0x4422, 32 + len(text), 4 * len(trace), len(trace), 2)
        body += sizes.ljust(32, b"\0") + text + trace.astype(order + "i4").tobytes()
    start = struct.pack(order + "4H6B", 0x3A55, 1, 4 * len(data), len(data), 1, 0, 0, 1, 10, 0)
    return start.ljust(32, b"\0") + struct.pack(f"{order}{len(data)}I", *pointers) + body
