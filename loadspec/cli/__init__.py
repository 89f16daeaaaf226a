"""The command line's arguments. The work is imported only once they are parsed."""

import argparse
import os
import re
import signal
import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any

import loadspec
from loadspec.base.errors import NO_MEMORY, LoadspecError
from loadspec.extrapolation.names import METHODS, PAPERS
from loadspec.io.hashes import hash_ahead

_INTERRUPTED = "loadspec: interrupted. Earlier results are unchanged."
INTERRUPTED = 130  # the exit code
_GRACE, _AGAIN = 3, 0.01  # seconds


def _levels(text: str) -> int | list[float]:
    try:
        return int(text) if text.isdigit() else [float(ratio) for ratio in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("give a number of levels, or ratios such as 1,0.7,0.4") from None


def _limit(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


# Each option: its flag, the study key that it sets, its placeholder, its help, and more for argparse.
Option = tuple[str, str, Any, str, dict[str, Any]]
REAL: dict[str, Any] = {"type": float}
WHOLE: dict[str, Any] = {"type": int}
MANY: dict[str, Any] = {"action": "append"}
CHANNEL: Option = (
    "--channel",
    "channels",
    "NAME",
    'a load channel, or a pattern such as "Wheel*"; may be repeated',
    MANY,
)
DERIVE: Option = (
    "--derive",
    "derived",
    "FORMULA",
    'a new channel: "Shaft [kNm] = 9.665 * {Motor Torque}"; may be repeated',
    MANY,
)
READING: list[Option] = [
    (
        "--dbc",
        "read.dbc",
        "FILE",
        "the database of a CAN log, or of one bus as can1=FILE or 2=FILE; may be repeated",
        MANY,
    ),
    ("--sheet", "read.sheet", "NAME", "the sheet of a workbook", {}),
    ("--format", "read.format", "NAME", "the format, whatever the extension says", {}),
    ("--rate", "read.rate", "HZ", "sample rate, where the file has no usable time", REAL),
    ("--time", "read.time", "NAME", "the time column", {}),
    ("--separator", "read.separator", "SEP", "a character, tab, space or none", {}),
    ("--decimal", "read.decimal", "MARK", "the decimal mark: . or ,", {}),
    ("--encoding", "read.encoding", "NAME", "such as utf-8, cp1252 or gb18030", {}),
    ("--header-line", "read.header_line", "N", "the line of the names; 0 for none", WHOLE),
    ("--first-line", "read.first_line", "N", "the first line of data", WHOLE),
    ("--last-line", "read.last_line", "N", "the last line of data", WHOLE),
    ("--missing", "read.missing", "TEXT", "a word that means no value; may be repeated", MANY),
    (
        "--partial",
        "read.partial",
        None,
        "read what is whole of a file that is cut short",
        {"action": "store_true"},
    ),
]
KEEP: Option = (
    "--keep-damage",
    "programme.keep_damage",
    "SHARE",
    "omit small cycles, keeping this much",
    REAL,
)
DRIVE: list[Option] = [
    ("--drive-rate", "drive.rate", "HZ", "its sample rate (default 20 samples a cycle)", REAL),
    ("--integers", "drive.integers", None, "16-bit RPC III, for older controllers", {"action": "store_true"}),
]
SCALES: Option = (
    "--scales",
    "directions.scales",
    "FACTOR",
    "one for each channel, such as its stress for a unit load (default: 1 / its standard deviation)",
    {"type": float, "nargs": "+"},
)
EDIT: list[Option] = [
    ("--keep-damage", "edit.keep_damage", "SHARE", "that every direction keeps (default 0.95)", REAL),
    ("--window", "edit.window", "SECONDS", "the shortest stretch to keep (default 0.1)", REAL),
    SCALES,
    ("--drive", "drive.formats", "FORMAT", "rpc3 (default) or csv; may be repeated", MANY),
    DRIVE[1],
]
SCHEDULE: list[Option] = [
    (
        "--ratios",
        "schedule.ratios",
        ("LOW", "HIGH"),
        "bounds on the damage ratios (default 0.9 1.25)",
        REAL | {"nargs": 2},
    ),
    ("--bands", "schedule.bands", "N", "bands of amplitude in which they must hold (default 1)", WHOLE),
    SCALES,
]
CHAIN: dict[str, list[Option]] = {
    "the job": [
        CHANNEL,
        ("--factor", "factor", "F", "the life over the measured length", REAL),
        ("--method", "method", "NAME", f"{', '.join(METHODS)} (default auto)", {}),
        ("--slope", "slope", "K", "slope of the S-N curve (default 5)", REAL),
        ("--confidence", "confidence", "P", "of the intervals (default 0.9)", REAL),
        ("--precision", "precision", "SHARE", "wanted of the damage, to say how long to measure (0.2)", REAL),
        ("--seed", "seed", "N", "seed of every random draw (default 0)", WHOLE),
        (
            "--limits",
            "limits",
            ("LOW", "HIGH"),
            "physical limits; either may be none",
            {"type": _limit, "nargs": 2},
        ),
        (
            "--stationary",
            "stationary",
            None,
            "the life holds only the use that was measured, so it gets no allowance for harsher use",
            {"action": "store_true"},
        ),
        (
            "--insist",
            "insist",
            None,
            "compile a life though its record cannot support it",
            {"action": "store_true"},
        ),
        (
            "--sample-of",
            "sample_of",
            "WHAT",
            "routes or drivers: the scatter between recordings enters the intervals",
            {},
        ),
    ],
    "reading": READING,
    "formulas": [DERIVE],
    "cleaning": [
        ("--no-despike", "clean.despike", None, "keep spikes and markers", {"action": "store_false"}),
        ("--invalid", "clean.invalid", "VALUE", "a value that means no value; may be repeated", REAL | MANY),
        ("--sigma", "clean.sigma", "N", "also bridge samples beyond N standard deviations", REAL),
        ("--hampel", "clean.hampel", "N", "smooth samples N local deviations from a running median", REAL),
        ("--detrend", "clean.detrend", "DEGREE", "remove a polynomial trend, keeping the mean", WHOLE),
        ("--highpass", "clean.highpass", "HZ", "high-pass filter, keeping the mean", REAL),
        ("--lowpass", "clean.lowpass", "HZ", "low-pass filter", REAL),
        ("--upsample", "clean.upsample", "HZ", "interpolate, to recover peaks between samples", REAL),
        ("--gate", "clean.gate", "SHARE", "flatten reversals up to this share of the range", REAL),
    ],
    "programme": [
        (
            "--levels",
            "programme.levels",
            "N",
            "number of levels (default 8), or ratios: 1,0.7,0.4",
            {"type": _levels},
        ),
        ("--spacing", "programme.spacing", "NAME", "conover (default) or equal", {}),
        ("--repeats", "programme.repeats", "N", "how often the block is run", WHOLE),
        ("--frequency", "programme.frequency", "HZ", "test frequency (default 5)", REAL),
        ("--programme-confidence", "programme.confidence", "P", "cover the life with this chance", REAL),
        KEEP,
        (
            "--resolution",
            "programme.resolution",
            "LOAD",
            "the step in which loads are set (default: 4 digits)",
            REAL,
        ),
        ("--rig-load", "rig.max_load", "LOAD", "the rig's largest load; names any level beyond it", REAL),
        (
            "--rig-rate",
            "rig.max_rate",
            "RATE",
            "its largest change of load a second; slows levels down",
            REAL,
        ),
    ],
    "how many parts, for how long (leave out the one of the first three that is wanted)": [
        (
            "--reliability",
            "demonstration.reliability",
            "P",
            "the share of parts that are to survive a life",
            REAL,
        ),
        ("--parts", "demonstration.parts", "N", "how many are tested", WHOLE),
        ("--lives", "demonstration.lives", "N", "each part's test, in lives (default 1)", REAL),
        ("--weibull-shape", "demonstration.shape", "B", "of the parts' lives; for any length but 1", REAL),
        (
            "--reliability-confidence",
            "demonstration.confidence",
            "P",
            "with which it is shown (default 0.9)",
            REAL,
        ),
        ("--failures", "demonstration.failures", "N", "how many parts may fail (default 0)", WHOLE),
    ],
    "drive signal": [
        ("--drive", "drive.formats", "FORMAT", "write one block as rpc3, dac or csv; may be repeated", MANY),
        (
            "--drive-order",
            "drive.order",
            "ORDER",
            "blocks (default), or the life's cycles in random order",
            {},
        ),
        *DRIVE,
    ],
    "several channels at once": [
        (
            "--directions",
            "directions",
            None,
            "count the channels' weighted sums, and compile the worst as a further load",
            {"action": "store_const", "const": {}},
        ),
        SCALES,
    ],
    "gears": [
        (
            "--speed",
            "speed",
            "NAME",
            "the shaft's speed channel; adds revolutions and a gearbox programme",
            {},
        ),
        ("--gear", "gear", "NAME", "the gear channel, to keep the gears apart", {}),
        ("--gear-slope", "gear_slope", "K", "slope in torque (default 6.61, for pitting)", REAL),
    ],
    "life": [
        ("--equivalent-cycles", "equivalent.cycles", "N", "of the equivalent load (default 1e6)", REAL),
        (
            "--equivalent-frequency",
            "equivalent.frequency",
            "HZ",
            "or their frequency over the life, such as 1",
            REAL,
        ),
        ("--knee-amplitude", "sn_curve.knee_amplitude", "LOAD", "amplitude at the S-N curve's knee", REAL),
        ("--knee-cycles", "sn_curve.knee_cycles", "N", "cycles at the knee (default 1e6)", REAL),
        ("--miner", "sn_curve.rule", "RULE", "original, elementary (default) or haibach", {}),
        ("--mean-stress", "mean_stress.rule", "RULE", "goodman, gerber, swt or fkm (default none)", {}),
        ("--ultimate", "mean_stress.ultimate", "LOAD", "ultimate load, for goodman and gerber", REAL),
        ("--sensitivity", "mean_stress.sensitivity", "M", "mean-stress sensitivity, for fkm", REAL),
    ],
}
LARGE: list[Option] = [
    (
        "--stream",
        "stream",
        None,
        "read in chunks (default: above 20 million samples)",
        {"action": argparse.BooleanOptionalAction},
    ),
    (
        "--skip-unreadable",
        "fleet.skip_unreadable",
        None,
        "list a fleet's bad files and go on",
        {"action": "store_true"},
    ),
    ("--percentile", "fleet.percentile", "P", "of a fleet's customer (default 90)", REAL),
]
OPTIONS = [option for group in (*CHAIN.values(), LARGE, EDIT, SCHEDULE) for option in group]


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Before Python 3.14, argparse takes -1e6 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> Any:
        self.exit(2, f"loadspec: {message}. See `{self.prog} --help`.\n")


def _add(parser: argparse.ArgumentParser, groups: dict[str, list[Option]]) -> None:
    for title, options in groups.items():
        group = parser.add_argument_group(title)
        for flag, key, placeholder, text, more in options:
            shown = {"metavar": placeholder} if placeholder else {}
            group.add_argument(flag, dest=key, default=None, help=text, **shown, **more)


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = _Parser(prog="loadspec", description=loadspec.__doc__)
    parser.add_argument("--version", action="version", version=f"loadspec {loadspec.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, text: str, writes: bool = True) -> argparse.ArgumentParser:
        # An abbreviated flag would stop working as soon as a new flag shared its start.
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if writes:
            sub.add_argument(
                "-o", "--output", default="out", metavar="DIR", help="folder to write (default out)"
            )
        return sub

    demo = command("demo", "a report on a simulated example")
    demo.add_argument("--paper", choices=PAPERS, help="a paper's notebook on its own example")
    _add(demo, {title: options for title, options in CHAIN.items() if title != "reading"})
    inspect = command("inspect", "channels, units, rates and findings of a file", writes=False)
    inspect.add_argument("file", metavar="FILE")
    inspect.add_argument("--json", action="store_true", help="print JSON")
    _add(inspect, {"reading": [CHANNEL, DERIVE, *READING]})
    for name, text in (
        ("compile", "results and bench files, without notebooks"),
        ("report", "the same as compile, plus index.html and the executed notebooks"),
    ):
        sub = command(name, text)
        sub.add_argument("inputs", nargs="+", metavar="INPUT", help="data files or patterns, or a study file")
        _add(sub, CHAIN | {"long records and fleets": LARGE})
        sub.add_argument(
            "--workers", type=int, metavar="N", help="local processes for a fleet (default: one a core)"
        )
        sub.add_argument("--scheduler", metavar="ADDRESS", help="run a fleet on this Dask cluster instead")
    sub.add_argument("--paper", choices=PAPERS, help="follow a paper's route instead of the chain")
    job = [CHANNEL, DERIVE, CHAIN["the job"][1], CHAIN["the job"][3]]
    edit = command("edit", "a shorter multi-channel history with the same damage, and its report")
    edit.add_argument("inputs", nargs="+", metavar="INPUT", help="data files or patterns, or a study file")
    _add(
        edit,
        {
            "the job (by default, all channels)": job,
            "editing": EDIT,
            "reading": READING,
            "cleaning": CHAIN["cleaning"],
        },
    )
    schedule = command("schedule", "laps of each track that match a target, and their report")
    schedule.add_argument(
        "file", metavar="FILE", help="a study file, which is the target and names the tracks"
    )
    _add(
        schedule,
        {
            "the job": job,
            "the schedule": SCHEDULE,
            "cleaning": CHAIN["cleaning"],
            "long records and fleets": LARGE,
        },
    )
    for paged in (demo, sub, edit, schedule):
        paged.add_argument(
            "--pdf", action="store_true", help="also write report.pdf, through Chromium or Chrome"
        )
        paged.add_argument("--notebooks", metavar="DIR", help="run the edited notebooks of this folder")
    copies = command("notebooks", "editable copies of the notebooks", writes=False)
    copies.add_argument("folder", metavar="DIR")
    copies.add_argument(
        "--student", action="store_true", help="without the solutions, and with a check for each exercise"
    )
    compare = command("compare", "two results side by side", writes=False)
    for side in "ab":
        compare.add_argument(side, metavar=side.upper(), help="an output folder, or its results.json")
    compare.add_argument(
        "-o", "--output", default="comparison", metavar="DIR", help="folder to write (default comparison)"
    )
    _add(compare, {"the job": [CHANNEL]})
    init = command("init", "a commented study file for these data files", writes=False)
    init.add_argument("inputs", nargs="+", metavar="FILE")
    init.add_argument(
        "-o", "--output", default="study.yml", metavar="FILE", help="a new file (default study.yml)"
    )
    _add(init, {"the job": [*CHAIN["the job"][:2], DERIVE], "reading": READING})
    drive = command("drive", "a cleaned time history as a drive signal", writes=False)
    drive.add_argument("file", metavar="FILE")
    drive.add_argument("-o", "--output", required=True, metavar="FILE", help="a new .rsp, .dac or .csv file")
    pace: Option = (
        "--frequency",
        "programme.frequency",
        "HZ",
        "cycles a second (default: the record's timing)",
        REAL,
    )
    _add(
        drive,
        {
            "drive signal": [CHANNEL, DERIVE, pace, KEEP, CHAIN["the job"][3], *DRIVE],
            "reading": READING,
            "cleaning": CHAIN["cleaning"],
        },
    )
    return parser


def settings_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The study keys that the options set."""
    settings: dict[str, Any] = {}
    for _, key, *_ in OPTIONS:
        if (value := getattr(arguments, key, None)) is not None:
            section, _, name = key.rpartition(".")
            (settings.setdefault(section, {}) if section else settings)[name] = copy(value)
    return settings


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 0, 1 after a failure, 2 after wrong arguments, 130 if interrupted."""
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        return 2
    for stream in (sys.stdout, sys.stderr):
        # A console in a legacy code page must not fail on a channel's name.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    _spare_address_space()
    try:
        with _interruptible():
            if arguments.command in ("compile", "report"):
                hash_ahead(arguments.inputs)
            from loadspec.cli import commands

            getattr(commands, f"{arguments.command}_command")(arguments, settings_from(arguments))
    except KeyboardInterrupt:
        print(_INTERRUPTED, file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("LOADSPEC_TRACEBACK"):
            raise
        print(f"loadspec: {_explain(error)}", file=sys.stderr)
        return 1
    return 0


def _spare_address_space() -> None:
    """Arrow's own allocator reserves a gigabyte at once, which `ulimit -v` may not leave."""
    if sys.platform != "win32":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


@contextmanager
def _interruptible() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C. Python hears neither while a library's own code runs, so a thread ends the process
    if one goes unanswered.
    """
    heard, answered, ended = socket.socketpair(), threading.Event(), threading.Event()

    class Interrupt(KeyboardInterrupt):
        def __del__(self) -> None:
            """A library may drop it, as Arrow does while it imports pandas, and so may a finaliser. Then it comes again."""
            if not ended.is_set():
                threading.Timer(_AGAIN, again).start()

    def again() -> None:
        if not ended.is_set() and os.name == "posix":  # elsewhere this would end the process at once
            os.kill(os.getpid(), signal.SIGINT)

    def interrupt(*_: Any) -> None:
        answered.set()
        raise Interrupt

    def unraisable(event: Any) -> None:
        if event.exc_type is not Interrupt:
            hook(event)

    def watch() -> None:
        while number := heard[0].recv(1):
            if number[0] in before and not answered.wait(_GRACE):
                os.write(2, f"{_INTERRUPTED}\n".encode())
                os._exit(INTERRUPTED)

    heard[1].setblocking(False)
    before = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    earlier, watcher = signal.set_wakeup_fd(heard[1].fileno()), threading.Thread(target=watch, daemon=True)
    hook, sys.unraisablehook = sys.unraisablehook, unraisable
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        answered.set()
        sys.unraisablehook = hook
        signal.set_wakeup_fd(earlier)
        for number, handler in before.items():
            signal.signal(number, handler)
        heard[1].close()
        watcher.join()
        heard[0].close()


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return NO_MEMORY
    if not isinstance(error, LoadspecError | OSError):
        return f"unexpected {type(error).__name__}: {error}. Set LOADSPEC_TRACEBACK=1 to see where."
    flags = [flag for flag, key, *_ in OPTIONS if "." in key and str(error).startswith(f"{key}:")]
    return f"{flags[0]} ({str(error).replace(':', '):', 1)}" if flags else str(error)
