"""Read cells that hold a number together with its unit, such as '5.41 kN'."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress

from loadspec.base.errors import ReadError
from loadspec.io import names
from loadspec.io.formats.text.cells import kind_of, split_rows

_CELL = re.compile(r"([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?)(\s?)([^\d\s.,:+-][^\s,;]{0,11})")
_POWERS = {"G": 9, "M": 6, "k": 3, "": 0, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9}
_PREFIXED = re.compile(rf"([{''.join(_POWERS)}]?)(N|Nm|N[·.]m|Pa|V|A|W|Hz|s|m|bar)")
_FEW = 12  # A column with at most this many values may hold labels, such as '1A' and '2B'.


class UnitCells:
    """A helper that removes the units from a text file whose values are written like '5.41 kN'.

    `units` maps each column in which most values are written in this way to its usual unit.
    """

    def __init__(self, head: str, separator: str | None) -> None:
        self.units: dict[int, str] = {}
        lines = [line for line in head.split("\n", 1500)[:-1] if line.strip()][-200:]
        for self._separator in ("\t", ";", "|", "", ",", " ") if separator is None else (separator,):
            if self._separator in "".join(lines[-3:]):
                with suppress(ReadError):
                    self.units = _units([cells for _, cells in split_rows("\n".join(lines), self._separator)])
            if self.units or (self._separator in ("\t", ";", "|") and self._separator in "".join(lines[-3:])):
                break

    def stripped(self, block: str) -> str:
        """Return the lines with the units removed from the numbers.

        A number with another prefix, such as mV among V, is converted. A cell in any other unit is left as it is, and
        causes an error later.
        """
        if self._separator in ("", " "):
            rows = (
                line.split() if self._separator else [line.strip().strip('"')] for line in block.split("\n")
            )
            return "\n".join(" ".join(self._bare(cells)) for cells in rows)
        text = io.StringIO()
        reader = csv.reader(io.StringIO(block), delimiter=self._separator, skipinitialspace=True)
        try:
            writer = csv.writer(text, delimiter=self._separator, lineterminator="\n")
            writer.writerows(map(self._bare, reader))
        except csv.Error:
            return block
        return text.getvalue() if block.endswith("\n") else text.getvalue()[:-1]

    def _bare(self, cells: list[str]) -> list[str]:
        for column, unit in self.units.items():
            if column < len(cells) and (match := _CELL.fullmatch(cells[column].strip())):
                cells[column] = _rescaled(match[1], match[3], unit) or match[0]
        return cells


def _units(rows: list[list[str]]) -> dict[int, str]:
    """Return a dict from each column whose values are written with a unit, such as '5.41 kN', to its usual unit."""
    units = {}
    rows = rows[len(rows) // 4 :]  # This drops the header of a short file.
    for column in range(min(map(len, rows[-3:]), default=0)):
        cells = [cells[column] for cells in rows if column < len(cells)]
        if kind_of(cells[-1]) == "number" and kind_of(cells[0]) == "number":
            continue
        cells = [text for text in cells if kind_of(text) not in ("empty", "missing")]
        found = [m for m in map(_CELL.fullmatch, cells) if m and names.is_unit(m[3]) and m[3][0] not in "[("]
        measured = len(set(cells)) > _FEW or any(m[2] or not m[1].isdecimal() for m in found)
        if found and len(found) >= 0.7 * len(cells) and measured:
            units[column] = Counter(m[3] for m in found).most_common(1)[0][0]
    return units


def _rescaled(number: str, unit: str, wanted: str) -> str | None:
    """Return a number in the `wanted` unit, or None if the two units differ by more than their prefix.

    For example, '950' in mV becomes '950e-3' in V. Instruments change the prefix as the value changes.
    """
    if unit == wanted:
        return number
    given, target = _PREFIXED.fullmatch(unit), _PREFIXED.fullmatch(wanted)
    if not given or not target or given[2] != target[2]:
        return None
    digits, _, power = number.lower().partition("e")
    return f"{digits}e{int(power or 0) + _POWERS[given[1]] - _POWERS[target[1]]}"
