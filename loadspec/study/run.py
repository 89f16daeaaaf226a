"""The steps of a study, in order, each a function from the last one's result to its own.

Any result can be saved with `loadspec.save` and taken up again with `loadspec.load`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from loadspec.base.errors import SettingError, quietly
from loadspec.base.kernels import each_in_parallel, expect, thread_pool
from loadspec.base.words import counted
from loadspec.counting.projections import Projections
from loadspec.counting.rainflow import rainflow_positions
from loadspec.counting.rebinning import LEAST_ROWS
from loadspec.signal.channel import Finding
from loadspec.study.directions import ByDirection, by_direction, with_sums
from loadspec.study.result import StudyResult
from loadspec.study.settings.multiaxial import WORST
from loadspec.study.settings.study import Study
from loadspec.study.settings.study_file import define_study
from loadspec.study.sources.common_units import common_units, units_of_lap, unused_units
from loadspec.study.sources.continuing import continuing, in_place_of_parts, label_of, open_parts
from loadspec.study.sources.fleet import Skipped, summarise_fleet
from loadspec.study.sources.names import by_pattern
from loadspec.study.sources.opening import open_sources, provenance
from loadspec.study.sources.reduce import Progress, summarise
from loadspec.study.sources.source import Source
from loadspec.study.sources.workers import Workers
from loadspec.study.steps.compile import Compiled, compile_load
from loadspec.study.steps.extrapolate import Extrapolated, extrapolate_load
from loadspec.study.steps.gears import field_check, gear_lives
from loadspec.study.steps.life import Assessed, assess_load
from loadspec.study.steps.measure import NO_FACTOR, DeadChannelError, Measured, measure_load
from loadspec.study.summary import Input

_SHORT = 20_000_000  # samples of all channels, in a file that is read beside others


def _silent(_: str) -> None:
    """No word on progress."""


def run_study(
    study: Any, *, progress: Progress = _silent, workers: int | Workers | None = None, **settings: Any
) -> StudyResult[Assessed]:
    """Take every step of a study, as `loadspec compile` does.

    Parameters
    ----------
    study : str, path, dict, DataFrame or list
        A study file, a dict of the same keys, or just the data. `files` may hold DataFrames, or map names
        to them.
    progress : callable
        Is given a line now and then; `print` will do.
    workers : int, optional
        The number of processes for a fleet.
    **settings
        Any keys of a study file. They win over the study's.

    Returns
    -------
    StudyResult
        Index it by a channel's name.

    References
    ----------
    :doc:`/book/manual/study`

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"F [N]": [0, 4, 1, 3, 0]})
    >>> result = run_study({"files": [table], "factor": 100, "slope": 3})
    >>> result["F"].extrapolation.damage
    900.0
    """
    if study is None and not settings:
        raise SettingError("run_study needs a study file, a dict of its keys, or data.")
    study = define_study(study, settings)
    if not callable(progress):
        raise SettingError("progress must be a function that takes a line, such as print.")
    require_life(study)
    return assess(compile_tests(extrapolate(measure(study, progress, workers), progress), progress))


def require_life(study: Study) -> None:
    """Refuse a study that has neither a factor nor a target, before any long work."""
    if not (study.factor or study.target):
        # A wrong file or channel is the first thing to hear of, and is found without reading any samples.
        if not study.fleet:
            open_sources(study)
        raise SettingError(NO_FACTOR)


def measure(
    study: Any, progress: Progress = _silent, workers: int | Workers | None = None, *, whole: bool = False
) -> StudyResult[Measured]:
    """Read, derive, clean, inspect and count, and assign the conditions. This needs no factor yet.

    With `whole`, every recording keeps its samples, even a long one or a fleet's.
    """
    study = define_study(study)
    if study.directions is None:
        return _one_pass(study, progress, workers, whole)
    found = measure_directions(study, progress, workers)
    if len(names := found.average.names) < 2:
        raise SettingError(f"directions: these take at least two loads, and the study has only {names[0]!r}.")
    study = with_sums(
        study, [found.measured[name] for name in names], {WORST: found.average.worst * found.average.scales}
    )
    result = _one_pass(study, progress, workers, whole)
    return replace(result, directions=found.average, customer_directions=found.customer)


def measure_loads(study: Study, *, whole: bool = False) -> StudyResult[Measured]:
    """As `measure`, without any worst direction."""
    return _one_pass(with_sums(study), _silent, None, whole)


def summarise_lap(study: Study, target: Sequence[Input]) -> Input:
    """Return a study's one recording with its samples, in the units of the `target`. A channel of it may be dead."""
    with quietly():
        (source,) = open_sources(study, whole=True)
        common = units_of_lap(study, [own.written for own in target], source.written)
        source.study = study.model_copy(update={"units": study.units | common})
        return replace(summarise(source, common, _silent), provenance=provenance(source))


