"""The staged spectrum that a study asks for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from loadspec.bench.stages import Stage, StagedSpectrum, split_stages
from loadspec.counting.cycles import Cycles, superpose
from loadspec.errors import SettingError
from loadspec.study.duty import OTHER, assign
from loadspec.study.records import Record
from loadspec.study.settings import StagedSettings


def _pooled(stages: list[Stage]) -> Stage:
    times = [stage.seconds or 0.0 for stage in stages]
    mean = float(np.average([stage.mean for stage in stages], weights=times if all(times) else None))
    return Stage(stages[0].name, superpose([stage.cycles for stage in stages]), mean, sum(times) or None)


def staged_spectrum(
    records: list[Record],
    settings: StagedSettings,
    slope: float,
    factor: float,
    extend: Callable[[Cycles, float], Cycles],
) -> StagedSpectrum:
    """The stages of all `records`, each taken to the life by `extend`, and accelerated."""
    names = list(dict.fromkeys([*(stage.name for stage in settings.stages), OTHER]))
    found: dict[str, list[Stage]] = {name: [] for name in names}
    for record in records:
        codes = assign(settings.stages, record)
        for stage in split_stages(record.cleaned, np.where(codes < 0, names.index(OTHER), codes), names):
            found.setdefault(stage.name, []).append(stage)
    for wanted in settings.stages:
        if not found[wanted.name]:
            raise SettingError(
                f"staged.stages: no sample belongs to {wanted.name!r}. Check its tests and windows."
            )
    measured = [_pooled(stages) for stages in found.values() if stages]
    whole = superpose([record.cycles for record in records])
    factor = settings.cycles / whole.total if settings.cycles else factor
    stages = [
        replace(stage, cycles=extend(stage.cycles, factor)) if len(stage.cycles) else stage
        for stage in measured
    ]
    return StagedSpectrum(stages, slope).accelerated(
        settings.acceleration, whole.extremes, settings.permitted
    )
