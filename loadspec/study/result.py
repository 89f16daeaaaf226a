"""What every step of a study gives."""

import dataclasses
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from loadspec.base.errors import OutputError
from loadspec.base.words import labelled
from loadspec.counting.cycles import Cycles
from loadspec.counting.projections import Projections
from loadspec.io.export import folder as folders
from loadspec.io.names import Entry, find, fold
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result, columns_of
from loadspec.study.output.bench_files import write_bench_files
from loadspec.study.output.results import results, to_json
from loadspec.study.output.tables import flat, summary
from loadspec.study.settings.study import Study
from loadspec.study.sources.fleet import Skipped
from loadspec.study.steps.extrapolate import Extrapolated
from loadspec.study.steps.gears import FieldCheck, GearLife
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.measure import Measured
from loadspec.study.summary import Input, Part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Load = TypeVar("Load", bound=Measured, covariant=True)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Result, Generic[Load]):
    """A study's loads. Index it by a channel's name, in any case. Its own `findings` belong to no single load.

    After the last step, a load has its `measured` cycles, `extrapolation`, `programme`, `life` and `findings`.
    `notebooks` names those of a report that were "edited", "added" or "removed". `to_frame` has a row for each load.
    If it is a `paper`'s, that holds its "name", its "parameters" and its further "tables". If the study asks for
    `directions`, they hold the damage of the measured length in the mix of the life, and the worst is the last load.
    A fleet's `customer_directions` hold that of each direction's own percentile customer.
    """

    study: Study
    inputs: list[Input]
    loads: list[Load]
    skipped: list[Skipped]
    findings: list[Finding]
    gears: list[GearLife] = dataclasses.field(default_factory=list)
    field: list[FieldCheck] = dataclasses.field(default_factory=list)
    notebooks: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    paper: dict[str, Any] | None = None
    directions: Projections | None = None
    customer_directions: Projections | None = None

    @property
    def simulated(self) -> bool:
        """Whether the data are an example's."""
        return self.study.example is not None

    @property
    def files(self) -> list[Part]:
        """Every file that was read, with its `label` and `provenance`. Several files may be one of the `inputs`."""
        return [part for source in self.inputs for part in source.parts]

    @property
    def names(self) -> list[str]:
        """Those of the loads."""
        return [load.name for load in self.loads]

    def __getitem__(self, name: str) -> Load:
        return self.loads[find(name, [Entry(x.name, x.unit, labelled(x.name, x.unit)) for x in self.loads])]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and fold(name) in map(fold, self.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.loads)

    def __repr__(self) -> str:
        return f"StudyResult({self.loads!r})"

    def _finished(self) -> Any:
        if not isinstance(self.loads[0], Assessed):
            raise OutputError(
                "This study has not taken its last step, `assess`. loadspec.save keeps it as it is."
            )
        return self

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return json.loads(to_json(results(self._finished())))

    def write(self, folder: Any) -> list[Path]:
        """Write what `loadspec compile` does, all or nothing. Gives the new names of any edited files that were kept."""
        with folders.scratch() as built:
            write_bench_files(self._finished(), built)
            return folders.publish(built, Path(folder).expanduser())

    def _facts(self) -> dict[str, str]:
        return {
            "Recordings": f"{len(self.inputs):,}{' (simulated)' * self.simulated}",
            "Loads": str(len(self)),
        }

    def _listing(self) -> list[dict[str, Any]]:
        return [load._facts() for load in self.loads]

    def _found(self, severity: str) -> list[Any]:
        named = [f.about(x.name) for x in self.loads for f in x._found(severity)]
        return [*named, *super()._found(severity)]

    def _columns(self) -> dict[str, Any]:
        rows = []
        for load in self.loads:
            row: dict[str, Any] = {"channel": load.name, "unit": load.unit, "slope": load.slope}
            row |= {"measured": summary(load.measured, load.slope)}
            if isinstance(load, Extrapolated):
                row |= {"extrapolated": summary(load.extrapolation.cycles, load.slope)}
            rows.append(flat(row))
        return columns_of(rows)

    def plot(self, ax: "Axes | None" = None, *, title: str | None = None, **options: Any) -> "Axes":
        """Each load's spectrum. If their units differ, each is in per cent of its largest measured amplitude."""
        if len(self.loads) == 1:
            return self.loads[0].plot(ax, title=title, **options)
        for load in self.loads:
            cycles = load.extrapolation.cycles if isinstance(load, Extrapolated) else load.measured
            if len({other.unit for other in self.loads}) > 1:
                scale = 100 / load.measured.max_amplitude
                cycles = Cycles.from_amplitudes(scale * cycles.amplitude, 0, cycles.count, "% of measured")
            ax = cycles.plot(ax, title=title, **(options | {"label": load.name}))
        assert ax is not None
        return ax