def measure_directions(
    study: Study,
    progress: Progress = _silent,
    workers: int | Workers | None = None,
    like: Projections | None = None,
) -> ByDirection:
    """Only the damage by direction; with `like`, in the same directions as that."""
    return by_direction(
        study, lambda own: _one_pass(own, _silent, workers, False, LEAST_ROWS), progress, like
    )


def _one_pass(
    study: Study, progress: Progress, workers: int | Workers | None, whole: bool, rows: int | None = None
) -> StudyResult[Measured]:
    skipped = list[Skipped]()
    with quietly():  # what the readers warn of is among the findings
        if study.fleet:
            pool = workers if isinstance(workers, Workers) else Workers(workers)
            inputs, skipped = summarise_fleet(study, study.fleet, pool, progress, whole)
        else:
            inputs = _summarise_files(study, progress, whole, rows)
    return measured_from(study, inputs, skipped)


def measured_from(study: Study, inputs: list[Input], skipped: list[Skipped]) -> StudyResult[Measured]:
    """The loads of recordings that are summarised."""
    loads, findings = [], list(_input_findings(inputs, skipped))
    findings += unused_units(study, [source.written for source in inputs])
    for name, asked in inputs[0].loads.items():
        try:
            loads.append(measure_load(study, inputs, name, study.for_channel(asked)))
        except DeadChannelError as error:
            if name in study.sums:  # its channels cancel
                continue
            is_last_hope = not loads and name == [own for own in inputs[0].loads if own not in study.sums][-1]
            if is_last_hope or not by_pattern(name, asked):
                raise
            findings.append(Finding("dead-channel", f"{error} It was left out of {asked!r}.", "warning"))
    return StudyResult(study, inputs, loads, skipped, findings)


