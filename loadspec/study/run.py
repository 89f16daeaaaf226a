"""The steps of a study, in order. Each is a function that takes the result of the step before it.

Any result can be saved with `loadspec.save` and opened again with `loadspec.load`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from loadspec.base.errors import SettingError, located, quietly
from loadspec.base.kernels import each_in_parallel, expect, thread_pool
from loadspec.base.words import counted
from loadspec.counting.projections import Projections
from loadspec.counting.rainflow import rainflow_positions
from loadspec.counting.rebinning import LEAST_ROWS
from loadspec.io.names import fold
from loadspec.signal.channel import Finding
from loadspec.study.directions import ByDirection, by_direction, with_sums
from loadspec.study.result import StudyResult
from loadspec.study.settings.multiaxial import WORST
from loadspec.study.settings.study import Study
from loadspec.study.settings.study_file import define_study
from loadspec.study.sources.common_units import common_units, units_of_lap, unused_units
from loadspec.study.sources.continuing import continuing, in_place_of_parts, label_of, open_parts
from loadspec.study.sources.counted import CountedSource
from loadspec.study.sources.events import event_study
from loadspec.study.sources.fleet import Skipped, summarise_fleet
from loadspec.study.sources.opening import open_histories, open_recordings, open_sources, provenance
from loadspec.study.sources.reduce import Progress, summarise
from loadspec.study.sources.source import Source
from loadspec.study.sources.workers import Workers
from loadspec.study.steps.compile import Compiled
from loadspec.study.steps.count import COUNT
from loadspec.study.steps.extrapolate import EXTRAPOLATE, VALIDATE, Extrapolated
from loadspec.study.steps.life import LIFE, Assessed
from loadspec.study.steps.measure import NO_FACTOR, Measured, measure_loads
from loadspec.study.steps.programme import PROGRAMME
from loadspec.study.steps.signals import CLEAN, INSPECT
from loadspec.study.steps.step import LoadStep, RecordingStep
from loadspec.study.summary import Input

# The steps of the chain in their order, each under the name of its notebook.
STEPS: dict[str, RecordingStep | LoadStep] = {
    "inspect": INSPECT,
    "clean": CLEAN,
    "count": COUNT,
    "extrapolate": EXTRAPOLATE,
    "validate": VALIDATE,
    "programme": PROGRAMME,
    "life": LIFE,
}
BATCH = 32_000_000  # The loads of one batch hold this many samples together, which takes about 1 GB.
_STREAMED = 1_000_000  # A load that is read in chunks takes about as much memory as this many samples.
_SHORT = 20_000_000  # Files are read in parallel if each has fewer samples, over all its channels.


def silent(_: str) -> None:
    """Do nothing with a progress message. This is the default if the caller wants no messages."""


def run_study(
    study: Any, *, progress: Progress = silent, workers: int | Workers | None = None, **settings: Any
) -> StudyResult[Assessed]:
    """Run every step of a study, as `loadspec compile` does.

    Parameters
    ----------
    study : str, path, dict, DataFrame or list
        A study file, a dict with the keys of a study file, or only the data. The key `files` may hold
        DataFrames, or a dict of DataFrames by name.
    progress : callable
        A function that receives a line of text about the progress from time to time, such as `print`.
    workers : int, optional
        The number of processes for a fleet.
    **settings
        Any keys of a study file. They override the values in `study`.

    Returns
    -------
    StudyResult
        The finished study. Index it by a channel's name to get the results for that load.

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
        raise SettingError("progress must be a function that takes a line of text, such as print.")
    require_life(study)
    return _finished(measure(study, progress, workers), progress)


