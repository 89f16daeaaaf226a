"""The steps of a study, in order, each a function from the last one's result to its own.

Any result can be saved with `loadspec.save` and taken up again with `loadspec.load`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from loadspec.base.errors import SettingError, quietly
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
from loadspec.study.sources.fleet import Skipped, summarise_fleet
from loadspec.study.sources.opening import open_sources, provenance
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
BATCH = 32_000_000  # samples of all loads in one batch, which then takes about 1 GB
_STREAMED = 1_000_000  # A streamed load takes about as much memory as a whole one of so many samples.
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
    return _finished(measure(study, progress, workers), progress)


def run_in_batches(study: Study, progress: Progress, workers: Workers) -> Iterator[StudyResult[Assessed]]:
    """Yield the finished study for one batch of its loads after another, so that memory does not grow with their number.

    A study is one batch if its loads depend on each other, through directions or gears, or if it is a fleet.
    All batches share one list of `findings`, which is complete when the last has been yielded.
    """
    if study.fleet or study.directions or study.gear_train or study.field:
        yield run_study(study, progress=progress, workers=workers)
        return
    sources = open_sources(study)
    names = [fold(name) for name in sources[0].loads]
    size = max(
        BATCH // max(sum(_STREAMED if source.streamed else int(source.size) for source in sources), 1), 1
    )
    findings, batches = list[Finding](), range(0, len(names), size)
    is_any_alive, unused = False, unused_units(study, [source.written for source in sources])
    for first in batches if batches[1:] else ():
        progress(f"working on loads {first + 1} to {min(first + size, len(names))} of {len(names)}")
        batch = [
            Source(study, s.recording, s.label, s.file, only=names[first : first + size]) for s in sources
        ]
        inputs = _summarise_files(study, batch, progress)
        loads, found = measure_loads(study, inputs, [], is_batch=True)
        findings[:] = dict.fromkeys([*findings, *unused, *found])
        if loads:
            is_any_alive = True
            yield replace(_finished(StudyResult(study, inputs, loads, [], []), progress), findings=findings)
        del inputs, loads
    if not is_any_alive:
        yield _finished(measured_from(study, _summarise_files(study, sources, progress), []), progress)


def _finished(measured: StudyResult[Measured], progress: Progress) -> StudyResult[Assessed]:
    return assess(compile_tests(extrapolate(measured, progress), progress))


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


def measure_channels(study: Study, *, whole: bool = False) -> StudyResult[Measured]:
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
            inputs = _summarise_files(study, open_sources(study, whole), progress, whole, rows)
    return measured_from(study, inputs, skipped)


def measured_from(study: Study, inputs: list[Input], skipped: list[Skipped]) -> StudyResult[Measured]:
    """Return the result of the first step, from recordings that are already summarised."""
    loads, findings = measure_loads(study, inputs, skipped)
    return StudyResult(study, inputs, loads, skipped, findings)


def _summarise_files(
    study: Study, opened: list[Source], progress: Progress, whole: bool = False, rows: int | None = None
) -> list[Input]:
    """Read and summarise the sources. The list is emptied, so that each source's samples are freed when it is done."""
    sources, inputs, only = dict(enumerate(opened)), [], opened[0].only
    opened.clear()
    with thread_pool(1) as pool:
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
            source = Source(study, open_parts(study, parts), label_of(parts), parts[0].file, whole, only)
            joined[parts] = summarise(source, common, progress, rows)
    return in_place_of_parts(inputs, joined)


def _run_step(step: LoadStep, result: StudyResult, takes: type, done: str, progress: Progress) -> StudyResult:
    if not isinstance(result, StudyResult) or not isinstance(result.loads[0], takes):
        raise SettingError(
            "The steps are measure, extrapolate, compile_tests and assess; each takes the last one's result."
        )
    loads = []
    for load in each_in_parallel(step.run, result.loads):
        loads.append(load)
        if len(result.loads) > 3:
            progress(f"{done} {load.name} ({len(loads)} of {len(result.loads)})")
    return step.finish(replace(result, loads=loads))


def extrapolate(
    measured: StudyResult[Measured], progress: Progress = _silent, *, factor: float | None = None
) -> StudyResult[Extrapolated]:
    """Weigh each stratum, and take it to the life. A `factor` takes the place of the study's factor or target."""
    if factor is not None:
        study = define_study(measured.study, {"factor": factor})
        measured = replace(
            measured, study=study, loads=[replace(load, study=study) for load in measured.loads]
        )
    return _run_step(EXTRAPOLATE, measured, Measured, "extrapolated", progress)


def compile_tests(lives: StudyResult[Extrapolated], progress: Progress = _silent) -> StudyResult[Compiled]:
    """The block programmes, and any staged spectra, drive signals and gearbox programmes."""
    return _run_step(PROGRAMME, lives, Extrapolated, "compiled", progress)


def assess(tests: StudyResult[Compiled]) -> StudyResult[Assessed]:
    """Equivalent loads and Miner's sums, the lives of gears, and failures in the field against them."""
    return _run_step(LIFE, tests, Compiled, "assessed", _silent)
