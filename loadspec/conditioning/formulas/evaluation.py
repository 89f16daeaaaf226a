"""Evaluating a formula on channels, either on a whole recording or chunk by chunk."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from loadspec.base import units
from loadspec.base.errors import LoadspecError, SettingError, SignalError, UnitError, suggest
from loadspec.conditioning.formulas.functions import CONSTANTS, FUNCTIONS
from loadspec.conditioning.formulas.syntax import Formula
from loadspec.signal.alignment import align, clock_rank
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.operations import OPERATORS, refuse_hertz
from loadspec.signal.values import Bare, Value, in_unit, quantity

_UNIT_ADVICE = "Check the units in the formula. Write a constant as 0.3 [m], and state a channel's missing unit under `units`."


class Derivation:
    """The computation of a derived channel from one formula and one recording, whole or in chunks.

    `clock` names the input channel whose sample times the result gets. It is the fastest input that is not a mode, and
    among equally fast inputs the first by name. The other inputs are interpolated to its times, but a mode or gear keeps
    its last value. This choice, and the value of each integral, are remembered from one chunk to the next.

    `earlier` holds the derivations of the inputs that are themselves derived. `bare` collects the numbers without a unit,
    which took the unit of the value that they were combined with.
    """

    def __init__(self, formula: Formula, earlier: Mapping[str, "Derivation"] | None = None) -> None:
        self.formula, self.clock, self._earlier = formula, "", earlier or {}
        self.bare: dict[Bare, None] = {}
        self._doubts: dict[str, None] = {}
        self._outcome = Value(0.0)  # This keeps what is known about the result, but not its samples.
        self._carried: dict[ast.expr, float] = {}
        self._modes: dict[str, str] = {}  # These are the words that the inputs have held so far.

    def __call__(self, channels: Mapping[str, Channel], cores: Mapping[str, slice] | None = None) -> Channel:
        """Return the derived channel. For a chunk, `cores` gives the slice of each input that does not overlap other chunks."""
        formula = self.formula
        self.clock = self.clock or min(sorted(formula.inputs), key=lambda name: clock_rank(channels[name]))
        self._base, self._core = channels[self.clock], cores[self.clock] if cores else slice(0, None)
        try:
            self._inputs = {name: align(channels[name], self._base) for name in formula.inputs}
            self._modes |= {w.casefold(): w for c in self._inputs.values() for w in c.labels}
            with np.errstate(all="ignore"):
                value = self._value(formula.tree)
                if formula.unit:
                    value = self._in_unit(value, formula.unit)
                    values, unit = value.values, formula.unit
                else:
                    scale, unit = units.simplified(value.unit)
                    values = scale * value.numbers
            for bare in self.bare:
                bare.refuse_if_hidden(formula.unit)
        except UnitError as error:
            ending = "" if str(error).endswith(".") else f". {_UNIT_ADVICE}"
            raise UnitError(f"the formula of {formula.name!r}: {error}{ending}") from None
        except LoadspecError as error:
            raise type(error)(f"the formula of {formula.name!r}: {error}") from None
        self._outcome = replace(value, values=0.0)
        return Channel(formula.name, unit, values, self._base.time, held=value.held and not unit)

    def findings(self) -> Iterator[Finding]:
        """Yield notes and warnings about the formula.

        They say which units were assumed for its numbers, and which words, as in {Mode} == "EV", never occur in the
        recording.
        """
        for doubt in self._doubts:
            yield Finding("formula-factor", f"In the formula of {self.formula.name!r}, {doubt}", "warning")
        if notes := [
            f"{bare.what} is taken to be in {units.spelled(bare.unit)}, the unit of {bare.follows!r}"
            for bare in self.bare
            if bare.follows and units.is_single(bare.unit)
        ]:
            yield Finding("bare-number", f"In the formula of {self.formula.name!r}, {'; '.join(notes[:5])}.")
        tests = (node for node in ast.walk(self.formula.tree) if isinstance(node, ast.Compare))
        sides = (side for test in tests for side in (test.left, *test.comparators))
        words = [s.value for s in sides if isinstance(s, ast.Constant) and isinstance(s.value, str)]
        for word in (word for word in dict.fromkeys(words) if word.casefold() not in self._modes):
            message = (
                f"The formula of {self.formula.name!r} tests for {word!r}, which never occurs. "
                f"{suggest(word, self._modes.values())}"
            )
            yield Finding("mode-unseen", message, "warning")

    def _value(self, node: ast.expr) -> Value:
        value = self._evaluate(node)
        if isinstance(value.values, float) and not abs(value.values) < 1e100:
            raise SettingError(
                f"{ast.unparse(node)[:60]} is not a number, or is absurdly large. Check the constants in it."
            )
        self.bare |= dict.fromkeys(bare for bare in value.bare if bare.unit)
        return value

    def _in_unit(self, value: Value, unit: str) -> Value:
        converted, doubt = in_unit(value, unit)
        if doubt:
            self._doubts[doubt] = None
        return converted

    def _input(self, name: str) -> Value:
        channel = self._inputs[name]
        value = quantity(channel.values, channel.unit, held=channel.held, labels=channel.labels, follows=name)
        if name not in self._earlier:
            return value
        earlier = self._earlier[name]
        follows = "" if earlier.formula.unit else earlier._outcome.follows
        return replace(value, ratio=earlier._outcome.ratio, gains=earlier._outcome.gains, follows=follows)

    def _evaluate(self, node: ast.expr) -> Value:
        match node:
            case ast.Set([ast.Constant(str(name))]):
                return self._input(name)
            case ast.Constant(str(word)):
                return Value(word)
            case ast.Constant(int(number) | float(number)):
                return Value(float(number), literal=True)
            case ast.Name("time"):
                return quantity(self._base.seconds("A formula with time"), "s")
            case ast.Name(name):
                return Value(CONSTANTS[name], literal=True)
            case ast.Subscript(inner, ast.Constant(str(unit))):
                return self._in_unit(self._value(inner), unit)
            case ast.UnaryOp(op, operand):
                return OPERATORS[type(op)](self._value(operand))
            case ast.BinOp(left, op, right):
                return OPERATORS[type(op)](self._value(left), self._value(right))
            case ast.BoolOp(op, operands):
                return reduce(OPERATORS[type(op)], map(self._value, operands))
            case ast.Compare(left, ops, others):
                sides = [self._value(side) for side in (left, *others)]
                tests = (OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(ops))
                return reduce(OPERATORS[ast.And], tests)
            case ast.Call(ast.Name(name), arguments):
                values, apply = [self._value(argument) for argument in arguments], FUNCTIONS[name].apply
                return apply(*values) if apply else self._calculus(name, node, values[0])
        raise AssertionError("parse lets nothing else through")

    def _calculus(self, name: str, node: ast.expr, value: Value) -> Value:
        """Return the derivative or the integral of a value over time. An integral continues from the previous chunk."""
        time = self._base.seconds(f"The {name}")
        values = np.broadcast_to(value.numbers, time.shape)
        if time.size < 2:
            raise SignalError(f"the {name} needs at least two samples.")
        if name == "derivative":
            refuse_hertz(value)
            # The slope spans the steps on both sides, so that two close time stamps cannot make a spike.
            slopes = np.gradient(values) / np.gradient(time)
            return Value(slopes, (*value.unit, ("s", -1.0)), gains=value.gains)
        if not (finite := np.isfinite(values)).all():
            raise SignalError(
                f"the argument of integral() has no value at {time[finite.argmin()]:g} s. Give it a value there with where()."
            )
        sums = np.append(0.0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(time)))
        first, after, _ = self._core.indices(sums.size)
        sums += self._carried.get(node, 0.0) - sums[min(first, sums.size - 1)]
        self._carried[node] = sums[min(after, sums.size - 1)]
        return Value(sums, (*value.unit, ("s", 1.0)), gains=value.gains)
