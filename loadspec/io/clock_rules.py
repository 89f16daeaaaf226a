"""Rules by which every file reader finds the times of the samples. The source of these times is called the clock.

The sources are ranked. First comes the time step that the file format itself stores. Second comes a column with a unit of
time, or with dates or times of day. Third comes a time step in the free text of a header. Last comes a column that only has
a name like "time". If the best source disagrees with another one, the user gets a warning.
"""

import numpy as np

from loadspec.base.checks import Floats
from loadspec.io import names
from loadspec.signal.channel import Finding

DAY = 86400.0
AGREEMENT = 0.02  # Two clocks agree if their steps differ by less than this fraction.
# A clock that starts above this many seconds (three years) counts from a date, not from the start of the recording.
SINCE_A_DATE = 1e8
# These are the usual names of an attribute or a variable that holds the time step or the sample rate.
STEP_NAMES = (
    *("dt", "deltat", "deltatime", "timestep", "timeincrement", "wfincrement", "sampletime"),
    *("sampleinterval", "samplinginterval", "sampleperiod", "samplingperiod"),
)
RATE_NAMES = ("fs", "rate", *(a + b for a in ("sample", "sampling") for b in ("rate", "frequency", "freq")))
# A name with one of these words means a measured duration, such as an injection time.
_DURATION_WORDS = {
    *("injection", "inj", "dwell", "pulse", "rise", "delay", "response", "latency", "period", "interval"),
    *("remaining", "left", "to", "until", "countdown"),
}
# A name with one of these words and no unit of time means a count of something else.
_COUNT_WORDS = {"cycles", "count", "counter", "index", "idx", "no", "number", "frames", "laps", "distance"}


def is_no_clock(entry: names.Entry) -> bool:
    """Return whether a name, such as 'injection time' or 'lap count', shows that a column is not the time of the samples."""
    words = set(names.words(entry.name))
    return bool(words & _DURATION_WORDS or (words & _COUNT_WORDS and names.time_unit(entry) is None))


def rises(values: Floats) -> bool:
    """Return whether the values never fall, and rise at least once."""
    return bool(np.all(values[1:] >= values[:-1]) and np.any(values[1:] > values[:-1]))


def disagreement(taken: str, other: str) -> Finding:
    """Return the warning that a file gives two different times for its samples. `taken` describes the one that was used."""
    message = (
        f"The file gives two sources of time that disagree. The time was taken from {taken}, not from {other}. "
        "If that is wrong, name the time column with --time, or give the sample rate with --rate."
    )
    return Finding("clocks-disagree", message, "warning")


def guess_time_unit(name: str, time: Floats) -> tuple[float, Finding]:
    """Guess the unit of a time column that states none. Return the length of that unit in seconds, and a note for the user."""
    scale, unit = _unit_by_size(time)
    message = (
        f"The time column {name!r} has no unit and was read as time in {unit}. If that is wrong, give --rate."
    )
    return scale, Finding("time-unit", message)


def _unit_by_size(time: Floats) -> tuple[float, str]:
    """Guess the unit of a time column from the size of its values. Return the unit's length in seconds, and its name.

    The unit is seconds, unless the values look like milli-, micro- or nanoseconds since 1970, or like a date of Excel or
    MATLAB.
    """
    for scale, unit in ((1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds")):
        if 9e8 < time[0] * scale < 5e9:
            return scale, unit
    microseconds = 1e6 * (time[-1] - time[0]) / max(time.size - 1, 1)
    is_date = 36_000 < time[0] < 60_000 or 730_000 < time[0] < 750_000
    if is_date and microseconds < 120 and abs(microseconds - round(microseconds)) > 0.005:
        return DAY, "days"
    return 1.0, "seconds"
