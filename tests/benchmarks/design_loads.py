"""The simulated loads on which `tail` was designed: every case has random parameters of its own."""

import numpy as np
from scipy import signal


def coloured(rng, size, pole, angle):
    """Unit-variance noise through one resonance."""
    denominator = [1, -2 * pole * np.cos(angle), pole**2]
    gain = np.linalg.norm(signal.lfilter([1], denominator, np.eye(1, 3000)[0]))
    return signal.lfilter([1 / gain], denominator, rng.standard_normal(size + 500))[500:]


def slow(rng, size, scale):
    """A smooth Gaussian process that forgets in about `scale` samples."""
    knots = signal.lfilter([0.6], [1, -0.8], rng.standard_normal(int(5 * size / scale) + 52))[50:]
    return np.interp(np.arange(size) * 5 / scale, np.arange(knots.size), knots)


def held(rng, size, scale, values):
    return np.repeat(values(size // scale + 1), scale)[:size]


def blows(rng, size, record):
    kicks, at = np.zeros(size), rng.integers(0, size, int(size / record * 10 ** rng.uniform(0.8, 2.3)))
    sizes = (
        rng.weibull(rng.uniform(1, 2.5), at.size),
        rng.gamma(4, 0.25, at.size),
        0.6 + 0.6 * rng.pareto(5, at.size),
    )
    kicks[at] = rng.uniform(3, 12) * sizes[rng.integers(3)] * rng.choice([-1, 1], at.size)
    return signal.lfilter([0, 1], [1, -2 * (pole := rng.uniform(0.7, 0.95)) * np.cos(0.9), pole**2], kicks)


def modes(rng, size, base):
    means, spreads = rng.normal(0, rng.uniform(0, 4), 4), rng.lognormal(0, 0.5, 4)
    shares = rng.dirichlet(np.full(4, 4))
    mode = held(rng, size, int(10 ** rng.uniform(2, 3.2)), lambda n: rng.choice(4, n, p=shares))
    return means[mode] + spreads[mode] * base


def obstacles(rng, size, record):
    """Events of a few sizes, none beyond a limit, as a driver slows for a kerb."""
    kicks, at = np.zeros(size), rng.integers(0, size, int(size / record * 10 ** rng.uniform(0.5, 1.6)))
    kicks[at] = rng.uniform(3, 9) * rng.beta(2, rng.uniform(1, 4), at.size) * rng.choice([-1, 1], at.size)
    return signal.lfilter([0, 1], [1, -2 * 0.95 * np.cos(0.4), 0.95**2], kicks)


KINDS = {
    "resonance": lambda rng, n, x, record: coloured(rng, n, rng.uniform(0.93, 0.99), rng.uniform(0.3, 0.9)),
    "wide": lambda rng, n, x, record: x + rng.uniform(0, 1.5) * slow(rng, n, 10 ** rng.uniform(1, 2.7)),
    "modulated": lambda rng, n, x, record: (
        x * np.exp(rng.uniform(0.15, 0.55) * slow(rng, n, 10 ** rng.uniform(2, 3.3)))
    ),
    "patches": lambda rng, n, x, record: (
        x * held(rng, n, int(10 ** rng.uniform(2, 3.2)), lambda m: rng.gamma(6, 1, m))
    ),
    "soft stop": lambda rng, n, x, record: x / (1 + np.abs(x / rng.uniform(1.2, 3)) ** 3) ** (1 / 3),
    "hard stop": lambda rng, n, x, record: np.clip(x, -rng.uniform(1.5, 5), rng.uniform(1.5, 3)),
    "modes": lambda rng, n, x, record: modes(rng, n, x),
    "blows": lambda rng, n, x, record: x + blows(rng, n, record),
    "hardening": lambda rng, n, x, record: x + rng.uniform(0.02, 0.2) * x ** rng.choice([2, 3]),
    "rough blows": lambda rng, n, x, record: (
        (x + blows(rng, n, record)) * np.exp(0.3 * slow(rng, n, 10 ** rng.uniform(2.3, 3.3)))
    ),
    "obstacles": lambda rng, n, x, record: x * np.exp(0.25 * slow(rng, n, 1000)) + obstacles(rng, n, record),
    "steps": lambda rng, n, x, record: (
        x + held(rng, n, int(record / rng.uniform(15, 80)), lambda m: rng.uniform(0, 12, m))
    ),
}


def series(kind, seed, records):
    """The length of a record, and a load as long as so many."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    record = int(10 ** rng.uniform(3.7, 4.7))
    size = records * record
    return record, KINDS[kind](
        rng, size, coloured(rng, size, rng.uniform(0.6, 0.9), rng.uniform(0.2, 0.8)), record
    )
