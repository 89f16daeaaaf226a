"""The cleaned samples of a recording's loads on one time base, whether the recording was read whole or in chunks."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from loadspec.base.errors import SettingError, located, quietly
from loadspec.base.memory import release_memory
from loadspec.counting.directions import refuse_long_gaps, together
from loadspec.io.names import fold
from loadspec.signal.channel import Finding
from loadspec.signal.excerpts import Samples, Spool
from loadspec.study.settings.study import Study
from loadspec.study.sources.common_units import common_units
from loadspec.study.sources.continuing import open_parts
from loadspec.study.sources.opening import open_recordings
from loadspec.study.sources.reduce import REVISIONS
from loadspec.study.sources.source import Source
from loadspec.study.sources.sums import CommonClock
from loadspec.study.summary import Input, Summary

_PURPOSE = "A drive signal"


class AlignedLoads(NamedTuple):
    """The `samples` of some loads, their times in the one row of `clock`, and the usual time `step`.

    The times are those of the load `base`, from its sample number `first` on. The `findings` say how the others were aligned.
    """

    samples: Samples
    clock: Samples
    step: float
    base: Summary
    first: int
    findings: Sequence[Finding]


def _picked(by_name: Mapping[str, Summary], names: Sequence[str]) -> list[Summary]:
    folded = {fold(name): summary for name, summary in by_name.items()}
    return [folded[fold(name)] for name in names]


def in_memory(by_name: Mapping[str, Summary], names: Sequence[str]) -> AlignedLoads:
    """Return the history of the loads `names` of a recording whose summaries still hold their samples."""
    records = _picked(by_name, names)
    with located(records[0].label):
        aligned = together([record.cleaned for record in records])
        time = aligned.channels[0].seconds(_PURPOSE)
        base = max(records, key=lambda record: record.cleaned.rate or 0)
        first = int(np.searchsorted(base.cleaned.seconds(_PURPOSE), time[0]))
    return AlignedLoads(
        np.array(aligned.columns), time[None], aligned.channels[0].step or 0.0, base, first, aligned.findings
    )


def history_of(study: Study, inputs: Sequence[Input], recording: Input, names: Sequence[str]) -> AlignedLoads:
    """Return the history of the loads `names` in one of a study's recordings.

    A recording whose samples were not kept is read again, into a temporary file.
    """
    records = _picked(recording.summaries, names)
    if records[0].is_table:
        raise SettingError(f"{recording.label} holds counted cycles, but editing needs time histories.")
    if records[0].others is not None:
        return in_memory(recording.summaries, names)
    with quietly():
        opened = (
            open_recordings(study)[recording.file] if study.example else open_parts(study, recording.parts)
        )
        source = Source(study, opened, recording.label, recording.file)  # type: ignore[arg-type]
        common = common_units(study, [other.written for other in inputs])
        history = _spooled(source, common, dict(zip(map(fold, names), records, strict=True)))
        for _ in range(REVISIONS):
            if not source.revise():
                break
            history = _spooled(source, common, dict(zip(map(fold, names), records, strict=True)))
    release_memory()
    return history


def _spooled(source: Source, common: Mapping[str, str], records: dict[str, Summary]) -> AlignedLoads:
    """Read a recording once, and store the loads of these `records`. Their keys are in the form that `fold` returns."""
    samples = Spool(len(records))
    clock = Spool(1)
    aligner = CommonClock("To play the loads together")
    step = 0.0
    for chunk in source.chunks(common):
        spelling = {fold(name): name for name in chunk.loads}
        with located(source.label):
            loads = aligner({spelling[name]: chunk.loads[spelling[name]] for name in records})
            base, core = loads[aligner.base], chunk.cores[aligner.base]
            clock.append([base.seconds(_PURPOSE)[core]])
        samples.append([load.values[core] for load in loads.values()])
        step = step or base.step or 0.0
    with located(source.label):
        for name, missing in aligner.missing.items():
            refuse_long_gaps(name, aligner.base, missing)
    return AlignedLoads(samples, clock, step, records[fold(aligner.base)], 0, aligner.findings)
