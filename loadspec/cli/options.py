"""The commands and their arguments. The flag of each study option is built from its declaration in the settings."""

import argparse
import re
from collections.abc import Mapping
from typing import Any, get_origin

import loadspec
from loadspec.base.names import PAPERS, SHAKER_SLOPE, TESTS
from loadspec.study.settings.fields import alternatives
from loadspec.study.settings.options import Option, nested, options_of
from loadspec.study.settings.study import Study

OPTIONS = {key: declared for key, declared in options_of(Study).items() if declared.flag}
# Each command lists the study keys that it takes. The name of a section stands for all of its options.
_CHAIN = [
    key for key in Study.model_fields if key not in ("read", "stream", "fleet", "edit", "schedule", "shaker")
]
_LOADS = ["channels", "derived"]
_TASK = [*_LOADS, "factor", "slope", "clean", "directions.scales"]
_DRIVE = ["programme.frequency", "programme.keep_damage", "drive.rate", "drive.integers"]
_SHAKER = ["drive.formats", "drive.rate", "drive.integers", "seed", "acceptance"]


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Before Python 3.14, argparse takes -1e6 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> Any:
        self.exit(2, f"loadspec: {message}. See `{self.prog} --help`.\n")


def _for_argparse(declared: Option) -> dict[str, Any]:
    """Return the arguments of argparse's `add_argument` for an option, according to its type and its default."""
    types, default, text = alternatives(declared.annotation), declared.default, declared.help
    if not (placeholders := declared.usage.split()[1:]):
        action, text = ("store_false", f"do not {text}") if default is True else ("store_true", text)
        return {"action": action, "help": text, **declared.parsing}
    arguments: dict[str, Any] = {"type": next((kind for kind in (float, int) if kind in types), str)}
    if get_origin(declared.annotation) is list:
        arguments["action"], text = "append", f"{text}; may be repeated"
    elif isinstance(default, tuple):
        text += f" (default {' '.join(map(str, default))})"
    elif default is not None:
        text += f" (default {default:g})" if isinstance(default, float) else f" (default {default})"
    if len(placeholders) > 1:
        arguments |= {"nargs": len(placeholders), "metavar": tuple(placeholders)}
    else:
        arguments["metavar"] = placeholders[0]
    return {**arguments, "help": text, **declared.parsing}


def _add_options(parser: argparse.ArgumentParser, keys: list[str], helps: Mapping[str, str]) -> None:
    """Add the flags of these study `keys` to a command, grouped by section. `helps` replaces the help of single flags."""
    groups: dict[str, Any] = {}
    chosen = (key for wanted in keys for key in OPTIONS if wanted in (key, key.partition(".")[0]))
    for key in dict.fromkeys(chosen):
        section = key.rpartition(".")[0]
        title = options_of(Study)[section].help if section and section not in OPTIONS else "The job"
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        arguments = _for_argparse(OPTIONS[key])
        if key in helps:
            arguments["help"] = helps[key]
        groups[title].add_argument(OPTIONS[key].flag, dest=key, default=None, **arguments)


def _add_to(subparsers: list[Any], name: str, text: str | None = None, **options: Any) -> None:
    """Add an argument that is not a setting of the study to each of these commands. `text` is its help."""
    for subparser in subparsers:
        subparser.add_argument(name, help=text, **options)


