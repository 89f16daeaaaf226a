"""One function for each command. It does the work and prints the outcome."""

import json
import os
import re
import sys
import textwrap
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from loadspec.base.errors import OutputError, SettingError, quietly
from loadspec.base.names import PAPERS
from loadspec.base.words import counted, duration, how_often, labelled, number, quantity
from loadspec.io.counted import open_any
from loadspec.io.export import folder as output
from loadspec.io.export.atomic import writing
from loadspec.io.export.writing import write
from loadspec.notebook.pages import specification, story
from loadspec.notebook.paper_settings import with_rule
from loadspec.signal.channel import Finding
from loadspec.study.benches import BENCHES
from loadspec.study.output.bench_files import LoadFiles, files_of, write_bench_files
from loadspec.study.output.results import results, to_json
from loadspec.study.result import StudyResult
from loadspec.study.run import measure, require_life, run_in_batches
from loadspec.study.settings.study import Cover, Study
from loadspec.study.settings.study_file import define_study
from loadspec.study.sources.opening import open_sources
from loadspec.study.sources.workers import Workers
from loadspec.study.tasks.drive import measured_drive

Settings = dict[str, Any]
_VERDICT_CODES = {"pass": 0, "fail": 3, "incomplete": 4}  # The codes 1 and 2 mean that there is no verdict.


def _say(*paragraphs: str, indent: int = 0) -> None:
    """Print each paragraph, wrapped at 100 characters."""
    wrapper = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False)
    wrapper.initial_indent, wrapper.subsequent_indent = " " * indent, " " * (indent + 2)
    for text in paragraphs:
        # A name from a file may hold control characters, which the terminal would obey.
        print(wrapper.fill(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)))


def _with_severity(findings: Iterable[Finding]) -> list[str]:
    """Return the message of each finding, with "note" or "warning" in front of it."""
    return [f"{finding.severity}: {finding}" for finding in findings]


def inspect_command(arguments: Namespace, settings: Settings) -> None:
    """Print a description of each channel in a file."""
    from loadspec.study.tasks.survey import survey, survey_cycles

    opened = open_any(arguments.file, settings.get("counts"), **settings.get("read", {}))
    if isinstance(opened, list):
        channels, layouts = survey_cycles(opened), []
    else:
        channels = survey(opened, settings.get("channels"), settings.get("derived"), settings.get("clean"))
        layouts = opened.layouts
    if arguments.json:
        content = {
            "format_version": 1,
            "file": arguments.file,
            "layouts": layouts,
            "channels": channels,
        }
        print(to_json(content), end="")
        return
    _say(f"{arguments.file}: {counted(len(channels), 'channel')}", *layouts)
    for channel in channels:
        print()
        _say(labelled(channel["name"], channel.get("unit", "")))
        if "cycles" in channel:
            reach = f"loads from {number(channel['min'])} to {number(channel['max'])}"
            size = counted(channel["cycles"], "cycle")
            _say(f"{size}, largest amplitude {number(channel['max_amplitude'])}, {reach}", indent=2)
        if "samples" in channel:
            facts = [counted(channel["samples"], "sample")]
            if channel["rate"]:
                facts += [quantity(channel["rate"], "Hz"), duration(channel["seconds"])]
            else:
                facts.append("no time base")
            if channel["min"] is not None:
                is_changed = any(finding["damage_ratio"] is not None for finding in channel["findings"])
                reach = f"from {number(channel['min'])} to {number(channel['max'])}"
                facts.append(f"{reach} before cleaning" if is_changed else reach)
            if "labels" in channel:
                facts.append(f"text such as {', '.join(channel['labels'][:6])}")
            _say(", ".join(facts), indent=2)
        for finding in channel["findings"]:
            _say(f"{finding['severity']}: {finding['message']}", indent=2)


def compile_command(arguments: Namespace, settings: Settings) -> None:
    """Write the results and the bench files."""
    study = define_study(arguments.inputs, settings)
    folder, progress, workers = Path(arguments.output), _progress_printer(), _workers(study, arguments)
    output.check_folder(folder, ["results.json", "programme.csv"])
    require_life(study)
    files, about_loads = list[LoadFiles](), list[tuple[str, list[str]]]()
    with output.scratch() as built, quietly():
        progress("reading, cleaning and counting")
        for result in run_in_batches(study, progress, workers):
            files += files_of(result.loads)
            about_loads += _about_loads(result)
            if not result.directions:  # The loads are dropped, because the next batch needs their memory.
                inputs = [replace(source, summaries={}) for source in result.inputs]
                result = replace(result, loads=[], inputs=inputs)
        write_bench_files(result, built, files)
        kept = output.publish(built, folder)
    _say_results(about_loads, result)
    _say_written(kept, folder, ["results.json"])


