"""A simulated logger file with the usual faults, for the primer's last lesson."""

import os
from pathlib import Path

import numpy as np

from loadspec.base.errors import OutputError
from loadspec.examples.signals import band_noise, random_blows, ringing
from loadspec.signal.channel import Channel

RATE, SECONDS = 200, 900
DRIFT = 0.2  # The zero of the sensor drifts by so many Nm per second.
# When the telemetry drops out, the logger writes this value for so many samples.
MARKER, MARKED = -9999.0, 37


def true_drive(seed: int = 0) -> tuple[Channel, Channel]:
    """Return the simulated torque and road speed behind `write_messy_log`, without any fault.

    The drive consists of five trips with stops between them.
    """
    rng, time = np.random.default_rng(seed), np.arange(RATE * SECONDS) / RATE
    moving = np.clip((80 - np.abs(time % 180 - 90)) / 8, 0, 1)
    speed = moving * (55 + 12 * band_noise(rng, time.size, RATE, 0, 0.02))
    demand = 300 + 110 * band_noise(rng, time.size, RATE, 0, 0.15)
    road = 80 * band_noise(rng, time.size, RATE, 1.5, 6)
    shunt = 220 * ringing(random_blows(rng, time.size, 0.1 / RATE, 0.25), RATE, 4.5, 0.1)
    torque = Channel("Simulated torque", "Nm", moving * (demand + road + shunt), time)
    return torque, Channel("Simulated speed", "km/h", speed, time)


def write_messy_log(folder: str | os.PathLike[str], seed: int = 0) -> Path:
    """Write a simulated logger file of 15 minutes into the folder, and return its path. An existing file is never replaced.

    The file has a preamble, semicolons and decimal commas. Its torque has mains hum, a drifting zero, spikes and
    invalid-value markers.
    """
    torque, speed = true_drive(seed)
    rng, time = np.random.default_rng(seed + 1), torque.seconds("A log")
    read = torque.values + DRIFT * time + 45 * np.sin(2 * np.pi * 50.02 * time)
    read[rng.integers(0, time.size, 3)] = rng.uniform(4000, 6000, 3)
    read[61_000 : 61_000 + MARKED] = MARKER
    rows = (
        f"{t:.3f};{m:.1f};{v:.2f}".replace(".", ",") for t, m, v in zip(time, read, speed.values, strict=True)
    )
    head = [
        "Simulated data, not a measurement",
        f"Rate;{RATE} Hz",
        "",
        f"Time;{torque.name};{speed.name}",
        "s;Nm;km/h",
    ]
    path = Path(folder, "simulated-log.csv")
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        raise OutputError(f"{path} exists already. Remove it, or choose another folder.")
    path.write_bytes("\r\n".join([*head, *rows, ""]).encode())
    return path
