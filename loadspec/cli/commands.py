"""What each command does, and what it prints."""

import json
import re
import sys
import textwrap
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from loadspec.base.errors import OutputError, SettingError, quietly
from loadspec.base.words import counted, duration, labelled, number, quantity
from loadspec.bench.drive import drive_signal
from loadspec.bench.shortening import shorten
from loadspec.conditioning.filters import hysteresis_gate
from loadspec.extrapolation.names import PAPERS
from loadspec.io.export import folder as output
from loadspec.io.export.atomic import writing
from loadspec.io.export.writing import write
from loadspec.io.formats import FORMATS
from loadspec.io.reading import read
from loadspec.notebook.pages import plans, story
from loadspec.study.output.bench_files import write_bench_files
from loadspec.study.output.results import results, to_json
from loadspec.study.run import measure, require_life, run_study
from loadspec.study.settings.study import Study
from loadspec.study.settings.study_file import define_study
from loadspec.study.sources.opening import open_sources
from loadspec.study.sources.workers import Workers

Settings = dict[str, Any]


def _say(text: str, indent: int = 0) -> None:
    # A name from a file must not steer the terminal.
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
    margin = " " * indent
    print(
        textwrap.fill(
            text,
            100,
            initial_indent=margin,
            subsequent_indent=margin + "  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    )


def inspect_command(arguments: Namespace, settings: Settings) -> None:
    """Describe a file's channels."""
    from loadspec.study.tasks.survey import survey

    recording = read(arguments.file, **settings.get("read", {}))
    channels = survey(recording, settings.get("channels"), settings.get("derived"))
    if arguments.json:
        found = {
            "format_version": 1,
            "file": arguments.file,
            "layouts": recording.layouts,
            "channels": channels,
        }
        print(to_json(found), end="")
        return
    _say(f"{arguments.file}: {counted(len(channels), 'channel')}")
    for layout in recording.layouts:
        _say(layout)
    for channel in channels:
        print()
        _say(labelled(channel["name"], channel.get("unit", "")))
        if "samples" in channel:
            facts = [counted(channel["samples"], "sample")]
            timed = channel["rate"] and f"{quantity(channel['rate'], 'Hz')}, {duration(channel['seconds'])}"
            facts.append(timed or "no time base")
            if channel["min"] is not None:
                facts.append(f"from {number(channel['min'])} to {number(channel['max'])}")
            if "labels" in channel:
                facts.append(f"text such as {', '.join(channel['labels'][:6])}")
            _say(", ".join(facts), 2)
        for finding in channel["findings"]:
            _say(f"{finding['severity']}: {finding['message']}", 2)


def compile_command(arguments: Namespace, settings: Settings) -> None:
    """Write the results and the bench files."""
    _produce(define_study(arguments.inputs, settings), arguments, pages=False)


def report_command(arguments: Namespace, settings: Settings) -> None:
    """Write those and the report."""
    from loadspec.notebook.paper_settings import with_rule

    settings = with_rule(arguments.paper, settings) if arguments.paper else settings
    _produce(define_study(arguments.inputs, settings), arguments, pages=True)


def demo_command(arguments: Namespace, settings: Settings) -> None:
    """Write a report on the simulated example."""
    from loadspec.notebook.paper_settings import with_rule

    settings = with_rule(arguments.paper, settings) if arguments.paper else settings
    example = PAPERS.get(arguments.paper, "shaft")
    # The example's own settings give way to those in a notebook.
    _produce(define_study(None, settings, example), arguments, pages=True, given=settings)


def _new_file(name: str | Path) -> Path:
    if Path(name).exists():
        raise OutputError(f"{name} exists already. Remove it, or choose another name with -o.")
    return Path(name)


def init_command(arguments: Namespace, settings: Settings) -> None:
    """Write a commented study file."""
    from loadspec.study.tasks.template import template

    target = _new_file(arguments.output)
    text = template(define_study(arguments.inputs, settings), target.absolute().parent)
    with writing(target) as file:
        file.write(text.encode())
    _say(f"Wrote {target}. Check its channels and its life, then run: loadspec report {target} -o out")


def drive_command(arguments: Namespace, settings: Settings) -> None:
    """Write one channel, cleaned, as a drive signal."""
    target = _new_file(arguments.output)
    leads = [_new_file(target.with_stem(f"{target.stem}-{end}")) for end in ("lead-in", "lead-out")]
    load, *others = measure(define_study([arguments.file], {**settings, "stream": False})).loads
    if others or load.records[1:]:
        raise SettingError("A drive signal is made of one channel of one file; give --channel once.")
    record, asked = load.records[0], load.settings.drive
    signal, frequency = record.cleaned, settings.get("programme", {}).get("frequency")
    findings = [*(f for f in record.observations if f.severity == "warning"), *record.changes]
    if keep := load.settings.programme.keep_damage:
        if frequency is None:
            raise SettingError("Omitting cycles saves time only at a set pace. Give --frequency too.")
        short = shorten(record.cycles, keep, load.slope)
        signal = hysteresis_gate(signal, 2 * short.omitted_amplitude)
        findings.append(short.finding)
    drive = drive_signal(signal, frequency, asked.rate, leads=True)
    drive = drive.in_frames() if target.suffix.lower() in FORMATS["rpc3"].extensions else drive
    for path, part in zip((target, *leads), (drive, drive.lead_in, drive.lead_out), strict=True):
        assert part is not None
        write(path, part, integers=asked.integers)
    for finding in findings:
        _say(f"{finding.severity}: {finding}")
    _say(f"Wrote {target}: {story.drive(drive)}")
    _say(f"Play {leads[0]} before it, from zero, and {leads[1]} after it, to zero.")


def notebooks_command(arguments: Namespace, settings: Settings) -> None:
    """Copy the notebooks for editing."""
    from loadspec.report.notebooks import copy_notebooks

    folder = Path(arguments.folder)
    written, kept = copy_notebooks(folder, arguments.student)
    _say(
        f"Wrote {counted(len(written), 'file')} to {folder}."
        + f" Left {len(kept)} that were there as they are." * bool(kept)
    )
    _say(f"Edit them with: jupyter lab {folder}")
    _say(f"Run the chain with: loadspec report INPUT --notebooks {folder}")


def compare_command(arguments: Namespace, settings: Settings) -> None:
    """Set two results side by side."""
    from loadspec.report import comparison
    from loadspec.study.tasks.compare import compare
    from loadspec.study.tasks.compare_directions import DirectionRatios, compare_directions

    pairs, folder = compare(arguments.a, arguments.b, settings.get("channels")), Path(arguments.output)
    if (folder / "results.json").exists():
        raise OutputError(
            f"{folder} holds a result, which the comparison would replace. Choose another folder with -o."
        )
    numbers = {
        "format_version": 1,
        "a": arguments.a,
        "b": arguments.b,
        "channels": {p.a.channel: p.row() for p in pairs},
    }
    by_direction = compare_directions(arguments.a, arguments.b)
    if isinstance(by_direction, DirectionRatios):
        numbers["directions"] = by_direction.rows()
    with output.scratch() as built:
        Path(built, "comparison.json").write_text(to_json(numbers), encoding="utf-8")
        Path(built, "index.html").write_text(comparison.page(pairs, by_direction), encoding="utf-8")
        kept = output.publish(built, folder)
    _say(comparison.sides(pairs[0]))
    for pair in pairs:
        _say(labelled(pair.a.channel, pair.a.unit))
        for sentence in (*comparison.verdict(pair), *(f"{f.severity}: {f}" for f in pair.findings)):
            _say(sentence, 2)
    if by_direction:
        _say(comparison.in_directions(by_direction))
    _say_written(kept, folder, ["index.html"])


def edit_command(arguments: Namespace, settings: Settings) -> None:
    """Write a shorter multi-channel history, and its report."""
    from loadspec.study.tasks.edit import Editing

    _do_task(Editing, define_study(arguments.inputs, settings), arguments)


def schedule_command(arguments: Namespace, settings: Settings) -> None:
    """Write the laps that match a study, and their report."""
    from loadspec.study.tasks.schedule import Scheduling

    _do_task(Scheduling, define_study(arguments.file, settings), arguments)


def _do_task(task: Any, study: Study, arguments: Namespace) -> None:
    from loadspec.report.build import build_report, plan_task, renderers, run_task
    from loadspec.study.tasks.task import with_channels

    folder, progress = Path(arguments.output), _clocked()
    output.check_folder(folder, ["results.json", "index.html", *["report.pdf"] * arguments.pdf])
    plan = plan_task(
        with_channels(study), task.name, arguments.notebooks and Path(arguments.notebooks), arguments.pdf
    )
    task.check(plan.study)
    if not study.fleet:
        open_sources(plan.study)  # a wrong file or channel shows before the notebook starts
    with output.scratch() as scratch, renderers(plan) as render:
        (built := scratch / "built").mkdir()
        progress(f"running the notebook {task.name!r}")
        executed = run_task(plan, scratch, built, progress)
        found = json.loads((built / "results.json").read_text("utf-8"))
        no_pdf = build_report(executed, plan, scratch, built, render, progress)
        kept = output.publish(built, folder)
    kinds: dict[str, list[str]] = {}
    for own in found["findings"]:
        if own["severity"] == "warning":
            kinds.setdefault(own["kind"] if own["recording"] else own["message"], []).append(own["message"])
    warnings = (
        f"warning: {first}" + f" The report has {len(rest):,} more like it." * bool(rest)
        for first, *rest in kinds.values()
    )
    for sentence in (*found["summary"], *warnings, *plan.edits.sentences()):
        _say(sentence)
    _say_report(kept, folder, arguments.pdf, no_pdf)


def _clocked() -> Callable[[str], None]:
    began = time.monotonic()
    return lambda step: print(f"[{time.monotonic() - began:4.0f} s] {step}", file=sys.stderr, flush=True)


def _produce(study: Study, arguments: Namespace, pages: bool, given: Settings | None = None) -> None:
    folder, paper, progress = Path(arguments.output), getattr(arguments, "paper", None), _clocked()
    count, scheduler = (getattr(arguments, name, None) for name in ("workers", "scheduler"))
    if scheduler and not study.fleet:
        raise SettingError("--scheduler spreads the files of a fleet, and this study has no `fleet`.")
    pdf = pages and arguments.pdf
    output.check_folder(
        folder, ["results.json", "programme.csv", *["index.html"] * pages, *["report.pdf"] * pdf]
    )
    if pages:
        from loadspec.report.build import build_report, kernel_for, plan_report, renderers, run_notebooks

        plan = plan_report(study, paper, arguments.notebooks and Path(arguments.notebooks), pdf, given)
        study = plan.study
    finished = plan.finishes if pages else True
    if not paper:
        require_life(study)
    with output.scratch() as scratch, quietly(), ExitStack() as helpers:
        progress("reading, cleaning and counting")
        built, workers = scratch / "built", Workers(count, scheduler)
        built.mkdir()
        if pages:
            kernel = helpers.enter_context(kernel_for(plan, scratch))
            measured = measure(study, progress, workers, whole=plan.edits.needs_samples)
            render = helpers.enter_context(renderers(plan))
            run, executed = run_notebooks(measured, plan, scratch, kernel, progress)
        else:
            run = run_study(study, progress=progress, workers=workers)
        if finished:
            write_bench_files(run, built)
        else:
            (built / "results.json").write_text(to_json(results(run, paper)), encoding="utf-8")
        no_pdf = build_report(executed, plan, scratch, built, render, progress) if pages else None
        kept = output.publish(built, folder)
    for load in run.loads if finished else ():
        _say(labelled(load.name, load.unit))
        for sentence in (
            story.verdict(load),
            *story.growth(load),
            story.enough(load),
            *story.premises(load),
            *story.culprit(load),
            *plans.demonstration(load),
            plans.test_plan(load),
            *plans.drives(load),
            *plans.gearbox(load),
            *story.fleet(load),
            *([story.equivalent(load)] if run.study.equivalent.model_dump(exclude_none=True) else ()),
        ):
            _say(sentence, 2)
        for finding in load.findings:
            if finding.severity == "warning":
                _say(f"warning: {finding}", 2)
    for sentence in (
        (*plans.directions(run), *story.gears(run), *(f"{f.severity}: {f}" for f in run.findings))
        if finished
        else ()
    ):
        _say(sentence)
    for sentence in plan.edits.sentences() if pages else ():
        _say(sentence)
    if pages:
        _say_report(kept, folder, pdf, no_pdf)
    else:
        _say_written(kept, folder, ["results.json"])


def _say_report(kept: list[Path], folder: Path, pdf: bool, no_pdf: str | None) -> None:
    _say_written(kept, folder, ["index.html", *["report.pdf"] * (pdf and not no_pdf)])
    if no_pdf:
        raise OutputError(f"There is no report.pdf, but the rest of the report is in {folder}. {no_pdf}")


def _say_written(kept: list[Path], folder: Path, names: list[str]) -> None:
    for path in kept:
        _say(f"Kept your edited file as {path}")
    _say(f"Wrote {' and '.join(str(folder / name) for name in names)}")
