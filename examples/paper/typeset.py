"""python typeset.py TEMPLATE FILE... name=value... > paper.html: fill in the flow's results."""

import base64
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import Any

Reports = dict[str, Any]


def table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def by_method(reports: Reports, kind: str) -> Reports:
    return {name.removesuffix(kind): one for name, one in reports.items() if name.endswith(kind)}


def review_table(reviews: Reports) -> str:
    rows = [
        (
            method,
            f"{review['median']['removed_energy']:.1%}",
            f"{review['median']['leakage']:.3f}",
            f"{review['worst']['leakage']:.3f}",
        )
        for method, review in reviews.items()
    ]
    return table(("Method", "Energy removed", "Leakage", "Worst leakage"), rows)


def truth_section(scores: Reports) -> str:
    if not scores:
        return "<p>This line has no noise-free version, so the error cannot be measured.</p>"
    means = {method: score["mean"] for method, score in scores.items()}
    best = max(means, key=lambda method: means[method]["snr_db"])
    rows = [
        (method, f"{mean['snr_db']:.1f}", f"{mean['psnr_db']:.1f}", f"{mean['snr2']:.3f}")
        for method, mean in means.items()
    ]
    return (
        f"<p>Against the noise-free line the {best} method does best, with an SNR of "
        f"{means[best]['snr_db']:.1f} dB. These are means over gathers; SNR² is the share of the "
        "noise's amplitude that is gone.</p>"
    ) + table(("Method", "SNR (dB)", "PSNR (dB)", "SNR²"), rows)


template, *words = sys.argv[1:]
facts = dict(word.split("=") for word in words if "=" in word)
files = [Path(word) for word in words if "=" not in word]
reports = {path.stem: json.loads(path.read_text()) for path in files if path.suffix == ".json"}
pictures = {
    path.stem: "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()
    for path in files
    if path.suffix == ".png"
}
line, scores = reports["line"], by_method(reports, "-truth")
simulated = f"simulated, with swell and tug noise at a signal-to-noise RMS ratio of {facts['snr']}"
paper = Template(Path(template).read_text(encoding="utf-8")).substitute(
    facts | pictures | line,
    origin=simulated if scores else "the reader's own",
    interval=f"{1000 * line['dt']:g}",
    reviews=review_table(by_method(reports, "-qc")),
    truth=truth_section(scores),
)
sys.stdout.buffer.write(paper.encode())