def report_command(arguments: Namespace, settings: Settings) -> None:
    """Write the results, the bench files and the report."""
    _report(define_study(arguments.inputs, with_rule(arguments.paper, settings)), arguments)


def demo_command(arguments: Namespace, settings: Settings) -> None:
    """Write a report on the simulated example."""
    settings = with_rule(arguments.paper, settings)
    example = PAPERS.get(arguments.paper, "shaft")
    # Only the user's settings count as given, so a notebook's parameters can override the example's settings.
    _report(define_study(None, settings, example), arguments, given=settings)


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
    study = define_study([arguments.file], settings)
    drive, findings = measured_drive(study, target.suffix)
    for path, part in zip((target, *leads), (drive, drive.lead_in, drive.lead_out), strict=True):
        assert part is not None
        write(path, part, integers=study.drive.integers)
    _say(*_with_severity(findings))
    _say(f"Wrote {target}: {story.drive(drive)}")
    if drive.repeats > 1:
        _say(f"Play it {how_often(drive.repeats)}.")
    _say(f"Play {leads[0]} before it, to start from zero load. Play {leads[1]} after it, to return to zero.")


def notebooks_command(arguments: Namespace, settings: Settings) -> None:
    """Copy the notebooks for editing."""
    from loadspec.report.notebooks import copy_notebooks

    folder = Path(arguments.folder)
    written, kept = copy_notebooks(folder, arguments.student)
    unchanged = f" Left {len(kept)} that were already there unchanged." if kept else ""
    _say(f"Wrote {counted(len(written), 'file')} to {folder}.{unchanged}")
    _say(f"Edit them with: jupyter lab {folder}")
    _say(f"Run them with: loadspec report INPUT --notebooks {folder}")


def compare_command(arguments: Namespace, settings: Settings) -> None:
    """Compare two or more campaigns, and write the comparison and its report."""
    from loadspec.study.tasks.compare import comparison, memory

    campaigns, folder = [arguments.a, arguments.b, *arguments.more], Path(arguments.output)
    channels = settings.pop("channels", None)
    if _skips_report(arguments):
        comparison.check_folder(folder)
        with quietly():
            kept = comparison.compare(campaigns, channels, **settings).write(folder)
        _say_comparison(folder)
        return _say_written(kept, folder, ["comparison.json"])
    from loadspec.report.build import plan_page

    comparison.check_folder(folder, _report_files(arguments.pdf))
    notebooks = arguments.notebooks and Path(arguments.notebooks)
    plan = plan_page("compare", Cover(), notebooks, arguments.pdf, is_signed=False)
    # What the command line leaves open stays as an edited notebook sets it.
    given = {"campaigns": campaigns, "channel": channels, "settings": settings, "folder": str(Path.cwd())}
    with memory.remembering(), quietly():
        comparison.compare(
            campaigns, channels, **settings
        )  # This reports bad input before the notebook starts.
        kept, pdf_failure = _through_notebook(plan, folder, {key: own for key, own in given.items() if own})
    _say_comparison(folder)
    _say(*plan.edits.sentences())
    _say_report(kept, folder, arguments.pdf, pdf_failure)


def _say_comparison(folder: Path) -> None:
    """Print the sentences and the findings of a comparison. Of the findings about recordings, print only the warnings."""
    content = json.loads((folder / "comparison.json").read_text("utf-8"))
    _say(content["introduction"])
    for name, load in content["channels"].items():
        _say(labelled(name, load["unit"]))
        _say(*load["summary"], *_with_severity(Finding(**own) for own in load["findings"]), indent=2)
    _say(*(own["summary"] for own in content["by_direction"]))
    warnings = [own for own in content["recording_findings"] if own["severity"] == "warning"]
    _say(*_with_severity(Finding(**own) for own in (*content["findings"], *warnings)))


def edit_command(arguments: Namespace, settings: Settings) -> None:
    """Write a shorter multi-channel history, and its report."""
    from loadspec.study.tasks.edit import Editing

    _do_task(Editing, define_study(arguments.inputs, settings), arguments)


def schedule_command(arguments: Namespace, settings: Settings) -> None:
    """Find the laps of each track that match a study, and write the schedule and its report."""
    from loadspec.study.tasks.schedule import Scheduling

    _do_task(Scheduling, define_study(arguments.file, settings), arguments)


def shaker_command(arguments: Namespace, settings: Settings) -> None:
    """Write a random vibration test of equal damage for each acceleration, and its report."""
    from loadspec.study.tasks.shaker import Tailoring

    _do_task(Tailoring, define_study(arguments.inputs, settings), arguments)


