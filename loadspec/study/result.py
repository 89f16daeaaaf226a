"""The result that every step of a study returns."""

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
    """The result of a study, or of one of its steps. Index it by a channel's name, in upper or lower case.

    After the last step, each load has its `measured` cycles, `extrapolation`, `programme`, `life` and `findings`. The table
    of `to_frame` has a row for each load.

    Attributes
    ----------
    inputs
        The recordings, each with the cycles, statistics and findings of its loads.
    skipped
        The recordings of a fleet that could not be read.
    findings
        The findings that belong to no single load.
    gears, field
        The lives of the gears, and the comparisons with failures in the field.
    notebooks
        The notebooks of a report that were "edited", "added" or "removed".
    paper
        The "name", "parameters" and further "tables" of the paper, if the study follows a paper's method.
    directions
        The damage in each direction, if the study asks for directions. It is for the measured time or distance, with the
        conditions in the proportions that they have in the life. The worst direction is then the last load.
    customer_directions
        The damage in each direction for a fleet's percentile customer, who is chosen separately for each direction.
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
        """True if the data come from one of the simulated examples."""
        return self.study.example is not None

    @property
    def files(self) -> list[Part]:
        """The files that were read, each with its `label` and `provenance`. Several files may form one of the `inputs`."""
        return [part for source in self.inputs for part in source.parts]

    @property
    def names(self) -> list[str]:
        """The names of the loads."""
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
        """Return this result, or refuse it if the last step has not been run."""
        if not isinstance(self.loads[0], Assessed):
            raise OutputError(
                "This study has not taken its last step, `assess`. Run the remaining steps, or store it with loadspec.save."
            )
        return self

    def to_dict(self) -> dict[str, Any]:
        """Return the content of results.json as a dict."""
        return json.loads(to_json(results(self._finished())))

    def write(self, folder: Any) -> list[Path]:
        """Write the files of `loadspec compile` into a folder. If any file fails, none is written.

        An earlier result file that the user has edited is kept under a new name. The list of those new paths is returned.
        """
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
        """Plot the spectrum of each load.

        If the loads have different units, each is drawn in per cent of its largest measured amplitude.
        """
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
