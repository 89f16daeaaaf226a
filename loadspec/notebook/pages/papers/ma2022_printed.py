"""The tables in which the chapter on Ma's paper recomputes the paper's printed numbers."""

from collections.abc import Mapping

import numpy as np

from loadspec.base.words import number
from loadspec.examples.printed import ma2022 as printed
from loadspec.fatigue.field import FieldLife
from loadspec.notebook.pages import page


def table_2() -> float:
    """Show the printed coefficients of variation. Return the largest factor between one of them and σ / mean."""
    rows, factors = [], []
    for portion, (mean, sigma, variation) in printed.TABLE_2.items():
        factors.append(max(variation * mean / sigma, sigma / mean / variation))
        row = {"Portion": portion, "Printed": variation, "σ ÷ mean": sigma / mean, "Mean ÷ σ": mean / sigma}
        rows.append(row | {"Factor between printed and σ ÷ mean": factors[-1]})
    page.table(
        rows, "The coefficients of variation of the first run in the paper's Table 2.", 3, of_run=False
    )
    return max(factors)


def table_4(damage: Mapping[str, float]) -> int:
    """Show the paper's Table 3 beside the pseudo-damage of its Table 4. Return in how many rows run 1 is the harshest."""
    rows = [
        {
            "Portion": portion,
            **{f"Table 3, run {run}": number(value, 3) for run, value in enumerate(runs, 1)},
            "Table 4": number(damage[portion], 3),
            "Table 4 ÷ run 1": number(damage[portion] / runs[0], 3),
        }
        for portion, runs in printed.TABLE_3.items()
    ]
    first = sum(int(np.argmax(runs) == 0) for runs in printed.TABLE_3.values())
    caption = (
        f"Pseudo-damage at slope 5, in Nm⁵. Run 1 has the most damage in {first} of the {len(rows)} portions."
    )
    page.table(rows, caption, of_run=False)
    return first


def pairs(control: float, as_printed: Mapping[str, float], exchanged: Mapping[str, float]) -> None:
    """Show the mismatch of each pair of rows, and the highest levels of Table 4 beside the maxima of Table 2."""
    rows = [{"Pair of rows": "electric and direct", "As printed": number(control, 3), "Exchanged": ""}]
    rows += [
        {"Pair of rows": mode, "As printed": number(value, 3), "Exchanged": number(exchanged[mode], 3)}
        for mode, value in as_printed.items()
    ]
    page.table(rows, "The mismatch between Tables 3 and 4. A value of 1 is perfect agreement.", of_run=False)
    peaks = [
        {
            "Portion": portion,
            "Table 2: maximum [Nm]": printed.TABLE_2_RUNS[portion][0][0],
            "Table 4: highest level [Nm]": amplitudes[0],
        }
        for portion, (amplitudes, _) in printed.TABLE_4.items()
    ]
    page.table(peaks, "Tables 2 and 4 agree about which portion is which.", of_run=False)


def table_7() -> None:
    """Show the lives of the paper's Table 6 beside the intervals of its Table 7."""
    rows = []
    for gear, (repeats, kilometres) in printed.TABLE_6.items():
        failures, low, high = printed.TABLE_7[gear]
        rows.append(
            {
                "Gear": gear,
                "Repetitions": repeats,
                "Life [km]": kilometres,
                "Failures": failures,
                "Centre of the interval [km]": round((low + high) / 2),
                "Half-width": f"{(high - low) / (high + low):.3%}",
                "Life in the interval": low <= kilometres <= high,
            }
        )
    page.table(rows, "The paper's Tables 6 and 7.", of_run=False)


def field_intervals(fields: Mapping[str, FieldLife], true_mean: float) -> None:
    """Show the confidence interval of the mean life for each set of simulated failures."""
    rows = []
    for name, field in fields.items():
        low, high = np.round(field.mean_interval, -3)
        row = {"Simulated data": name, "Failures": field.failures.size}
        row["99.5% interval of the mean [km]"] = f"{low:,.0f} to {high:,.0f}"
        rows.append(row | {"Contains the true mean": bool(low < true_mean < high)})
    page.table(rows, f"Simulated failures, whose true mean life is {true_mean:,.0f} km.", of_run=False)
