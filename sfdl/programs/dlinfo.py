"""sfdlinfo: describe any stream or model."""

import json
from typing import Any

from sfdl.gathers.summary import summarise
from sfdl.io.detect import open_any
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import named_files, parameter, program


@program(
    "sfdlinfo",
    usage="sfdlinfo [report=json] < input\nsfdlinfo file ...",
    example="""
        < shots.sgy sfdlinfo
        sfdlinfo snd.rsf shots.sgy report=json
    """,
    many_inputs=True,
)
@parameter("report", ["text", "json"], "text", help="For people, or for programs.")
@options.reading
def main(report: str) -> None:
    """Describe an RSF, SEG-Y or SU file, or a model.

    Reads the whole input, as every other program would, and prints its format, size, sample
    interval, amplitudes and how its traces are grouped into gathers. Amplitudes leave out NaN and
    Inf, which are counted. For a model it verifies the checksum and prints the network, its
    settings and its number of parameters.
    """
    inputs, reports = named_files().inputs or [streams.stdin()], []
    for source in inputs:
        with open_any(source, streams.read_options()) as reader:
            facts = ({"file": reader.name} if len(inputs) > 1 else {}) | summarise(reader)
        reports.append(json.dumps(facts) + "\n" if report == "json" else _as_text(facts))
    streams.write_text(("" if report == "json" else "\n").join(reports))


def _as_text(facts: dict[str, Any]) -> str:
    lines: dict[str, str] = {}
    for name, value in facts.items():
        if name == "axes":
            lines |= {f"axis {number}": _pairs(axis) for number, axis in enumerate(value, 1)}
        elif name == "gather_traces":
            lines["traces per gather"] = " to ".join(map(str, dict.fromkeys(value)))
        else:
            lines[name.replace("_", " ")] = _show(value) + (" s" if name == "dt" else "")
    return "".join(f"{name:<18} {text}\n" for name, text in lines.items())


def _pairs(values: dict[str, Any]) -> str:
    return " ".join(f"{_show(key)}={_show(value)}" for key, value in values.items() if value != "")


def _show(value: Any) -> str:
    if isinstance(value, dict):
        return _pairs(value)
    text = f"{value:.7g}" if isinstance(value, float) else "none" if value is None else str(value)
    return text if text.isprintable() else ascii(text)
