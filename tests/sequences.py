"""Duty cycles from the real records, and the damage of drive files that are read back and played in their sequence.

All counting is done by the package `rainflow`, unless another counter is given.
"""

import io
import warnings
from collections import Counter
from contextlib import redirect_stderr

import numpy as np
import pandas as pd
import rainflow
import rpc3

import loadspec as ls

THREE, SIX = ["ax", "ay", "az"], ["fx", "fy", "fz", "mx", "my", "mz"]
RECORDS = {
    "husky_surfaces": THREE,
    "rollator": THREE,
    "scooter": THREE,
    "hull_section": SIX,
    "force_plate": SIX,
}
SHARES = {2: [85, 15], 3: [70, 25, 5], 5: [50, 30, 12, 6, 2]}
HOURS = 500


def duty_cycle(data, name, folder, as_runs=False):
    """A study with uneven shares of a record's surfaces, and the samples of each file with their repeats in the life.

    A record of six channels has no surfaces, so its thirds stand for them.
    """
    record, names = np.load(data / "records" / f"{name}.npz"), RECORDS[name]
    values, rate = np.array([record[own] for own in names], float), float(record["rate"])
    runs = np.hsplit(values, record["starts"][1:])
    surfaces = [str(label).split("/")[0] for label in record["labels"]]
    if names is SIX:
        surfaces = [f"third {3 * n // len(runs) + 1}" for n in range(len(runs))]
    conditions, parts = [], []
    for surface, share in zip(dict.fromkeys(surfaces), SHARES[len(set(surfaces))], strict=True):
        own = [run for run, label in zip(runs, surfaces, strict=True) if label == surface]
        factor = HOURS * 3600 * share / 100 * rate / sum(run.shape[1] for run in own)
        files = []
        for number, run in enumerate(own if as_runs else [np.hstack(own)]):
            files.append(str(folder / f"{name} {surface} {number}.parquet"))
            table_of(run, rate, names).to_parquet(files[-1])
            parts.append((run, factor))
        conditions.append({"name": surface, "share": share, "files": files})
    return {
        "channels": names,
        "conditions": conditions,
        "target": {"hours": HOURS},
        "clean": {"despike": False},
    }, parts


def table_of(values, rate, names, unit="N"):
    columns = {f"{name} [{unit}]": row for name, row in zip(names, values, strict=True)}
    return pd.DataFrame({"time [s]": np.arange(values.shape[1]) / rate, **columns})


def random_directions(values, count=400):
    """The channels and some random directions, as weights on the unscaled channels."""
    points = np.random.default_rng(7).normal(size=(count, len(values)))
    return np.vstack([np.eye(len(values)), points / np.linalg.norm(points, axis=1)[:, None]]) / values.std(
        axis=1
    )


def by_peer(values, slope):
    """The damage of a history that is played once, with its residue as half cycles."""
    cycles = rainflow.extract_cycles(np.asarray(values).tolist())
    return sum(count * (span / 2) ** slope for span, _, count, _, _ in cycles)


def by_loadspec(values, slope):
    """The same, a hundred times faster. The tests of counting hold it against the peer."""
    return ls.pseudo_damage(ls.rainflow(values), slope)


def repeated(values, slope, count):
    """The damage of one repeat. The history runs from its highest load round to the same load, so that all cycles close."""
    top = values.argmax()
    return count(np.r_[values[top:], values[: top + 1]], slope)


def life_damage(parts, weights, slope=5, count=by_loadspec):
    return np.array(
        [sum(times * repeated(row @ values, slope, count) for values, times in parts) for row in weights]
    )


class Played:
    """The files of a result, read by the package `rpc3-file`, and their sequence."""

    def __init__(self, folder):
        table = pd.read_csv(folder / "sequence.csv")
        self.order, self.samples = list(zip(table["file"], table["repeats"], strict=True)), {}
        for name in table["file"].unique():
            with (
                warnings.catch_warnings(action="ignore"),
                redirect_stderr(io.StringIO()),
            ):  # It prints a progress bar.
                channels, header = rpc3.read(str(folder / name))
            self.samples[name] = np.array([own.data for own in channels], float)
            self.step = float(header["DELTA_T"])
        self.files = [name for name in self.samples if name.startswith("drive")]
        self.repeats = Counter()
        for name, repeats in self.order:
            self.repeats[name] += repeats

    @property
    def hours(self):
        return (
            sum(self.samples[name].shape[1] * repeats for name, repeats in self.order[1:-1])
            * self.step
            / 3600
        )

    @property
    def extremes(self):
        values = np.hstack([self.samples[name] for name in self.files])
        return np.column_stack([values.min(axis=1), values.max(axis=1)])

    def whole(self, most=None):
        """Every sample of the test. With `most`, a row is played at most so often."""
        return np.hstack(
            [np.tile(self.samples[name], min(repeats, most or repeats)) for name, repeats in self.order]
        )

    def damage(self, weights, slope=5, count=by_loadspec):
        """The damage of the whole sequence. Each row is played once, and each further repeat adds the damage of one repeat."""
        once, further = self.whole(1), self.repeats - Counter(name for name, _ in self.order)
        parts = [(self.samples[name], times) for name, times in further.items()]
        return life_damage([(once, 1), *parts], weights, slope, count)
