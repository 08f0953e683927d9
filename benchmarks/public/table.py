"""The benchmark's figures as Markdown, with the places where sfdl's networks lose."""

from collections.abc import Iterable, Mapping

Rows = Mapping[str, Mapping[str, float]]
"""Each command's figures, by column."""

_LOWER_IS_BETTER = ("Invented", "Streaks")
_NEITHER_IS_BETTER = ("Energy removed",)
_OURS = ("sfdenoise", "sfautodenoise")


def markdown(rows: Rows) -> str:
    """The best filter's figure in each column is bold. Lines below say who beats each of ours."""
    columns = list(dict.fromkeys(column for figures in rows.values() for column in figures))
    filters = [command for command in rows if command != "cat"]
    lines = [_row(["Filter", *columns]), _row(["---"] * (1 + len(columns)))]
    for command, figures in rows.items():
        cells = ["No filter" if command == "cat" else f"`{command}`"]
        for column in columns:
            text = f"{figures[column]:.1f}" if column in figures else ""
            is_best = (
                command in filters
                and any(_beats(rows, command, other, column) for other in filters)
                and not any(_beats(rows, other, command, column) for other in filters)
            )
            cells.append(f"**{text}**" if is_best else text)
        lines.append(_row(cells))
    rivals = [command for command in filters if not command.startswith(_OURS)]
    for ours in (command for command in filters if command.startswith(_OURS)):
        lost = [c for c in columns if any(_beats(rows, rival, ours, c) for rival in rivals)]
        if lost:
            lines.append(f"\n`{ours}` loses to a classical filter in: {'; '.join(lost)}.")
    return "\n".join(lines)


def _beats(rows: Rows, first: str, second: str, column: str) -> bool:
    """By the figures as they are printed."""
    if column.startswith(_NEITHER_IS_BETTER) or not all(column in rows[c] for c in (first, second)):
        return False
    one, other = (round(rows[command][column], 1) for command in (first, second))
    if "kept" in column:  # Keeping over 100% is no better than keeping all.
        one, other = min(one, 100), min(other, 100)
    return one < other if column.startswith(_LOWER_IS_BETTER) else one > other


def _row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"
