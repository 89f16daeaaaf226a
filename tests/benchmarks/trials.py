"""Records whose true life is known: parts of real records against their rest, and simulated loads."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from design_loads import KINDS, series

import loadspec as ls
from loadspec.examples.families import FAMILIES

# Records of one source are left out of a fit together.
SOURCES = {
    **{name: name for name in ("scooter", "rollator", "kite_tether", "hull_section", "force_plate")},
    **{name: name for name in ("milling", "waverider", "wave_pressure")},
    **dict.fromkeys(("husky_surfaces", "husky_drive"), "husky"),
    **dict.fromkeys(("mtb_sufni_2022", "mtb_sufni_2023"), "mtb"),
    **dict.fromkeys(("trip_a", "trip_b"), "trips"),
}
# So many of so many equal stretches are the measurement, and the rest are the life.
PROTOCOLS = {"x3": (25, 100), "x9": (10, 100), "x49": (5, 250), "x99": (5, 500), "unbroken": (1, 10)}


class Trial(NamedTuple):
    load: str
    protocol: str
    record: np.ndarray
    factor: float
    max_amplitude: float
    damage: float


def _trial(load, protocol, record, life):
    truth = ls.rainflow(life, "repeat")
    return Trial(
        load, protocol, record, life.size / record.size, truth.max_amplitude, ls.pseudo_damage(truth)
    )


@cache
def channels(folder, name):
    """Of six channels, the first, third and fifth."""
    if name.startswith("trip"):
        return [ls.clean(ls.read(Path(folder, "road", f"{name}.csv.gz"))["acc_z"]).values]
    with np.load(Path(folder, "records", f"{name}.npz")) as file:
        found = [file[key].astype(float) for key in file if key not in ("rate", "starts", "labels")]
    return found[::2] if len(found) == 6 else found


def real(folder, name, protocol, draws, seed):
    """The draws are shared among the record's channels."""
    rng, (taken, among) = np.random.default_rng([seed, *name.encode()]), PROTOCOLS[protocol]
    own = [np.array_split(values, among) for values in channels(folder, name)]
    for draw in range(draws):
        stretches, chosen = (
            own[draw % len(own)],
            np.isin(np.arange(among), rng.choice(among, taken, replace=False)),
        )
        sides = (
            [part for part, inside in zip(stretches, chosen, strict=True) if inside == side]
            for side in (True, False)
        )
        yield _trial(name, protocol, *map(np.concatenate, sides))


def whole_trips(folder, channel="boost"):
    """Each of the 79 trips of car_boost against the other 78. The load is bounded, but no trip shows the limit."""
    with np.load(Path(folder, "records", "car_boost.npz")) as file:
        trips = np.split(file[channel].astype(float), file["starts"][1:])
    for number, trip in enumerate(trips):
        yield _trial("car_boost", "trip", trip, np.concatenate(trips[:number] + trips[number + 1 :]))


def designed(kind, seed, records=3):
    """A few records of one design load, each against lives of about 10, 100 and 500 times its length."""
    size, values = series(kind, seed, 500 + records)
    for factor in (10, 100, 500):
        life = _trial(kind, f"x{factor}", values[:size], values[records * size : (records + factor) * size])
        yield from (
            life._replace(record=record.copy()) for record in np.split(values[: records * size], records)
        )


def families(name, factor, seeds, size=36_000):
    """Six minutes against an independent life. A life too long for memory is made in pieces, and serves ten records."""
    for seed in seeds:
        rng = np.random.default_rng([seed, *name.encode()])
        record = FAMILIES[name](rng, size)
        if factor <= 100:
            yield _trial(name, f"x{factor}", record, FAMILIES[name](rng, factor * size))
            continue
        if (seed - seeds[0]) % 10 == 0:
            life = ls.Counter(rows=10_000)
            for _ in range(factor // 100):
                life.add(FAMILIES[name](rng, 100 * size))
        truth = life.cycles("repeat")
        yield Trial(name, f"x{factor}", record, factor, truth.max_amplitude, ls.pseudo_damage(truth))


def score(low, high):
    """The score of a 90% interval whose ends are given as ln(end / true): its width, and 20 times any miss."""
    return high - low + 20 * (np.maximum(low, 0) + np.maximum(-high, 0))


DESIGNS = list(KINDS)
