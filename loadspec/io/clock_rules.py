"""The rules by which every reader finds its clock.

The format's own time base ranks first, then a vector with a unit of time (dates and clock times have one), then a
vector that is only named like time. A step in a header's free text ranks between the last two. Where the one that
ranks first and another disagree, that is a warning.
"""

from loadspec.base.checks import Floats
from loadspec.io import names
from loadspec.signal.channel import Finding

DAY = 86400.0
AGREEMENT = 0.02  # two clocks agree if their steps differ by less than this share
SINCE_A_DATE = 1e8  # seconds; a clock that starts beyond three years did not start with the recording
# The usual names of an attribute or a variable that holds the time step or the sample rate.
STEP_NAMES = (
    *("dt", "deltat", "deltatime", "timestep", "timeincrement", "wfincrement", "sampletime"),
    *("sampleinterval", "samplinginterval", "sampleperiod", "samplingperiod"),
)
RATE_NAMES = ("fs", "rate", *(a + b for a in ("sample", "sampling") for b in ("rate", "frequency", "freq")))
# With one of these words, a time is a measured length, as an injection time is.
_LENGTHS = {
    *("injection", "inj", "dwell", "pulse", "rise", "delay", "response", "latency", "period", "interval"),
    *("remaining", "left", "to", "until", "countdown"),
}
# With one of these and no unit of time, a vector counts something else.
_COUNTS = {"cycles", "count", "counter", "index", "idx", "no", "number", "frames", "laps", "distance"}


def is_no_clock(entry: names.Entry) -> bool:
    """Whether a name rules a vector out, however steadily it rises."""
    words = set(names.words(entry.name))
    return bool(words & _LENGTHS or (words & _COUNTS and names.time_unit(entry) is None))


def disagreement(taken: str, other: str) -> Finding:
    """The warning for two clocks that cannot both be right."""
    message = (
        f"The file's clocks disagree. The time was taken from {taken}, not from {other}. "
        "If that is wrong, give --time or --rate."
    )
    return Finding("clocks-disagree", message, "warning")


def guess_time_unit(name: str, time: Floats) -> tuple[float, Finding]:
    """Seconds for each unit of a clock that states none, and a note that says so."""
    scale, unit = _unit_by_size(time)
    return scale, Finding(
        "time-unit", f"{name!r} has no unit and was read as time in {unit}; --rate replaces it."
    )


def _unit_by_size(time: Floats) -> tuple[float, str]:
    """Seconds, unless the size shows a count since 1970 or a date of Excel or MATLAB."""
    for scale, unit in ((1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds")):
        if 9e8 < time[0] * scale < 5e9:
            return scale, unit
    microseconds = 1e6 * (time[-1] - time[0]) / max(time.size - 1, 1)
    is_date = 36_000 < time[0] < 60_000 or 730_000 < time[0] < 750_000
    if is_date and microseconds < 120 and abs(microseconds - round(microseconds)) > 0.005:
        return DAY, "days"
    return 1.0, "seconds"
