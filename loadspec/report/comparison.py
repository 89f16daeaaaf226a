"""The words and the page of a comparison."""

from collections.abc import Sequence
from pathlib import Path

from loadspec import show
from loadspec.plots import charts
from loadspec.study.comparison import Comparison
from loadspec.words import labelled, number, percent

_STYLE = (
    "body{font:16px/1.5 sans-serif;max-width:46em;margin:2em auto;padding:0 1em}img{max-width:100%}"
    "table{width:100%;border-collapse:collapse}td,th{padding:.2em .5em;border-bottom:1px solid #ddd}"
)


def sides(pair: Comparison) -> str:
    """Which result is which."""
    return " ".join(
        f"{name} is {side.label}{' (simulated data)' * side.simulated}."
        for name, side in (("A", pair.a), ("B", pair.b))
    )


def verdict(pair: Comparison) -> list[str]:
    """The damage ratio, and the repeats of each that match the other."""
    within, row = "", pair.row()
    if pair.interval:
        within = (
            f" ({percent(pair.a.confidence)} interval {' to '.join(number(end, 3) for end in pair.interval)})"
        )
    return [
        f"B's life does {number(pair.damage_ratio, 3)} times the damage of A's{within}, at slope {pair.a.slope:g}.",
        *(
            f"To match {other}'s life, repeat {own}'s life {number(row[own.lower()]['lives_to_match'], 3)} times, "
            f"or {own}'s record {number(row[own.lower()]['records_to_match'], 3)} times."
            for own, other in ("BA", "AB")
        ),
    ]


def page(pairs: Sequence[Comparison]) -> str:
    """One HTML file that needs no other."""
    with show.collected() as parts:
        show.text(sides(pairs[0]))
        for pair in pairs:
            _section(pair)
    style = Path(__file__).with_name("loadspec.css").read_text(encoding="utf-8") + _STYLE
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Comparison</title><style>{style}</style>'
        f"<h1>Two load spectra compared</h1>{''.join(parts)}</html>"
    )


def _section(pair: Comparison) -> None:
    a, b, unit = pair.a, pair.b, pair.a.unit
    mark = (
        " Simulated data in " + " and ".join("A" * a.simulated + "B" * b.simulated) + "."
        if a.simulated or b.simulated
        else ""
    )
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
    show.figure(
        figure,
        f"The two lives. The nearer B at A's damage lies to A, the better it stands in for A.{mark}",
        False,
    )
    ratios = {f"Slope {slope:g}": number(ratio, 3) for slope, ratio in pair.by_slope.items()}
    show.table(
        [{"": "B / A", **ratios}],
        f"The damage ratio at other slopes, from the stored spectra.{mark}",
        of_run=False,
    )