def run_in_batches(study: Study, progress: Progress, workers: Workers) -> Iterator[StudyResult[Assessed]]:
    """Run a study on a few loads at a time, and yield the finished result of each batch.

    The memory that is needed then does not grow with the number of loads. A fleet is always one batch. So is a study with
    directions, gears or field failures, because those need all loads together. A file that is cut short ends for all
    loads at once, so `partial` gives one batch too.

    All batches share one list of `findings`. It is complete only when the iteration has ended.
    """
    if study.fleet or study.directions or study.gear_train or study.field or study.read.partial:
        yield run_study(study, progress=progress, workers=workers)
        return
    sources = open_sources(study)
    names = [fold(name) for name in sources[0].loads]
    samples_per_load = sum(_STREAMED if source.streamed else int(source.size) for source in sources)
    size = max(BATCH // max(samples_per_load, 1), 1)
    has_yielded = False
    if len(names) > size:
        findings, unused = list[Finding](), list(unused_units(study, [source.written for source in sources]))
        for first in range(0, len(names), size):
            only = names[first : first + size]
            progress(f"working on loads {first + 1} to {first + len(only)} of {len(names)}")
            # The files are opened again, because an open recording keeps the channels that it has read.
            inputs = _summarise_files(study, open_sources(study, only=only), progress)
            loads, found = measure_loads(study, inputs, [], is_batch=True)
            findings[:] = sorted(
                dict.fromkeys([*findings, *found, *unused]), key=lambda f: f.kind == "dead-channel"
            )
            if loads:
                has_yielded = True
                yield replace(
                    _finished(StudyResult(study, inputs, loads, [], []), progress), findings=findings
                )
            del inputs, loads  # The next batch needs the memory.
    # Either all loads fit into one batch, or all are dead. In the second case this raises the error that says so.
    if not has_yielded:
        yield _finished(measured_from(study, _summarise_files(study, sources, progress), []), progress)


def _finished(measured: StudyResult[Measured], progress: Progress) -> StudyResult[Assessed]:
    """Run the steps after counting: `extrapolate`, `compile_tests` and `assess`."""
    return assess(compile_tests(extrapolate(measured, progress), progress))


def require_life(study: Study) -> None:
    """Refuse a study with no `factor` or `target` for the length of the life. Call this before any long computation.

    An event whose file cannot be opened is refused too.
    """
    for event in study.events:
        with located(f"The event {event.name!r}"), quietly():
            open_recordings(event_study(study, event))
    if study.factor or study.target:
        return
    # A table of cycles can be the life itself. Opening the files also reports a wrong file or channel first.
    if study.fleet or not all(isinstance(source, CountedSource) for source in open_sources(study)):
        raise SettingError(NO_FACTOR)


def measure(
    study: Any, progress: Progress = silent, workers: int | Workers | None = None, *, whole: bool = False
) -> StudyResult[Measured]:
    """Read, derive, clean, inspect and count the loads, and assign their samples to the conditions.

    This is the first step. It works even if the study does not give the length of the life (`factor` or `target`). If `whole`
    is true, the samples of every recording stay in memory. Otherwise, for long recordings and those of a fleet, the samples
    are discarded after the cycles and statistics have been computed.
    """
    study = define_study(study)
    if study.directions is None:
        return one_pass(study, progress, workers, whole)
    found = measure_directions(study, progress, workers)
    if len(names := found.average.names) < 2:
        raise SettingError(
            f"directions: combining loads needs at least two loads, and the study has only {names[0]!r}."
        )
    study = with_sums(
        study, [found.measured[name] for name in names], {WORST: found.average.worst * found.average.scales}
    )
    result = one_pass(study, progress, workers, whole)
    return replace(result, directions=found.average, customer_directions=found.customer)


def measure_channels(study: Study, *, whole: bool = False) -> StudyResult[Measured]:
    """Read, clean and count the study's channels as `measure` does, but do not add their most damaging weighted sum as a load."""
    open_histories(study, "editing")
    return one_pass(with_sums(study), silent, None, whole)


def summarise_lap(study: Study, target: Sequence[Input]) -> Input:
    """Read, clean and count a study's only recording, which is one lap of a test track, and return it as an `Input`.

    The result keeps its samples, and has the units of the `target` recordings. A constant channel is allowed.
    """
    with quietly():
        (source,) = open_histories(study, "a test track", whole=True)
        common = units_of_lap(study, [recording.written for recording in target], source.written)
        source.study = study.model_copy(update={"units": study.units | common})
        return replace(summarise(source, common, silent), provenance=provenance(source))


def measure_directions(
    study: Study,
    progress: Progress = silent,
    workers: int | Workers | None = None,
    like: Projections | None = None,
) -> ByDirection:
    """Return the damage of a study in each direction. If `like` is given, its directions are used."""
    if not study.fleet:
        open_histories(study, "a test schedule, like any damage by direction,")
    # The directions are those of the recordings. The events are added to each load afterwards.
    return by_direction(
        study.model_copy(update={"events": []}),
        lambda variant: one_pass(variant, silent, workers, False, LEAST_ROWS),
        progress,
        like,
    )


def one_pass(
    study: Study, progress: Progress, workers: int | Workers | None, whole: bool, rows: int | None = None
) -> StudyResult[Measured]:
    """Read, clean and count the study's loads, without searching for their most damaging weighted sum (the worst direction)."""
    skipped = list[Skipped]()
    with quietly():  # The readers' warnings are also in the findings.
        if study.fleet:
            pool = workers if isinstance(workers, Workers) else Workers(workers)
            inputs, skipped = summarise_fleet(study, study.fleet, pool, progress, whole)
        else:
            inputs = _summarise_files(study, open_sources(study, whole), progress, whole, rows)
    return measured_from(study, inputs, skipped)


def measured_from(study: Study, inputs: list[Input], skipped: list[Skipped]) -> StudyResult[Measured]:
    """Return the result of the first step, `measure`, from recordings that are already cleaned and counted."""
    loads, findings = measure_loads(study, inputs, skipped)
    return StudyResult(study, inputs, loads, skipped, findings)


def _summarise_files(
    study: Study,
    opened: list[Source | CountedSource],
    progress: Progress,
    whole: bool = False,
    rows: int | None = None,
) -> list[Input]:
    """Read, clean and count the `opened` recordings. Files whose times continue each other are joined into one recording.

    The list `opened` is emptied, so that the samples of each recording can be freed as soon as it is counted.
    """
    sources, total, only = dict(enumerate(opened)), len(opened), opened[0].only
    opened.clear()
    inputs = []
    with thread_pool(1) as pool:
        if expect(sum(source.size * len(source.loads) for source in sources.values())):
            # This tiny count loads Numba in the background while the first file is parsed.
            pool.submit(rainflow_positions, [0.0, 1.0])
        common = common_units(study, [source.written for source in sources.values()])

        def summarise_one(number: int) -> Input:
            source = sources.pop(number)  # Its samples are freed when this function returns.
            hashed = pool.submit(provenance, source) if source.path else None
            summary = summarise(source, common, progress, rows)
            return replace(summary, provenance=hashed.result() if hashed else provenance(source))

        # Long files are read one at a time. Together they might not fit in memory, and Ctrl-C would act late.
        are_short = all(not s.streamed and s.size * len(s.written) < _SHORT for s in sources.values())
        for summary in (each_in_parallel if are_short else map)(summarise_one, range(total)):
            inputs.append(summary)
            if total > 3 and len(inputs) % max(total // 20, 1) == 0:
                progress(f"counted {len(inputs):,} of {counted(total, 'recording')}")
        joined = {}
        # Files of different conditions are never joined, because the study says that they record different uses.
        for parts in continuing(
            [] if study.example else inputs,
            lambda source: tuple(source.file in files for files in study.groups),
            study.join,
        ):
            progress(f"{label_of(parts)} continue each other, and are read again as one recording")
            source = Source(study, open_parts(study, parts), label_of(parts), parts[0].file, whole, only)
            joined[parts] = summarise(source, common, progress, rows)
    return in_place_of_parts(inputs, joined)


def _run_step(step: LoadStep, result: StudyResult, takes: type, done: str, progress: Progress) -> StudyResult:
    """Run one step on every load. The loads must be of the class `takes`, and `done` is the verb for the progress lines."""
    if not isinstance(result, StudyResult) or not isinstance(result.loads[0], takes):
        raise SettingError(
            "The steps are measure, extrapolate, compile_tests and assess; each takes the result of the step before it."
        )
    loads = []
    for load in each_in_parallel(step.run, result.loads):
        loads.append(load)
        if len(result.loads) > 3:
            progress(f"{done} {load.name} ({len(loads)} of {len(result.loads)})")
    return step.finish(replace(result, loads=loads))


def extrapolate(
    measured: StudyResult[Measured], progress: Progress = silent, *, factor: float | None = None
) -> StudyResult[Extrapolated]:
    """Extrapolate the measured cycles of each load to the life.

    `factor` is the length of the life divided by the measured length. If given, it replaces the study's factor or target.
    It cannot replace a target if the conditions have a `share`.
    """
    if factor is not None:
        study = define_study(measured.study, {"factor": factor})
        measured = replace(
            measured, study=study, loads=[replace(load, study=study) for load in measured.loads]
        )
    return _run_step(EXTRAPOLATE, measured, Measured, "extrapolated", progress)


def compile_tests(lives: StudyResult[Extrapolated], progress: Progress = silent) -> StudyResult[Compiled]:
    """Build the block programmes, and any staged spectra, drive signals and gearbox programmes."""
    return _run_step(PROGRAMME, lives, Extrapolated, "compiled", progress)


def assess(tests: StudyResult[Compiled]) -> StudyResult[Assessed]:
    """Compute the equivalent loads, Miner's sums and the lives of gears, and compare them with failures in the field."""
    return _run_step(LIFE, tests, Compiled, "assessed", silent)