def build_parser() -> argparse.ArgumentParser:
    """Return the argument parser of the program, with all its commands."""
    parser = _Parser(prog="loadspec", description=loadspec.__doc__)
    parser.add_argument("--version", action="version", version=f"loadspec {loadspec.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(
        name: str, text: str, keys: list[str], folder: str = "", helps: Any = ()
    ) -> argparse.ArgumentParser:
        # An abbreviated flag would stop working as soon as a new flag shared its start.
        subparser = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        _add_options(subparser, keys, helps)
        if folder:
            about = f"the folder to write (default {folder})"
            subparser.add_argument("-o", "--output", default=folder, metavar="DIR", help=about)
        return subparser

    everything = [*_LOADS, "factor", "read", *_CHAIN, "stream", "fleet"]
    demo = command("demo", "write a report on a simulated example", [*_LOADS, "factor", *_CHAIN], "out")
    inspect = command(
        "inspect",
        "list the channels, units, rates and findings of a file",
        [*_LOADS, "read", "counts", "clean.despike", "clean.invalid"],
    )
    compile = command(
        "compile", "write the results and the bench files, without notebooks", everything, "out"
    )
    report = command(
        "report", "write the results, the bench files, the pages and the notebooks", everything, "out"
    )
    edit = command(
        "edit",
        "write a shorter history of several channels with the same damage, and its report",
        [*_TASK, "read", "join", "edit", "drive.formats", "drive.integers"],
        "out",
        {"drive.formats": "rpc3 (default) or csv; may be repeated"},
    )
    text = "find the laps of each track that match a study, and write their report"
    schedule = command("schedule", text, [*_TASK, "schedule", "stream", "fleet"], "out")
    shaker = command(
        "shaker",
        "write a random vibration test with the damage of the life for each acceleration, and its report",
        [*_LOADS, "factor", "slope", "shaker", "read", "join", "clean", *_SHAKER, "stream", "fleet"],
        "out",
        {
            "channels": "an acceleration, or a pattern; may be repeated (default: all accelerations)",
            "slope": f"the slope of the S-N curve (default {SHAKER_SLOPE:g})",
            "drive.formats": "also write a time history of the PSD, as rpc3, dac or csv; may be repeated",
            "drive.rate": "the sample rate; by default 10 times the highest frequency",
        },
    )
    text = "check a rig's log against its test; the exit code is 0 for pass, 3 for fail and 4 for incomplete"
    verify = command("verify", text, ["read"], "verification")
    copies = command("notebooks", "copy the notebooks, so that you can edit them", [])
    compare = command(
        "compare",
        "compare the damage, spectra and PSDs of two or more campaigns; check a rig's log with `loadspec verify` instead",
        ["channels", "slope", "read", "counts", "clean"],
        "comparison",
        {
            "channels": "a load to compare, or a pattern; may be repeated (default: all that two campaigns have)",
            "slope": "slope of the S-N curve for the data files and study files; a result keeps its own",
        },
    )
    init = command(
        "init",
        "write a commented study file for some data files",
        [*_LOADS, "factor", "read", "counts", "join"],
    )
    drive = command(
        "drive",
        "write a cleaned time history, or counted cycles in random order, as a drive signal",
        [*_LOADS, "slope", "read", "counts", "clean", *_DRIVE],
        helps={"programme.frequency": "cycles per second; by default the signal keeps the record's timing"},
    )
    text = "data files or patterns, or a study file"
    _add_to([compile, report, edit, shaker], "inputs", text, nargs="+", metavar="INPUT")
    _add_to([inspect, schedule, drive], "file", metavar="FILE")
    with_fleet, tasks = [compile, report, shaker], [edit, schedule, shaker, verify, compare]
    with_pages = [demo, report, *tasks]
    text = "processes for a fleet (default: one for each core)"
    _add_to(with_fleet, "--workers", text, type=int, metavar="N")
    _add_to(with_fleet, "--scheduler", "run a fleet on this Dask cluster instead", metavar="ADDRESS")
    text = "use a paper's method instead of loadspec's usual steps"
    _add_to([demo, report], "--paper", text, choices=PAPERS)
    _add_to(with_pages, "--pdf", "also write report.pdf, through Chromium or Chrome", action="store_true")
    _add_to(with_pages, "--notebooks", "run the edited notebooks of this folder", metavar="DIR")
    _add_to(tasks, "--no-report", "write only the results, and run no notebook", action="store_true")
    _add_to([inspect], "--json", "print JSON", action="store_true")
    _add_to([copies], "folder", metavar="DIR")
    _add_to([copies], "--student", "replace each solution by a check of the answer", action="store_true")
    text = (
        "the reference: a result folder or its results.json, a study file, a data file or a table of cycles"
    )
    _add_to([compare], "a", f"{text}. NAME=PATH gives it a name", metavar="A")
    _add_to([compare], "b", "the campaign to compare with A, given in the same way", metavar="B")
    _add_to([compare], "more", "further campaigns", nargs="*", default=[], metavar="C")
    _add_to([verify], "specification", "the folder of a result, or a table of levels", metavar="SPEC")
    _add_to([verify], "response", "the files of the rig's log, in their order", nargs="+", metavar="RESPONSE")
    text = "how far the loads may differ; by default that of the specification, or 0.03"
    _add_to([verify], "--tolerance", text, type=float, metavar="SHARE")
    text = "the channel of the log; repeat it for each channel of an edited history"
    _add_to([verify], "--channel", text, action="append", metavar="NAME")
    _add_to([verify], "--load", "the load of the specification, if it has several", metavar="NAME")
    _add_to(
        [verify], "--test", "the test that was run (default programme)", choices=TESTS, default="programme"
    )
    _add_to([verify], "--counter", "the channel that counts the cycles, or none", metavar="NAME")
    init.add_argument("inputs", nargs="+", metavar="FILE")
    init.add_argument(
        "-o", "--output", default="study.yml", metavar="FILE", help="a new file (default study.yml)"
    )
    drive.add_argument("-o", "--output", required=True, metavar="FILE", help="a new .rsp, .dac or .csv file")
    return parser


def settings_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the study's settings that were given as flags on the command line, as a dict."""
    return nested({key: getattr(arguments, key, None) for key in OPTIONS})
