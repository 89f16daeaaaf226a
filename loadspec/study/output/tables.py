"""Each table of a result, defined once: its rows go to JSON, CSV and Excel, and its columns say how a page shows them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from loadspec.base.words import duration, labelled, number
from loadspec.counting.cycles import Cycles
from loadspec.fatigue.damage import pseudo_damage
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.measure import Measured
from loadspec.study.steps.rig import blocks_a_part

Row = dict[str, Any]


class Column(NamedTuple):
    """A row's `key` on a page. `text` makes its cell from the value; a title ending in [] gets the load's unit."""

    key: str
    title: str
    text: Callable[[Any], Any] = lambda value: value


@dataclass(frozen=True)
class Table:
    """`rows` takes a load. In files, its rows also get the `repeats` of a programme, the unit and the channel."""

    rows: Callable[[Any], Sequence[Row]]
    columns: Sequence[Column] = ()
    repeats: Callable[[Any], int] | None = None

    def of_all(self, loads: Iterable[Assessed]) -> list[Row]:
        """The rows of every load, for a CSV file or a sheet."""
        return [
            {
                **flat(row),
                **({"repeats": self.repeats(load)} if self.repeats else {}),
                "unit": load.unit,
                "channel": load.name,
                **self._of_a_part(load),
            }
            for load in loads
            for row in self.rows(load)
        ]

    def _of_a_part(self, load: Assessed) -> Row:
        if self.repeats and load.study.demonstration:
            return {"repeats_a_part": blocks_a_part(load, self.repeats(load))}
        return {}

    def shown(self, rows: Iterable[Mapping[str, Any]], unit: str = "", *more: Column) -> list[Row]:
        """Rows for a page. A column without any value is left out."""
        cells = [flat(row) for row in rows]
        columns = [c for c in (*self.columns, *more) if any(row.get(c.key) is not None for row in cells)]
        titles = [labelled(c.title[:-3], unit) if c.title.endswith(" []") else c.title for c in columns]
        return [
            {
                title: None if row[c.key] is None else c.text(row[c.key])
                for title, c in zip(titles, columns, strict=True)
            }
            for row in cells
        ]


def flat(value: Any, key: str = "") -> Row:
    """Nested sections and lists of them as one level, with keys such as measured.damage."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value, 1))
    if not isinstance(value, dict):
        return {key: value}
    return {
        k: v for name, inner in value.items() for k, v in flat(inner, f"{key}.{name}".lstrip(".")).items()
    }


def summary(cycles: Cycles, slope: float) -> Row:
    """The size and reach of some cycles."""
    figures = (pseudo_damage(cycles, slope), cycles.max_amplitude, cycles.total, *cycles.extremes)
    return dict(zip(("damage", "max_amplitude", "cycles", "minimum", "maximum"), figures, strict=True))


def _conditions(load: Assessed) -> list[Row]:
    lengths = {c.name: float(x) for g in load.groups for c, x in zip(g.conditions, g.measured, strict=True)}
    damage = sum(part.damage for _, part in load.parts)
    return [
        {
            "condition": stratum.condition,
            "segment": stratum.segment,
            "measure": load.measure,
            "measured_length": lengths.get(stratum.condition),
            "factor": stratum.weight,
            "method": part.method,
            "measured": summary(stratum.cycles, load.slope),
            "extrapolated": summary(part.cycles, load.slope),
            "damage_share": part.damage / damage,
        }
        for stratum, part in load.parts
    ]


def _runs(load: Measured) -> list[Row]:
    return [
        {
            "recording": run.record.label,
            "conditions": [condition.name for condition in group.conditions],
            "length": (size := float(run.lengths(load.measure).sum())),
            **run.record.statistics,
            "damage": (damage := pseudo_damage(run.cycles, load.slope)),
            "damage_rate": damage / size if size else None,
            "used": run in group.kept,
        }
        for group in load.groups
        for run in group.runs
    ]


