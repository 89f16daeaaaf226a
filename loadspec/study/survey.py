"""What `loadspec inspect` says about a file."""

import warnings
from dataclasses import asdict
from typing import Any

import numpy as np

from loadspec.channel import Channel, Finding
from loadspec.conditioning.cleaning import clean
from loadspec.conditioning.inspection import inspect, is_dead
from loadspec.errors import ChannelError, LoadspecError, LoadspecWarning
from loadspec.io.recording import Recording


def survey(recording: Recording, wanted: list[str] | None = None) -> list[dict[str, Any]]:
    """Each channel's name, unit, size, rate, extremes as read, and findings."""
    names = wanted or recording.names
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LoadspecWarning)
        try:
            return [_describe(channel) for channel in recording.load(names)]
        except ChannelError:
            raise
        except LoadspecError as error:
            # One bad column need not hide the others.
            described = [_try(recording, name) for name in names] if len(names) > 1 else []
            if not any("samples" in entry for entry in described):
                raise error from None
            return described


def _try(recording: Recording, name: str) -> dict[str, Any]:
    try:
        return _describe(recording[name])
    except LoadspecError as error:
        return {"name": name, "findings": [asdict(Finding("unreadable", str(error), "warning"))]}


def _describe(channel: Channel) -> dict[str, Any]:
    cleaned = channel if channel.held or is_dead(channel) else clean(channel)
    valid = channel.values[np.isfinite(channel.values)]
    low, high, mean = (
        float(f(valid)) if valid.size and not channel.labels else None for f in (np.min, np.max, np.mean)
    )
    return {
        "name": channel.name,
        "unit": channel.unit,
        "samples": len(channel),
        "rate": channel.rate,
        "seconds": channel.duration,
        "min": low,
        "max": high,
        "mean": mean,
        **({"labels": list(channel.labels[:50])} if channel.labels else {}),
        "findings": [asdict(finding) for finding in (*cleaned.findings, *inspect(cleaned))],
    }
