"""Counting the response of oscillators to a recording that arrives chunk by chunk, in constant memory."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from loadspec.base import units
from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SettingError, SignalError, UnitError
from loadspec.base.words import counted, duration, number, percent
from loadspec.signal.channel import Channel, Finding
from loadspec.vibration import prediction
from loadspec.vibration.cases import Cases
from loadspec.vibration.clock import Block, EvenBlocks
from loadspec.vibration.interpolation import CONTEXT
from loadspec.vibration.oscillators import Oscillators

SAMPLES_A_PERIOD = 4  # Above a quarter of the sample rate, a recorder's filter has changed the signal.
RATE_TOLERANCE = 1.02  # A sample rate that is read from an uneven clock is known only to about this factor.
_NOTABLE = 0.03  # If gaps may cost this share of the damage, that is a warning.
# On white noise, a change of condition costs up to this share of the damage of one cycle.
_LOST_A_CHANGE = 0.15


def is_acceleration(unit: str) -> bool:
    """Return whether a unit is one of acceleration, such as m/s² or g."""
    return unit in ("m/s2", "m/s²", "g") or (bool(unit) and units.measures(unit, "m/s2"))


def require_acceleration(name: str, unit: str) -> None:
    """Refuse a channel whose unit is not one of acceleration. A channel without a unit passes."""
    if unit and not is_acceleration(unit):
        raise UnitError(
            f"{name!r} is in {unit}, so it is not an acceleration. Response spectra and shaker tests need the acceleration "
            "of the part's mounting, in a unit such as m/s2 or g. For a force or a strain, make a block programme."
        )


class ResponseCounter:
    """A collector of the response spectra of one channel, in each of several `conditions`.

    Each stretch between two gaps is taken about its own mean, and the oscillators start anew in it. They run on through a
    change of condition, because a cut would make them ring.
    """

    def __init__(self, cases: Cases, name: str, conditions: int = 1) -> None:
        self._cases, self._name, self._blocks = cases, name, EvenBlocks()
        self._shape = cases.qs.size, cases.frequency.size
        frequencies, qs = np.meshgrid(cases.frequency, cases.qs)
        self._bank = Oscillators(frequencies.ravel(), qs.ravel(), cases.slopes, conditions)
        self._waiting: Block | None = None
        self._seconds, self._rates = np.zeros(conditions + 1), list[tuple[float, float]]()
        self._recordings, self._stretches, self._changes, self._is_uneven = 0, 0, 0, False

    def add(self, channel: Channel, conditions: Ints | None = None) -> None:
        """Add the next samples. `conditions` gives the condition of each, or -1 for none. By default all are in condition 0."""
        time = channel.seconds("A response spectrum") if channel.time is None else channel.time
        codes: Any = np.zeros(len(channel), np.int16) if conditions is None else conditions
        holes = np.empty(0) if channel._holes is None else channel._holes.mean(1)
        cuts = [cut for cut in np.searchsorted(time, holes).tolist() if 0 < cut < time.size]
        for start, end in zip([0, *cuts], [*cuts, time.size], strict=True):
            if start:
                self._take(self._blocks.finish())
            self._take(self._blocks.add(channel.values[start:end], time[start:end], codes[start:end]))

    def end_recording(self) -> None:
        """End one recording. Any further samples belong to another."""
        self._take(self._blocks.finish())
        self._bank.close()
        self._recordings += 1

    def _take(self, blocks: Iterable[Block]) -> None:
        """Play each block as soon as the samples after it are known."""
        for block in blocks:
            if self._waiting is None:
                self._start(block)
            else:
                self._play(self._waiting, block.values)
            self._waiting = block
            if block.last:
                self._stop(block)

    def _start(self, block: Block) -> None:
        if (highest := self._cases.frequency.max()) > RATE_TOLERANCE / block.step:
            raise SettingError(
                f"{self._name!r} is sampled at {number(1 / block.step)} Hz, so it says nothing about {number(highest)} Hz. "
                f"Keep the frequencies below {number(1 / block.step / SAMPLES_A_PERIOD)} Hz, or check the unit of its time."
            )
        head = block.values[: prediction.EDGE]
        lead, self._level = prediction.continued(head[::-1], min(prediction.EDGE, 2 * head.size + CONTEXT))
        before = np.append(np.full(CONTEXT, self._level), lead[::-1])
        after = np.pad(head[:CONTEXT], (0, max(CONTEXT - head.size, 0)), "edge")
        self._bank.start(np.append(before, after) - self._level, block.step, int(block.conditions[0]))
        self._before, self._sum, self._length, self._low, self._high = before, 0.0, 0.0, np.inf, -np.inf
        self._stretches += 1

    def _play(self, block: Block, after: Floats) -> None:
        values, seconds = block.values, block.step * block.values.size
        padded = np.concatenate([self._before[-CONTEXT:], values, after[:CONTEXT]])
        self._before = padded[-2 * CONTEXT : -CONTEXT].copy()
        padded -= self._level
        self._bank.move(padded, block.step, block.conditions)
        self._sum, self._length = (
            self._sum + block.step * padded[CONTEXT:-CONTEXT].sum(),
            self._length + seconds,
        )
        self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
        self._seconds += block.step * np.bincount(block.conditions + 1, minlength=self._seconds.size)
        self._rates.append((block.rate, seconds))
        self._changes += int(np.count_nonzero(np.diff(block.conditions)))
        self._is_uneven |= block.uneven

    def _stop(self, block: Block) -> None:
        self._play(block, prediction.continued(block.values, 2 * CONTEXT)[0])
        if (level := prediction.resting_level(block.values, self._high - self._low)) is not None:
            self._bank.ring_down(level - self._level)
        self._bank.stop(self._sum / self._length)
        self._waiting = None

    def finish(self) -> dict[str, Any]:
        """End the last recording, and return the `damage`, `extreme`, `shock` and `seconds` of each condition, with `findings`.

        The damage is that of ω²z, by condition, Q, slope and frequency. The two extremes are by condition, Q and frequency.
        """
        self.end_recording()
        if not self._rates:
            raise SignalError(f"A response spectrum needs at least 8 successive samples of {self._name!r}.")
        damage, extreme, shock = (own.reshape(*self._shape, *own.shape[1:]) for own in self._bank.results())
        return {
            "damage": np.ascontiguousarray(damage.transpose(2, 0, 3, 1)),
            "extreme": np.ascontiguousarray(extreme.transpose(2, 0, 1)),
            "shock": np.ascontiguousarray(shock.transpose(2, 0, 1)),
            "seconds": self._seconds[1:],
            "findings": list(self._findings()),
        }

    def _findings(self) -> Iterator[Finding]:
        rates, seconds = np.array(self._rates).T
        frequency, total = self._cases.frequency, seconds.sum()
        # A few short stretches of an uneven clock must not set the rate.
        rate = float(np.quantile(rates, 0.02, weights=seconds, method="inverted_cdf"))
        if frequency.max() > RATE_TOLERANCE * (highest := rate / SAMPLES_A_PERIOD):
            message = (
                f"The frequencies reach {number(frequency.max(), 3)} Hz, but the sample rate is {number(rate, 3)} Hz. Above a "
                f"quarter of it, {number(highest, 3)} Hz, the record may lack vibration that the part would feel, so the "
                "damage may be too low. Use lower frequencies, or record faster."
            )
            yield Finding("above-quarter-rate", message, "warning")
        if self._is_uneven:
            message = (
                "The time steps are uneven. For the response spectra, the samples were put on even steps."
            )
            yield Finding("evened", message)
        if (gaps := self._stretches - self._recordings) > 0:
            # After each gap, an oscillator needs about one time constant, Q / (π f), to build up its vibration.
            lost = min(gaps * self._cases.q / (np.pi * frequency.min()) / total, 1)
            message = (
                f"The clock has {counted(gaps, 'gap')}. The stretches between them, of {duration(total / self._stretches)} on "
                "average, were each taken about their own mean."
            )
            if lost > _NOTABLE:
                message += (
                    f" An oscillator needs time to build up in each, so the damage at {number(frequency.min(), 3)} Hz may be "
                    f"up to {percent(round(lost, 2))} too low. Use longer stretches, or select them as conditions of a study."
                )
            yield Finding("stretches", message, "warning" if lost > _NOTABLE else "note", gaps)
        if (lost := _LOST_A_CHANGE * self._changes / (frequency.min() * total)) > _NOTABLE:
            message = (
                f"The condition changes every {duration(total / self._changes)} on average, which cuts through the cycles of "
                f"the oscillators. So the damage at {number(frequency.min(), 3)} Hz may be {percent(round(min(lost, 0.5), 2))} "
                "too low. Select the conditions by a channel that changes more slowly."
            )
            yield Finding("short-visits", message, "warning", self._changes)
        if left_out := self._blocks.left_out:
            message = f"The response spectra leave out {counted(left_out, 'sample')} in very short stretches between gaps."
            if is_notable := left_out > _NOTABLE * (rates @ seconds):
                message += " Their damage is missing. Check the clock, or give the sample rate (--rate, or `rate` in `read`)."
            yield Finding("short-stretches", message, "warning" if is_notable else "note", left_out)
