"""The sentences and the HTML page of a comparison of two results."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from loadspec import show
from loadspec.base.words import labelled, number, percent
from loadspec.plots import bench, charts
from loadspec.study.tasks.compare import Comparison, DirectionRatios

_STYLE = (
    "body{font:16px/1.5 sans-serif;max-width:46em;margin:2em auto;padding:0 1em}img{max-width:100%}"
    "table{width:100%;border-collapse:collapse}td,th{padding:.2em .5em;border-bottom:1px solid #ddd}"
)


def sides(pair: Comparison) -> str:
    """Return the sentences that say which result is A and which is B."""
    return " ".join(
        f"{name} is {side.label}{' (simulated data)' if side.simulated else ''}."
        for name, side in (("A", pair.a), ("B", pair.b))
    )


def verdict(pair: Comparison) -> list[str]:
    """Return the sentences that give the damage ratio, and say how often to repeat each load to do the other's damage."""
    within, row = "", pair.row()
    if pair.interval:
        within = (
            f" ({percent(pair.a.confidence)} interval {' to '.join(number(end, 3) for end in pair.interval)})"
        )
    return [
        f"B's life does {number(pair.damage_ratio, 3)} times the damage of A's{within}, at slope {pair.a.slope:g}.",
        *(
            f"To match {other}'s life, repeat {side}'s life {number(row[side.lower()]['lives_to_match'], 3)} times, "
            f"or {side}'s record {number(row[side.lower()]['records_to_match'], 3)} times."
            for side, other in ("BA", "AB")
        ),
    ]


def in_directions(found: DirectionRatios | str) -> str:
    """Return the sentences that give the lowest and the highest damage ratio by direction, or say why there are none."""
    if isinstance(found, str):
        return f"There are no ratios by direction. {found}"
    least, most = (
        f"{number(found.ratios[at], 3)} ({found.labels[at]})"
        for at in (np.nanargmin(found.ratios), np.nanargmax(found.ratios))
    )
    recounted = " For that, B was counted again from its recordings." if found.was_recounted else ""
    return (
        f"By direction, B's damage over A's runs from {least} to {most}. The ratios use A's scales. "
        f"They compare the records repeated to their lives, without extrapolation.{recounted}"
    )


def page(pairs: Sequence[Comparison], by_direction: DirectionRatios | str | None = None) -> str:
    """Return the comparison as one HTML page that needs no other file."""
    with show.collected() as parts:
        show.text(sides(pairs[0]))
        for pair in pairs:
            _section(pair)
        if by_direction:
            show.heading("By direction")
            show.text(in_directions(by_direction))
        if isinstance(by_direction, DirectionRatios):
            mark = " Simulated data." if pairs[0].a.simulated or pairs[0].b.simulated else ""
            figure = bench.ratios(by_direction.names, {"B / A": by_direction.ratios})
            show.figure(figure, f"The damage ratio in each of A's directions.{mark}", of_run=False)
            ratios = zip(by_direction.labels, by_direction.ratios, strict=True)
            rows = [{"Direction": label, "B / A": ratio} for label, ratio in ratios]
            show.table(rows, mark, digits=3, of_run=False)
    style, script = (
        Path(__file__).with_name(name).read_text("utf-8") for name in ("loadspec.css", "wide.js")
    )
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Comparison</title>'
        f'<meta name="viewport" content="width=device-width"><style>{style}{_STYLE}</style><script>{script}</script>'
        f"<article><h1>Two load spectra compared</h1>{''.join(parts)}</article></html>"
    )


def _section(pair: Comparison) -> None:
    """Show the comparison of one load."""
    a, b, unit = pair.a, pair.b, pair.a.unit
    simulated = [name for name, side in (("A", a), ("B", b)) if side.simulated]
    mark = f" Simulated data in {' and '.join(simulated)}." if simulated else ""
    show.heading(labelled(a.channel, unit))
    show.text(*verdict(pair))
    show.findings(pair.findings)
    titles = {
        "damage": "Pseudo-damage of the life",
        "record_damage": "Pseudo-damage of the record",
        "max_amplitude": labelled("Largest amplitude of the life", unit),
        "record_max_amplitude": labelled("Largest amplitude of the record", unit),
    }
    values = {title: (getattr(a, key), getattr(b, key)) for key, title in titles.items()}
    rows = [
        {"": t, "A": number(x, 3), "B": number(y, 3), "B / A": number(y / x, 3)}
        for t, (x, y) in values.items()
    ]
    show.table(rows, mark, of_run=False)
    scaled = (("A", a, 1), ("B", b, 1), ("B at A's damage", b, 1 / pair.damage_ratio))
    curves = {name: (s.cycles[s.cycles > 0] * times, s.amplitude[s.cycles > 0]) for name, s, times in scaled}
    figure = charts.lines(
        {"": curves}, "Cycles at or above the amplitude", labelled("Amplitude", unit), log="x"
    )
    caption = "The two lifetime spectra. The closer “B at A's damage” lies to A, the better B can replace A in a test."
    show.figure(figure, caption + mark, of_run=False)
    ratios = {f"Slope {slope:g}": number(ratio, 3) for slope, ratio in pair.by_slope.items()}
    show.table(
        [{"": "B / A", **ratios}],
        f"The damage ratio at other slopes, from the stored spectra.{mark}",
        of_run=False,
    )
