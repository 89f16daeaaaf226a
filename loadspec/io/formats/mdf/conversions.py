"""Convert the stored (raw) values of an MDF file into physical values, or into words such as "Neutral" or "Error"."""

import ast
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.errors import ReadError

_OPERATORS: dict[type, Any] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Mod: np.mod},
    **{ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive},
    **{ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal},
}
_BIT_OPERATORS: dict[type, Any] = {
    **{ast.BitAnd: np.bitwise_and, ast.BitOr: np.bitwise_or},
    **{ast.LShift: np.left_shift, ast.RShift: np.right_shift},
}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_NUMPY_NAMES = (*_TRIGONOMETRIC, "exp", "log", "log10", "sqrt", "abs", "floor", "ceil")
_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in _NUMPY_NAMES},
    **{prefix + name: getattr(np, f"arc{name}") for name in _TRIGONOMETRIC for prefix in ("a", "arc")},
    **{"ln": np.log, "pow": np.power, "min": np.minimum, "max": np.maximum, "where": np.where},
}
_CONSTANTS = {"pi": np.pi, "inf": np.inf, "nan": np.nan}


@dataclass
class Converted:
    """The result of converting a channel's stored values: a number for each sample, and a word for some samples.

    `which` holds the position of each sample's word in `words`, or -1 if it has none. A sample may have both a word and
    a number.
    """

    numbers: Floats
    words: list[str] = field(default_factory=list)
    which: Ints | None = None


@dataclass(frozen=True, eq=False)
class Scale:
    """A conversion from raw numbers to physical numbers."""

    function: Callable[[np.ndarray], Any]

    def __call__(self, raw: np.ndarray) -> Converted:
        with np.errstate(all="ignore"):
            return Converted(np.asarray(self.function(raw), float))


@dataclass(frozen=True, eq=False)
class Wording:
    """A conversion that gives a word or a number for each distinct raw value. The raw values may be text."""

    function: Callable[[Any], str | float]

    def __call__(self, raw: np.ndarray) -> Converted:
        distinct, inverse = np.unique(raw, return_inverse=True)
        results = [self.function(value) for value in distinct.tolist()]
        words = [result if isinstance(result, str) else "" for result in results]
        numbers = np.array([np.nan if isinstance(result, str) else result for result in results])
        which = np.array([i if word.strip() else -1 for i, word in enumerate(words)], np.int64)
        return Converted(numbers[inverse], words, which[inverse])


@dataclass(frozen=True, eq=False)
class NameTable:
    """A conversion that gives names to raw values or to ranges of them (MDF's "value to text" and "range to text").

    Each row holds the lower end, the upper end and the name. `default` applies to values in no row. In place of a name, a
    row or `default` may have another conversion, such as a linear scaling.
    """

    rows: Sequence[tuple[float, float, "str | Conversion"]]
    default: "str | Conversion" = ""

    @property
    def scales(self) -> list["Conversion"]:
        """The conversions that this table has in place of names. The one for values that match no row comes first."""
        targets = (self.default, *(row[2] for row in self.rows))
        return [target for target in targets if not isinstance(target, str)]

    @property
    def names(self) -> list[tuple[float, str]]:
        """Pairs of a raw value and its name, for all names in this table. A range is represented by its lowest value."""
        inner = [pair for scale in self.scales if isinstance(scale, NameTable) for pair in scale.names]
        return [(low, name) for low, _, name in self.rows if isinstance(name, str) and name] + inner

    def __call__(self, raw: np.ndarray) -> Converted:
        scales = self.scales
        # A named value also gets a number, from the scale that applies to the unnamed values.
        if not isinstance(self.default, str) or len(scales) == 1:
            numbers = scales[0](raw).numbers
        else:
            numbers = np.full(raw.size, np.nan) if scales else raw.astype(float)
        words: list[str] = []
        which, free = np.full(raw.size, -1), np.ones(raw.size, bool)

        def assign(chosen: Flags, target: "str | Conversion") -> None:
            if not isinstance(target, str):
                inner = target(raw[chosen])
                numbers[chosen] = inner.numbers
                if inner.which is not None:
                    which[chosen] = np.where(inner.which < 0, -1, inner.which + len(words))
                    words.extend(inner.words)
            elif target:
                which[chosen] = len(words)
                words.append(target)

        for low, high, target in self.rows:
            chosen = free & _within(raw, low, high)
            free &= ~chosen
            assign(chosen, target)
        assign(free, self.default)
        if isinstance(self.default, str) and (scales or self.default):
            numbers[free] = np.nan
        return Converted(numbers, words, which)


