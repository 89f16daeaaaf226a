"""The settings of a shaker test."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from loadspec.base.names import BREAKPOINTS, SHAKER_MARGIN, SHAKER_Q
from loadspec.study.settings.fields import Count, Number, Positive, Section
from loadspec.study.settings.options import option

Pair = tuple[Positive, Positive]
# With so many oscillators in a half-power bandwidth, a tone between two of them is missed by at most 3%.
_A_RESONANCE = 4
_FEWEST = 16
# These keys are arguments of `loadspec.shaker_test`.
TEST_KEYS = {
    "hours",
    "margin",
    "breakpoints",
    "allowed_extreme",
    "max_acceleration",
    "max_velocity",
    "max_stroke",
}


class ShakerSettings(Section):
    """The options of `loadspec.response_spectra` and `loadspec.shaker_test`.

    loadspec fills in `found_band` itself. While it is set, reading a recording also computes its response spectra.
    """

    hours: Positive | None = option(
        None, "--hours H", "the duration of each axis's test", parameter="test_hours"
    )
    band: Pair | None = option(
        None,
        "--band LOW HIGH",
        "the frequencies of the test in Hz; by default from 5 to a quarter of the sample rate, and at most 2000",
    )
    q: Annotated[Number, Field(ge=1, le=100)] = option(
        SHAKER_Q, "--q Q", "the quality factor of the part's resonances, which is 1 / (2 × damping ratio)"
    )
    q_range: Pair | None = option(None, "--q-range LOW HIGH", "cover every Q of this range")
    slopes: Pair | None = option(
        None, "--slopes LOW HIGH", "cover every S-N slope of this range", parameter="shaker_slopes"
    )
    margin: Annotated[Number, Field(ge=1)] = option(
        SHAKER_MARGIN,
        "--margin F",
        "the least ratio of the test's equivalent response amplitude to the life's",
    )
    breakpoints: Annotated[Count, Field(ge=2, le=100)] = option(
        BREAKPOINTS, "--breakpoints N", "the largest number of rows in the table"
    )
    allowed_extreme: Positive = option(
        1.0, "--allowed-extreme F", "the largest allowed ratio of the test's extreme response to the life's"
    )
    unit: Literal["g", "m/s2"] | None = option(
        None,
        "--test-unit UNIT",
        "the unit of the test's acceleration, g or m/s2; by default that of the channel",
    )
    max_acceleration: Positive | None = option(
        None, "--max-acceleration G", "the shaker's largest RMS acceleration in g, with the part mounted"
    )
    max_velocity: Positive | None = option(
        None, "--max-velocity M/S", "the shaker's largest peak velocity in m/s"
    )
    max_stroke: Positive | None = option(
        None, "--max-stroke MM", "the shaker's largest peak-to-peak displacement in mm"
    )
    drive_seconds: Positive | None = option(
        None, "--drive-seconds S", "the length of the drive file, which is repeated to fill the test"
    )
    found_band: Pair | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key in ("band", "q_range", "slopes"):
            if (ends := getattr(self, key)) and ends[0] > ends[1]:
                raise ValueError(f"give the lower end of `{key}` first")
        if self.band and not 1.1 <= self.band[1] / self.band[0] <= 10_000:
            raise ValueError("the upper end of `band` must be from 1.1 to 10,000 times its lower end")
        if self.q_range and self.q_range[1] > 100:
            raise ValueError("`q_range` can reach a Q of at most 100")
        return self

    def cases(self, slope: float) -> Any:
        """Return the `Cases` for a channel with this S-N slope: its oscillators in `found_band`, and the assumptions."""
        import numpy as np

        from loadspec.vibration.cases import Cases

        assert self.found_band
        low, high = self.found_band
        size = math.ceil(_A_RESONANCE * max((self.q, *(self.q_range or ()))) * math.log(high / low)) + 1
        frequencies = np.geomspace(low, high, max(size, _FEWEST))
        return Cases.checked(frequencies, self.q, slope, self.q_range, self.slopes, sensitivity=True)