def _summarise_files(study: Study, progress: Progress, whole: bool, rows: int | None) -> list[Input]:
    with thread_pool(1) as pool:
        sources, inputs = dict(enumerate(open_sources(study, whole))), []
        if expect(sum(source.size * len(source.loads) for source in sources.values())):
            # Numba can wake, and the files be hashed, while Arrow parses.
            pool.submit(rainflow_positions, [0.0, 1.0])
        common, total = common_units(study, [source.written for source in sources.values()]), len(sources)

        def one(number: int) -> Input:
            source = sources.pop(number)  # so that its samples are freed
            hashed = pool.submit(provenance, source) if source.recording.path else None
            summary = summarise(source, common, progress, rows)
            return replace(summary, provenance=hashed.result() if hashed else provenance(source))

        # Long files take turns, and share out their channels: together they might not fit, nor heed an interrupt.
        short = all(not own.streamed and own.size * len(own.written) < _SHORT for own in sources.values())
        for summary in (each_in_parallel if short else map)(one, range(total)):
            inputs.append(summary)
            if total > 3 and len(inputs) % max(total // 20, 1) == 0:
                progress(f"counted {len(inputs):,} of {counted(total, 'recording')}")
        joined = {}
        # Files of different conditions stay apart, because the study says that they are different uses.
        for parts in continuing(
            [] if study.example else inputs,
            lambda source: tuple(source.file in files for files in study.groups),
        ):
            progress(f"{label_of(parts)} continue each other, and are read again as one recording")
            source = Source(study, open_parts(study, parts), label_of(parts), parts[0].file, whole)
            joined[parts] = summarise(source, common, progress, rows)
    return in_place_of_parts(inputs, joined)


def _input_findings(inputs: Sequence[Input], skipped: Sequence[Skipped]) -> Iterator[Finding]:
    first: dict[Any, str] = {}
    files = [part for source in inputs for part in source.parts]
    pairs = [
        (first.setdefault(own.provenance.get("sha256", own.label), own.label), own.label) for own in files
    ]
    if copies := [(original, copy) for original, copy in pairs if original != copy]:
        message = (
            f"{copies[0][1]} is a copy of {copies[0][0]}{f' ({len(copies):,} copies in all)' if copies[1:] else ''}. A copy "
            "counts as new evidence, so the largest amplitude may be too small and the intervals too narrow. Leave it out."
        )
        yield Finding("copies", message, "warning", len(copies))
    if series := [source for source in inputs if source.joined]:
        message = (
            f"The clocks of the {counted(len(series[0].joined), 'file')} from {series[0].label} continue each other, "
            "so these files were read as one recording."
        )
        if series[1:]:
            message += f" The same holds for {counted(len(series) - 1, 'other recording')}."
        yield Finding("joined-files", message, count=len(series))
    if skipped:
        message = f"Skipped {counted(len(skipped), 'recording')} as unreadable, first {skipped[0].recording}."
        yield Finding("skipped-recordings", message, "warning", len(skipped))


def _each(result: StudyResult, takes: type, step: Callable, done: str, progress: Progress) -> StudyResult:
    if not isinstance(result, StudyResult) or not isinstance(result.loads[0], takes):
        raise SettingError(
            "The steps are measure, extrapolate, compile_tests and assess; each takes the last one's result."
        )
    loads = []
    for load in each_in_parallel(step, result.loads):
        loads.append(load)
        if len(result.loads) > 3:
            progress(f"{done} {load.name} ({len(loads)} of {len(result.loads)})")
    return replace(result, loads=loads)


def extrapolate(
    measured: StudyResult[Measured], progress: Progress = _silent, *, factor: float | None = None
) -> StudyResult[Extrapolated]:
    """Weigh each stratum, and take it to the life. A `factor` takes the place of the study's factor or target."""
    if factor is not None:
        study = define_study(measured.study, {"factor": factor})
        measured = replace(
            measured, study=study, loads=[replace(load, study=study) for load in measured.loads]
        )
    return _each(measured, Measured, extrapolate_load, "extrapolated", progress)


def compile_tests(lives: StudyResult[Extrapolated], progress: Progress = _silent) -> StudyResult[Compiled]:
    """The block programmes, and any staged spectra, drive signals and gearbox programmes."""
    return _each(lives, Extrapolated, compile_load, "compiled", progress)


def assess(tests: StudyResult[Compiled]) -> StudyResult[Assessed]:
    """Equivalent loads and Miner's sums, the lives of gears, and failures in the field against them."""
    return with_gears(_each(tests, Compiled, assess_load, "assessed", _silent))


def with_gears(result: StudyResult[Assessed]) -> StudyResult[Assessed]:
    """The last step's part that belongs to no single load."""
    study = result.study
    gears = gear_lives(study.gear_train, result.loads) if study.gear_train else []
    field = [field_check(given, result.loads, gears) for given in study.field]
    findings = [
        *(finding for gear in gears for finding in gear.findings),
        *(check.finding for check in field),
    ]
    return replace(
        result, gears=gears, field=field, findings=list(dict.fromkeys([*findings, *result.findings]))
    )
