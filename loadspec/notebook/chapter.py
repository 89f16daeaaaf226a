"""The study behind a paper's notebook. It gives the notebook its data, compares its results with loadspec's, and writes them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from loadspec.base import checks
from loadspec.base.errors import SettingError, SignalError, quietly
from loadspec.base.names import PAPERS
from loadspec.base.words import counted, number, quantity
from loadspec.bench.programme import Programme
from loadspec.bench.stages import StagedSpectrum
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.extrapolation.job import bounds
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import pseudo_damage
from loadspec.notebook import handover, level_gears
from loadspec.notebook.pages import comparisons, page, story
from loadspec.notebook.paper_life import by_chance, by_default, losses, one_run, past_limits, with_paper_life
from loadspec.notebook.paper_settings import ROUTES, for_paper, with_life, with_rule
from loadspec.notebook.runs import Measurement, measurement
from loadspec.signal.channel import Finding
from loadspec.study import run as steps
from loadspec.study.result import StudyResult
from loadspec.study.settings.study import overlay
from loadspec.study.settings.study_file import as_settings, study_for
from loadspec.study.steps.compile import programme_for
from loadspec.study.steps.extrapolate import Extrapolated
from loadspec.study.steps.gears import GearLife, gear_lives
from loadspec.study.steps.measure import Measured, keeping
from loadspec.study.steps.programme import PROGRAMME, against_their_lives

# If no ultimate load is given, it is assumed to be this many times the largest measured load. A warning says so.
_ULTIMATE = 3


class Chapter:
    """The study behind a paper's notebook. It refuses any option that the paper's method does not support.

    The notebook starts from each load's `runs` and applies the paper's method. It then gives the lifetime spectrum and the
    programme to `hand_on`.

    Parameters
    ----------
    name : {"ma2022", "zhang2024", "ni", "yang2023", "bai2017"}
        The paper whose method is applied.
    source, channel, settings, **parameters
        These have the same meaning as for a `Step`. A setting that they leave open gets the paper's value.

    Attributes
    ----------
    result : StudyResult
        The study after cleaning and counting. After `hand_on`, it is the finished study.
    loads : list of Measured
        The loads of the study. Each has its `slope`, `factor`, `settings` and any `mean_stress`.
    seed : int
        The study's seed for random numbers.

    Examples
    --------
    >>> Chapter("yang2023").loads[0].slope
    7.1
    """

    def __init__(
        self,
        name: Literal["ma2022", "zhang2024", "ni", "yang2023", "bai2017"],
        source: Any = None,
        channel: str | Sequence[str] | None = None,
        settings: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> None:
        self.name, self._paper = name, ROUTES[checks.one_of("paper", name, ROUTES)]
        self._baton, self._findings = handover.of_report(), dict[str, list[Finding]]()
        self._parts: dict[str, dict[tuple[str, str], Extrapolation]] = {}
        given = with_rule(name, overlay(settings or {}, as_settings(parameters)))
        asked = for_paper(name, study_for(source, channel, given, PAPERS[name]))
        study, self.seed = with_life(name, asked), asked.seed
        if self._baton and self._baton.result.study == asked:
            result = steps.measured_from(study, self._baton.result.inputs, [])
        else:
            result = steps.measure(study)
        if self._baton:
            result, self._baton.begun = replace(result, notebooks=self._baton.result.notebooks), name
        if self._paper.one_load and len(result) > 1:
            raise SettingError(
                f"channels: the method of {name} works on one load, not on {', '.join(result.names)}. Give --channel once."
            )
        self.result: StudyResult = replace(result, loads=[self._with_ultimate(load) for load in result.loads])
        if study is not asked:
            life = "a million cycles" if study.target else f"the record × {number(study.factor or 1)}"
            message = f"No life was given (--factor), so the life is taken to be {life}."
            for load in self.loads:
                self.note(load, [Finding("no-life", message, "warning")])
        page.about(self.result)

    @property
    def loads(self) -> list[Measured]:
        """The loads of the study."""
        return self.result.loads

    def _with_ultimate(self, load: Measured) -> Measured:
        """Return the load with an assumed ultimate load, if the paper uses Goodman's rule and none was given."""
        rule = load.settings.mean_stress
        if "mean_stress" not in self._paper.fixed or rule is None or rule.ultimate:
            return load
        ultimate = _ULTIMATE * max(abs(level) for record in load.records for level in record.extremes.levels)
        message = (
            f"Goodman's rule needs the ultimate load, and none was given (--ultimate). The programme rests on an assumed "
            f"{quantity(ultimate, load.unit)}: {_ULTIMATE} times the largest measured load."
        )
        self.note(load, [Finding("assumed-ultimate", message, "warning")])
        known = rule.model_copy(update={"ultimate": ultimate})
        return replace(load, settings=load.settings.model_copy(update={"mean_stress": known}))

    def choose(self, label: str) -> None:
        """Use this recording for every load, instead of each load's own most damaging recording."""
        loads = []
        for load in self.loads:
            by_label = {run.record.label: run for run in load.groups[0].runs}
            loads.append(keeping(load, by_label[checks.one_of("recording", label, by_label)]))
        self.result = replace(self.result, loads=loads)
        vars(self).pop("usual", None)

    def runs(self, load: Measured, used: bool = True) -> list[Measurement]:
        """Return the recordings of a load that the paper's method uses. If `used` is False, return all recordings."""
        runs = (run for group in load.groups for run in (group.kept if used else group.runs))
        return [measurement(load, run, self._paper.despikes_itself) for run in runs]

    def length(self, load: Measured, label: str) -> float:
        """Return the length of a recording, so that runs of unequal length can be compared.

        The unit is that of the study's `target`: km, hours or cycles. Without a target, it is hours, or samples if the
        recordings have no times.
        """
        (run,) = (run for group in load.groups for run in group.runs if run.record.label == label)
        return float(run.lengths(load.measure).sum())

    def factors(self, load: Measured) -> dict[str, float]:
        """Return, for each condition, how many times its measured length occurs in the study's life."""
        return {
            condition.name: float(factor)
            for group, factors in zip(load.groups, load.factors, strict=True)
            for condition, factor in zip(group.conditions, factors, strict=True)
        }

    def note(self, load: Measured, findings: Iterable[Finding], about: str = "") -> list[Finding]:
        """Store notes and warnings about the paper's method for the results, and return them.

        `about` names what they concern, such as one condition.
        """
        named = [finding.about(about) if about else finding for finding in findings]
        self._findings.setdefault(load.name, []).extend(named)
        return named

    def keep_part(
        self, load: Measured, fit: Extrapolation, cycles: Cycles, condition: str, segment: str = ""
    ) -> None:
        """Store the extrapolation of one condition and the `cycles` that it adds to the lifetime spectrum.

        The table of conditions in the results is made from them.
        """
        self._parts.setdefault(load.name, {})[condition, segment] = replace(fit, cycles=cycles)

    def show_settings(self) -> None:
        """Show each load's life, slope and limits, whether the parameters, the study or the paper has set them."""
        study, rows = self.result.study, []
        for load in self.loads:
            life = f"the record × {number(load.factor or 1)}"
            if any(condition.share for condition in study.conditions):
                life += " on average"
            if study.target:
                life = f"{story.length(load, study.target.measure[1])}: {life}"
            ends = zip(("from", "up to"), load.settings.limits or (None, None), strict=True)
            limits = " ".join(f"{word} {quantity(end, load.unit)}" for word, end in ends if end is not None)
            row = {"Load": load.name, "Life": life, "Slope": f"{load.slope:g}", "Limits": limits or "none"}
            if "runs" in self._paper.fixed and len(load.records) > 1:
                row["Recording"] = load.kept[0].label
            rows.append(row)
        page.table(rows, "The settings in force.")

    def require(self, load: Measured, cycles: Cycles) -> None:
        """Raise an error if a step of the paper's method has left no cycles that do damage."""
        if not pseudo_damage(require_cycles(cycles), load.slope):
            raise SignalError(
                f"The paper's method leaves no cycle of {load.name!r}, so there is no programme. Leave out --paper."
            )

    def within_limits(self, load: Measured, cycles: Cycles) -> Cycles:
        """Return the cycles, clipped at any physical limits that the study gives."""
        return cycles.clipped(*bounds(load.settings.limits))

    def draws(self, load: Measured, life: Extrapolation, number: int, about: str = "") -> list[Cycles]:
        """Return `number` lifetime spectra: that of `life`, and further random samples from the model that was fitted for it.

        All are clipped at the load's limits. A warning is shown and stored if the model was fitted to few cycles. If there
        were too few for a fit, only the repeated record is returned, also with a warning.
        """
        found = [finding for finding in life.findings if finding.kind == "few-cycles"]
        seeds = np.random.SeedSequence(life._job.seed).generate_state(checks.whole("draws", number) - 1)
        if life.model is None:
            message = f"With {counted(life.measured.total, 'cycle')} there is too little to fit, so they are only repeated."
            found, seeds = [Finding("few-cycles", message, "warning")], seeds[:0]
        page.warnings(self.note(load, found, about))
        drawn = [life.cycles, *(life.redrawn(life.factor, int(seed)) for seed in seeds)]
        return [self.within_limits(load, cycles) for cycles in drawn]

    def note_scatter(self, load: Measured, lives: Sequence[Cycles]) -> None:
        """Add a warning to the results if another random seed would give a programme with clearly different damage.

        The `lives` are random samples of the whole lifetime spectrum. The programme is made from the first.
        """
        self.note(load, by_chance(lives, load.slope))

    def compare(
        self, load: Measured, steps: Mapping[str, tuple[Cycles, Cycles]], asked: Sequence[str] = ()
    ) -> None:
        """Show the table of `damage_by_step`, and note a warning for each step that loses damage.

        `asked` names the steps that the user's settings ask for. Their warnings do not blame the paper.
        """
        reference = self.usual[load.name].repeated
        comparisons.damage_by_step(steps, reference, load.slope, f"{load.name}.")
        papers = {name: pair[0] for name, pair in steps.items()}
        self.note(load, losses(papers, reference, load.slope, asked))

    @cached_property
    def usual(self) -> dict[str, Extrapolated]:
        """Each load by name, extrapolated to the same life by loadspec's own method."""
        with quietly():
            return {load.name: by_default(load) for load in self.loads}

    def programme(self, load: Measured, cycles: Cycles, **options: Any) -> Programme:
        """Return the `block_programme` of some cycles with the load's settings. The `options` override these settings."""
        return programme_for(load, cycles, **options)

    def is_active(self, load: Measured, mode: str) -> bool:
        """Return whether a load drives any gear in an operating mode. Without a gear train, the answer is always True."""
        train = self.result.study.gear_train
        return train is None or bool(level_gears.paths_in(train, mode, load.name, load.unit))

    def gear_damage(self, levels: level_gears.Rows) -> dict[str, dict[str, float]]:
        """Return each gear's Miner sum over the life, under the keys "From the levels" and "From revolutions at torque".

        Each of the `levels` is a load case, with a `mode`, `channel`, `unit`, `amplitude`, `speed_rpm` and `hours`.
        """
        if (train := self.result.study.gear_train) is None:
            return {}
        lives: list[GearLife] = gear_lives(train, self.loads)  # This also checks the paths and the speeds.
        return {
            "From the levels": level_gears.damage_from_levels(train, levels),
            "From revolutions at torque": {life.name: life.damage.damage() for life in lives},
        }

    def hand_on(
        self,
        tests: Mapping[str, tuple[Cycles, Programme]],
        parameters: Mapping[str, Any],
        *,
        staged: StagedSpectrum | None = None,
        tables: Mapping[str, level_gears.Rows] | None = None,
    ) -> StudyResult:
        """Finish the study with the paper's results, and return it. Its `write` then gives the bench files.

        `tests` holds the lifetime spectrum and the programme of each load, by the load's name. The paper's own `parameters`
        are recorded in results.json. `staged` is the spectrum behind a staged programme. Each of the `tables` becomes a
        further CSV file.
        """
        with quietly():
            loads = [self._finished(load, *tests[load.name], staged) for load in self.loads]
            paper = {
                "name": self.name,
                "parameters": dict(parameters),
                "tables": {k: list(v) for k, v in (tables or {}).items()},
            }
            study = self.result.study
            if staged and study.staged:
                study = study.model_copy(
                    update={"staged": study.staged.model_copy(update={"acceleration": staged.acceleration})}
                )
            self.result = steps.assess(replace(self.result, study=study, loads=loads, paper=paper))
        if self._baton:
            self._baton.result, self._baton.begun = self.result, None
        return self.result

    def _finished(
        self, load: Measured, cycles: Cycles, programme: Programme, staged: StagedSpectrum | None
    ) -> Measured:
        self.require(load, cycles)
        found = [
            *self._findings.get(load.name, ()),
            *one_run(load),
            *past_limits(load, programme),
            *(staged.findings if staged else ()),
        ]
        unstaged = replace(load, settings=load.settings.model_copy(update={"staged": None}))
        parts = self._parts.get(load.name, {})
        life = with_paper_life(unstaged, replace(cycles, unit=load.unit), found, self._paper, parts)
        done = PROGRAMME.enter_load(life, against_their_lives(life, [programme]))
        return replace(done, settings=load.settings, staged=staged if load.settings.staged else None)