def verify_command(arguments: Namespace, settings: Settings) -> int:
    """Check a rig's log against its test, write the record, and return the exit code for the verdict."""
    from loadspec.study.tasks import verify

    folder, options = Path(arguments.output), settings.get("read", {})
    given = {key: getattr(arguments, key) for key in ("tolerance", "channel", "load", "test", "counter")}
    source, files = (
        os.path.abspath(arguments.specification),
        [os.path.abspath(file) for file in arguments.response],
    )
    with quietly():  # This reports a wrong file or channel before any long work.
        logs, specified = verify.opened(
            source, files, arguments.channel, arguments.load, arguments.test, options
        )
        verify.chosen_loads(specified, logs, arguments.channel)
    verify.require_own_folder(specified, folder)
    if _skips_report(arguments):
        output.check_folder(folder, ["results.json"])
        kept, pdf_failure = verify.verify(source, files, **(given | options)).write(folder), None
    else:
        from loadspec.report.build import plan_page

        output.check_folder(folder, ["results.json", *_report_files(arguments.pdf)])
        head = Cover(**{key: (specified.cover or {}).get(key) for key in ("part", "revision")})
        plan = plan_page("verify", head, arguments.notebooks and Path(arguments.notebooks), arguments.pdf)
        parameters = {"specification": source, "response": files, **given, "reading": options}
        kept, pdf_failure = _through_notebook(plan, folder, parameters)
    content = json.loads((folder / "results.json").read_text("utf-8"))
    _say(f"Verdict: {content['verdict']}")
    _say(*content["summary"], indent=2)
    _say(*(f"{note['severity']}: {note['message']}" for note in content["verify"]["notes"]), indent=2)
    if arguments.no_report:
        _say_written(kept, folder, ["results.json"])
    else:
        _say_report(kept, folder, arguments.pdf, pdf_failure)
    return _VERDICT_CODES[content["verdict"]]


def _skips_report(arguments: Namespace) -> bool:
    """Return whether --no-report was given, and refuse it together with the flags that only a report follows."""
    if arguments.no_report and (arguments.pdf or arguments.notebooks):
        raise SettingError(
            "--no-report runs no notebook and writes no pages, so leave out --pdf and --notebooks."
        )
    return bool(arguments.no_report)


def _do_task(task: Any, study: Study, arguments: Namespace) -> None:
    """Run a task such as `Editing`: through its notebook, or directly if --no-report was given."""
    folder, progress, workers = Path(arguments.output), _progress_printer(), _workers(study, arguments)
    if _skips_report(arguments):
        output.check_folder(folder, ["results.json"])
        with quietly():
            kept = task(study, progress=progress, workers=workers).run().write(folder)
        _say_task(folder)
        return _say_written(kept, folder, ["results.json"])
    from loadspec.report.build import plan_task

    output.check_folder(folder, ["results.json", *_report_files(arguments.pdf)])
    plan = plan_task(
        task.completed(study), task.name, arguments.notebooks and Path(arguments.notebooks), arguments.pdf
    )
    task.check(plan.study)
    if not study.fleet:
        open_sources(plan.study)  # This reports a wrong file or channel before the notebook starts.
    measured = task.read_ahead(plan.study, progress, workers)
    kept, pdf_failure = _through_notebook(plan, folder, measured=measured, progress=progress)
    _say_task(folder)
    _say(*plan.edits.sentences())
    _say_report(kept, folder, arguments.pdf, pdf_failure)


def _through_notebook(
    plan: Any,
    folder: Path,
    parameters: Settings | None = None,
    measured: StudyResult | None = None,
    progress: Callable[[str], None] | None = None,
) -> tuple[list[Path], str | None]:
    """Run the one notebook of a plan, and publish its files and pages in a folder.

    Return the user's edited files that were kept, and the reason if there is no PDF.
    """
    from loadspec.report.build import build_report, renderers, run_task

    progress = progress or _progress_printer()
    with output.scratch() as scratch, renderers(plan) as render:
        (built := scratch / "built").mkdir()
        progress(f"running the notebook {next(iter(plan.sources))!r}")
        executed = run_task(plan, scratch, built, progress, parameters, measured)
        pdf_failure = build_report(executed, plan, scratch, built, render, progress)
        return output.publish(built, folder), pdf_failure