Conversion = Scale | Wording | NameTable
IDENTITY = Scale(lambda raw: raw.astype(float))


def _within(raw: np.ndarray, low: float, high: float) -> Flags:
    """Return which raw values lie in a range. The upper end belongs to the range only for integers."""
    if low == high:
        return raw == low
    return (raw >= low) & (raw < high if raw.dtype.kind == "f" else raw <= high)


def linear(offset: float, factor: float) -> Scale:
    """Return the conversion `raw * factor + offset`. It computes in double precision, whatever the raw type is."""
    return Scale(lambda raw: raw.astype(float) * factor + offset)


def rational(p: Sequence[float]) -> Scale:
    """Return the conversion that divides two quadratic polynomials. `p` lists each with its highest coefficient first."""
    return Scale(lambda raw: np.polyval(p[:3], raw.astype(float)) / np.polyval(p[3:6], raw.astype(float)))


def value_table(pairs: Sequence[float], interpolated: bool) -> Scale:
    """Return the conversion that looks values up in a table. `pairs` alternates between raw and physical values.

    Without interpolation, the nearest raw value is used. If two are equally near, the lower one is used.
    """
    keys, values = np.array(sorted(zip(pairs[::2], pairs[1::2], strict=True), key=lambda pair: pair[0])).T
    if interpolated:
        return Scale(lambda raw: np.interp(raw, keys, values))
    middles = (keys[:-1] + keys[1:]) / 2
    return Scale(lambda raw: np.where(np.isnan(raw), np.nan, values[np.searchsorted(middles, raw)]))


def range_table(numbers: Sequence[float]) -> Scale:
    """Return the conversion that gives each range of raw values one physical value.

    `numbers` holds the lower end, the upper end and the value of each range, and finally the default value.
    """

    def look_up(raw: np.ndarray) -> Floats:
        values = np.where(np.isnan(raw), np.nan, numbers[-1])
        for start in reversed(range(0, len(numbers) - 1, 3)):
            low, high, value = numbers[start : start + 3]
            values[_within(raw, low, high)] = value
        return values

    return Scale(look_up)


def unknown(what: str) -> Scale:
    """Return a conversion that raises an error only when it is used, so that the file's other channels stay readable."""

    def refuse(_: np.ndarray) -> Floats:
        raise ReadError(
            f"loadspec cannot scale the stored values with {what}. Export the file with physical values."
        )

    return Scale(refuse)


def formula(text: str) -> Scale:
    """Return the conversion for a formula such as "2*X + 1". The stored value is called X or X1.

    The formula comes from the file and cannot be trusted. It is therefore evaluated one mathematical operation at a time,
    and never run as Python code.
    """

    def evaluate(raw: np.ndarray) -> Floats:
        try:
            tree = ast.parse(re.sub(r"\s+", " ", text.strip().lower()).replace("^", "**"), mode="eval")
            return _evaluate(tree.body, raw.astype(float)) + np.zeros(raw.size)
        except (SyntaxError, KeyError, TypeError, ValueError, RecursionError):
            return unknown(f"the conversion formula {text[:80]!r}")(raw).numbers

    return Scale(evaluate)


def _evaluate(node: ast.expr, x: Floats) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            return x if name in ("x", "x1") else _CONSTANTS[name]
        case ast.UnaryOp(op=sign, operand=operand):
            return _OPERATORS[type(sign)](_evaluate(operand, x))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _BIT_OPERATORS:
            whole = (np.asarray(_evaluate(side, x)).astype(np.int64) for side in (left, right))
            return _BIT_OPERATORS[type(sign)](*whole).astype(float)
        case ast.BinOp(left=left, op=sign, right=right):
            return _OPERATORS[type(sign)](_evaluate(left, x), _evaluate(right, x))
        case ast.Compare(left=left, ops=[test], comparators=[right]):
            return _OPERATORS[type(test)](_evaluate(left, x), _evaluate(right, x)).astype(float)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            # NumPy would treat an extra argument as the output array.
            if len(arguments) == getattr(_FUNCTIONS[name], "nin", 3):
                return _FUNCTIONS[name](*(_evaluate(argument, x) for argument in arguments))
    raise ValueError
