"""Independent answers for the shaker tests: the exact response of an oscillator, and Gaussian histories of a PSD."""

import numpy as np

import loadspec as ls

ACCELERATIONS = ("scooter", "rollator", "husky_surfaces", "milling")


def channel(values, rate, unit="m/s2", name="az"):
    return ls.Channel(name, unit, values, np.arange(len(values)) / rate)


def recordings(data, name, axis):
    """The separate recordings of one axis of a real record."""
    found = np.load(data / "records" / f"{name}.npz")
    unit = "g" if name in ("rollator", "milling") else "m/s2"
    return [
        channel(part, float(found["rate"]), unit, axis) for part in np.split(found[axis], found["starts"][1:])
    ]


def exact(values, rate, frequencies, q=10, slope=8, finer=16):
    """The damage, the extreme and the shock, from the record's FFT times the transfer function at 16 times the rate."""
    values = np.asarray(values, float)
    transform = finer * np.fft.rfft(values - values.mean())
    if values.size % 2 == 0:
        transform[-1] /= 2
    s, found = 2j * np.pi * np.fft.rfftfreq(values.size, 1 / rate), []
    for omega in 2 * np.pi * np.asarray(frequencies, float):
        relative = transform / (s**2 + omega / q * s + omega**2)
        z = np.fft.irfft(relative, finer * values.size)
        absolute = np.fft.irfft(relative * (omega / q * s + omega**2), finer * values.size)
        found.append(
            [ls.pseudo_damage(ls.rainflow(z), slope), omega**2 * np.abs(z).max(), np.abs(absolute).max()]
        )
    return np.array(found).T


def gaussian(frequency, psd, seconds, rate, seed=0):
    """Gaussian samples whose PSD is straight on log-log axes between the breakpoints, and zero outside them."""
    size = 2 * int(seconds * rate / 2)
    lines = np.fft.rfftfreq(size, 1 / rate)[1:]
    density = np.exp(np.interp(np.log(lines), np.log(frequency), np.log(psd), -np.inf, -np.inf))
    noise = np.fft.rfft(np.random.default_rng(seed).normal(size=size))
    return np.fft.irfft(noise * np.append(0, np.sqrt(density * rate / 2)))


def faded(values):
    """The record about its mean, with soft ends. The exact response repeats a record, which would ring at a hard end."""
    ramp = np.sin(np.pi / 2 * np.minimum(np.arange(len(values)) / 400, 1)) ** 2
    return (values - np.mean(values)) * ramp * ramp[::-1]