def _say_task(folder: Path) -> None:
    """Print the summary and warnings of a task such as `edit`. Of the warnings about recordings, print only one of each kind."""
    content = json.loads((folder / "results.json").read_text("utf-8"))
    groups: dict[str, list[str]] = {}
    for finding in content["findings"]:
        if finding["severity"] == "warning":
            key = finding["kind"] if finding["recording"] else finding["message"]
            groups.setdefault(key, []).append(finding["message"])
    _say(*content["summary"])
    for first, *rest in groups.values():
        _say(
            f"warning: {first} results.json has {len(rest):,} more like it." if rest else f"warning: {first}"
        )


def _progress_printer() -> Callable[[str], None]:
    """Return a function that prints a step's name to standard error, with the seconds since this call."""
    began = time.monotonic()
    return lambda step: print(f"[{time.monotonic() - began:4.0f} s] {step}", file=sys.stderr, flush=True)


def _report_files(has_pdf: bool) -> list[str]:
    return ["index.html", "report.pdf"] if has_pdf else ["index.html"]


def _report(study: Study, arguments: Namespace, given: Settings | None = None) -> None:
    """Run the notebooks on a study, and write the results, the bench files and the pages."""
    from loadspec.report.build import build_report, kernel_for, plan_report, renderers, run_notebooks

    folder, progress, workers = Path(arguments.output), _progress_printer(), _workers(study, arguments)
    output.check_folder(folder, ["results.json", "programme.csv", *_report_files(arguments.pdf)])
    plan = plan_report(
        study, arguments.paper, arguments.notebooks and Path(arguments.notebooks), arguments.pdf, given
    )
    if not arguments.paper:
        require_life(plan.study)
    with output.scratch() as scratch, quietly(), ExitStack() as helpers:
        progress("reading, cleaning and counting")
        (built := scratch / "built").mkdir()
        kernel = helpers.enter_context(kernel_for(plan, scratch))
        measured = measure(plan.study, progress, workers, whole=plan.edits.needs_samples)
        render = helpers.enter_context(renderers(plan))
        result, executed = run_notebooks(measured, plan, scratch, kernel, progress)
        if plan.finishes:
            write_bench_files(result, built)
        else:
            (built / "results.json").write_text(to_json(results(result, arguments.paper)), encoding="utf-8")
        pdf_failure = build_report(executed, plan, scratch, built, render, progress)
        kept = output.publish(built, folder)
    if plan.finishes:
        _say_results(_about_loads(result), result)
    _say(*plan.edits.sentences())
    _say_report(kept, folder, arguments.pdf, pdf_failure)


def _workers(study: Study, arguments: Namespace) -> Workers:
    count, scheduler = (getattr(arguments, name, None) for name in ("workers", "scheduler"))
    if scheduler and not study.fleet:
        raise SettingError(
            "--scheduler reads a fleet's files on a cluster, but this study has no `fleet`. Leave it out."
        )
    return Workers(count, scheduler)


def _about_loads(result: StudyResult) -> Iterator[tuple[str, list[str]]]:
    """Yield the title of each load, with each sentence that the console says about that load."""
    for load in result.loads:
        sentences = [
            story.verdict(load),
            *story.growth(load),
            story.enough(load),
            *story.premises(load),
            *story.events(load),
            *story.culprit(load),
        ]
        sentences += [sentence for bench in BENCHES for sentence in bench.sentences(load)]
        if load.settings.clean.options or load.settings.clean.invalid:
            sentences.append(f"Cleaning: {specification.how_cleaned(load)}")
        if load.mean_stress:
            sentences.append(
                f"Mean stress: {specification.how_corrected(load)} The programme and the equivalent load include this "
                "correction. The pseudo-damage above does not."
            )
        if load.mean_stress or result.study.equivalent.model_dump(exclude_none=True):
            sentences.append(story.equivalent(load))
        if load.life.curve:
            sentences.append(story.miner(load))
        sentences += [f"warning: {finding}" for finding in load.findings if finding.severity == "warning"]
        yield labelled(load.name, load.unit), sentences


def _say_results(about_loads: Iterable[tuple[str, list[str]]], result: StudyResult) -> None:
    """Print the sentences about each load below its title, and then the sentences about the whole study."""
    for title, sentences in about_loads:
        _say(title)
        _say(*sentences, indent=2)
    _say(*story.directions(result), *story.gears(result), *_with_severity(result.findings))


def _say_report(kept: list[Path], folder: Path, pdf: bool, pdf_failure: str | None) -> None:
    _say_written(kept, folder, _report_files(pdf and not pdf_failure))
    if pdf_failure:
        raise OutputError(f"There is no report.pdf, but the rest of the report is in {folder}. {pdf_failure}")


def _say_written(kept: list[Path], folder: Path, names: list[str]) -> None:
    for path in kept:
        _say(f"Kept your edited file as {path}")
    _say(f"Wrote {' and '.join(str(folder / name) for name in names)}")
