"""What each command does, and what it prints."""

import re
import sys
import tempfile
import textwrap
import time
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from loadspec.bench.drive import drive_signal
from loadspec.errors import LoadspecWarning, OutputError, SettingError
from loadspec.io.reading import read
from loadspec.io.writing import write
from loadspec.report import story
from loadspec.study import output
from loadspec.study.bench_files import write_bench_files
from loadspec.study.results import to_json
from loadspec.study.run import Run, define_study
from loadspec.study.settings import Study
from loadspec.study.steps import NO_FACTOR
from loadspec.study.survey import survey
from loadspec.words import counted, duration, labelled, number, quantity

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
    channels = survey(read(arguments.file, **settings.get("read", {})), settings.get("channels"))
    if arguments.json:
        print(to_json({"format_version": 1, "file": arguments.file, "channels": channels}), end="")
        return
    _say(f"{arguments.file}: {counted(len(channels), 'channel')}")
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
    _produce(define_study(arguments.inputs, settings), Path(arguments.output), pages=False)


def report_command(arguments: Namespace, settings: Settings) -> None:
    """Write those and the report."""
    _produce(define_study(arguments.inputs, settings), Path(arguments.output), pages=True)


def demo_command(arguments: Namespace, settings: Settings) -> None:
    """Write a report on the simulated example."""
    _produce(define_study(None, settings), Path(arguments.output), pages=True)


def drive_command(arguments: Namespace, settings: Settings) -> None:
    """Write one channel, cleaned, as a drive signal."""
    target = Path(arguments.output)
    if target.exists():
        raise OutputError(f"{target} exists already. Remove it, or choose another name with -o.")
    load, *others = Run(define_study([arguments.file], settings)).loads
    if others:
        raise SettingError("A drive signal is made of one channel; give --channel once.")
    record, asked = load.records[0], load.settings.drive
    drive = drive_signal(record.cleaned, settings.get("programme", {}).get("frequency"), asked.rate)
    write(target, drive, integers=asked.integers)
    for finding in record.changes:
        _say(f"{finding.severity}: {finding}")
    _say(f"Wrote {target}: {story.signal(drive.channel)}")


def _produce(study: Study, folder: Path, pages: bool) -> None:
    began = time.monotonic()

    def progress(step: str) -> None:
        print(f"[{time.monotonic() - began:4.0f} s] {step}", file=sys.stderr, flush=True)

    output.check_folder(folder, ["results.json", "programme.csv", *["index.html"] * pages])
    with tempfile.TemporaryDirectory(prefix="loadspec-") as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", LoadspecWarning)
        run = Run(study)
        if study.factor is None:
            raise SettingError(NO_FACTOR)
        built = Path(scratch, "built")
        built.mkdir()
        progress("cleaning, counting and extrapolating")
        write_bench_files(run, built)
        if pages:
            from loadspec.report.build import build_report

            build_report(run, Path(scratch), built, progress)
        kept = output.publish(built, folder)
    for load in run.loads:
        _say(labelled(load.name, load.unit))
        for sentence in (story.verdict(load), story.test_plan(load), *story.drives(load)):
            _say(sentence, 2)
        for finding in load.findings:
            if finding.severity == "warning":
                _say(f"warning: {finding}", 2)
    for path in kept:
        _say(f"Kept your edited file as {path}")
    _say(f"Wrote {folder / ('index.html' if pages else 'results.json')}")