def _vehicles(load: Measured) -> list[Row]:
    keys = ("vehicle", "recordings", "weight", "length", "damage_rate", "measure")
    rows = ((v.name, v.recordings, v.weight, v.exposure, v.damage_rate, load.measure) for v in load.vehicles)
    return [dict(zip(keys, row, strict=True)) for row in rows]


def _columns(**titles: str | tuple[str, Callable[[Any], Any]]) -> list[Column]:
    return [
        Column(key, title) if isinstance(title, str) else Column(key, *title) for key, title in titles.items()
    ]


_SHARE, _HOURS = ("Damage", "{:.1%}".format), ("Duration", lambda hours: duration(3600 * hours))
_LEVEL = _columns(level="Level", amplitude="Amplitude []", mean="Mean []")
_TOTALS = _columns(
    minimum="Min. []",
    maximum="Max. []",
    cycles_per_block="Cycles a block",
    cycles="Cycles in a life",
    damage_share=_SHARE,
)
PROGRAMME = Table(lambda load: load.programme.rows(), _LEVEL + _TOTALS, lambda load: load.programme.repeats)
BLOCK = Table(
    lambda load: load.programme.step_rows(),
    [Column("step", "Step"), *_LEVEL, Column("cycles", "Cycles")],
    PROGRAMME.repeats,
)
CUSTOMER = Table(
    lambda load: load.customer.programme.rows() if load.customer else [],
    PROGRAMME.columns,
    lambda load: load.customer.programme.repeats,
)
STAGED_PROGRAMME = Table(
    lambda load: load.staged_programme.rows() if load.staged_programme else [],
    PROGRAMME.columns,
    lambda load: load.staged_programme.repeats,
)
STAGES = Table(
    lambda load: load.staged.rows() if load.staged else [],
    _columns(
        stage="Stage",
        measured_seconds=("Measured", duration),
        mean="Mean []",
        amplitude="Equivalent amplitude []",
        load="Equivalent load []",
        cycles=("Cycles", round),
    ),
)
REVOLUTIONS = Table(lambda load: load.revolutions.to_frame().to_dict("records") if load.revolutions else [])
GEARBOX = Table(
    lambda load: load.gearbox_steps,
    _columns(
        gear=("Gear", lambda gear: gear if isinstance(gear, str) else f"{gear:g}"),
        flank="Flank",
        torque="Torque []",
        speed_rpm=("Speed [rpm]", round),
        revolutions=("Revolutions", lambda turns: number(turns, 3)),
        hours=_HOURS,
    ),
)
VEHICLES = Table(_vehicles)
CONDITIONS = Table(
    _conditions,
    [
        *_columns(condition="Condition", segment="Segment", measured_length="Measured", factor="Factor"),
        Column("measured.cycles", "Cycles counted"),
        Column("extrapolated.max_amplitude", "Largest amplitude in the life []"),
        Column("damage_share", *_SHARE),
    ],
)
RUNS = Table(
    _runs,
    _columns(
        recording="Run",
        length="Length",
        maximum="Max. []",
        mean="Mean []",
        deviation="Std. dev. []",
        used="Used",
    ),
)
FINDINGS = Table(
    lambda load: [asdict(finding) for finding in load.findings],
    _columns(severity="severity", message="finding"),
)
RECORDING_FINDINGS = Table(
    lambda load: [asdict(f) | {"recording": record.label} for record in load.records for f in record.findings]
)
SPECTRUM = Table(
    lambda load: load.extrapolation.rows(),
    _columns(
        amplitude="amplitude",
        measured="measured cycles at or above",
        extrapolated="life's cycles at or above",
        low="at least",
        high="at most",
    ),
)
# Its rows are those of a whole result, not of a load.
GEARS = Table(
    lambda result: [gear.row() for gear in result.gears],
    _columns(
        gear="Gear",
        peak_torque="Peak torque [Nm]",
        root_damage="Root damage",
        pitting_damage="Pitting damage",
        fails_by="Fails by",
        blocks="Life [records]",
        kilometres="Life [km]",
    ),
)
