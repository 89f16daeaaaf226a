"""Flags that remember their times, so that they can pick from a channel with another sample rate."""

from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Flags
from loadspec.signal.alignment import align
from loadspec.signal.channel import Channel


class Mask(np.ndarray):
    """What comparing a channel gives: an array of flags for the samples `of` that channel."""

    of: Channel | None = None

    @classmethod
    def on(cls, channel: Channel, flags: Any) -> "Mask":
        """One flag for each sample of `channel`."""
        mask = np.asarray(flags).view(cls)
        mask.of = channel
        return mask

    def onto(self, channel: Channel) -> Flags:
        """At another channel's times. Each flag stands until the next, but not across what other flags have left out."""
        if self.of is None or self.of.time is None or channel.time is None:
            checks.same_length(channel=channel.values, flags=np.asarray(self))
            return np.asarray(self)
        own = replace(self.of, values=np.asarray(self, float), labels=())
        align(own, channel)  # refuses times that the flags do not cover
        return align(own, channel, hold=True).values.astype(bool) & ~own.in_holes(channel.time)

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **kwargs: Any) -> Any:
        """&, | and ~ give a mask at the finest of their times. All else gives a plain array."""
        timed = [own.of for own in inputs if isinstance(own, Mask) and own.of is not None]
        logical = (np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.invert)
        if timed and ufunc in logical and method == "__call__":
            finest = max(timed, key=len)
            flags = [own.onto(finest) if isinstance(own, Mask) else own for own in inputs]
            return Mask.on(finest, ufunc(*flags))
        if "out" in kwargs:
            kwargs["out"] = tuple(np.asarray(own) for own in kwargs["out"])
        arrays = (np.asarray(own) if isinstance(own, Mask) else own for own in inputs)
        return getattr(ufunc, method)(*arrays, **kwargs)
