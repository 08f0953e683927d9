"""sfdlinfo: describe any stream or model."""

import json
from typing import Any

import numpy as np

from sfdl.gathers.summary import summarise
from sfdl.io.detect import open_any
from sfdl.io.model import ModelFile, StageLists
from sfdl.nets.registry import DENOISERS
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import named_files, parameter, program

_RANGES = {"gather_traces": "traces per gather", "panels": "panels per gather", "start": "start"}


@program(
    "sfdlinfo",
    usage="sfdlinfo [report=json] < input\nsfdlinfo file ...",
    example="""
        < shots.sgy sfdlinfo
        sfdlinfo snd.rsf shots.sgy report=json
    """,
    many_inputs=True,
    leading="report",
)
@parameter("report", ["text", "json"], "text", help="For people, or for programs.")
@options.reading
def main(report: str) -> None:
    """Describe an RSF, SEG-Y or SU file, or a model.

    Reads the whole input, as every other program would, and prints its format, size, sample
    interval, amplitudes and how its traces are grouped into gathers. Amplitudes leave out NaN and
    Inf, which are counted. It also prints what was inferred: time or depth, start times, sensors,
    how gathers are arranged for a method, and whatever had to be assumed. For a model it
    verifies the checksum and prints the network, its settings, its number of parameters, the stages
    of each mode, and how it was trained.
    """
    inputs, reports = named_files().inputs or [streams.stdin()], []
    for source in inputs:
        with open_any(source, streams.read_options()) as reader:
            facts = ({"file": reader.name} if len(inputs) > 1 else {}) | summarise(reader)
            if "net" in facts:
                facts["stages"] = facts["stages"] or _usual_stages(facts)
        reports.append(json.dumps(facts) + "\n" if report == "json" else _as_text(facts))
    streams.write_text(("" if report == "json" else "\n").join(reports))


def _usual_stages(facts: dict[str, Any]) -> StageLists:
    """Those that a denoiser gets if its file lists none."""
    from sfdl.stages.listing import model_pipeline

    model = ModelFile(np.empty(0), facts["net"], facts["settings"], facts["dt"], 0)
    modes = model.settings.get("modes") or [None] if model.net in DENOISERS else []
    pipelines = {mode or "all": model_pipeline(model, mode=mode) for mode in modes}
    return {mode: [s.described() for s in each.stages] for mode, each in pipelines.items()}


def _as_text(facts: dict[str, Any]) -> str:
    lines: dict[str, str] = {}
    unit = " km (or kft)" if facts.get("domain") == "depth" else " s"
    for name, value in facts.items():
        if name == "axes":
            lines |= {f"axis {number}": _pairs(axis) for number, axis in enumerate(value, 1)}
        elif name == "stages":
            lines |= {f"stages ({_show(mode)})": _stages(each) for mode, each in value.items()}
        elif name == "training" and not value:
            continue
        elif name in _RANGES:
            span = " to ".join(map(_show, dict.fromkeys(value)))
            lines[_RANGES[name]] = span + (unit if name == "start" else "")
        elif isinstance(value, list):
            lines |= {name: "; ".join(map(_show, value))} if value else {}
        else:
            lines[name.replace("_", " ")] = _show(value) + (unit if name == "dt" else "")
    return "".join(f"{name:<18} {text}\n" for name, text in lines.items())


def _stages(listed: list[dict[str, Any]]) -> str:
    def show(stage: str, **parameters: Any) -> str:
        return f"{_show(stage)}({_pairs(parameters)})" if parameters else _show(stage)

    return ", ".join(show(**entry) for entry in listed)


def _pairs(values: dict[str, Any]) -> str:
    return " ".join(f"{_show(key)}={_show(value)}" for key, value in values.items() if value != "")


def _show(value: Any) -> str:
    if isinstance(value, dict):
        return _pairs(value)
    text = f"{value:.7g}" if isinstance(value, float) else "none" if value is None else str(value)
    return text if text.isprintable() else ascii(text)
