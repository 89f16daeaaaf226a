"""Parsing a formula. Python's parser builds the syntax tree, which is checked here and is never run as Python code."""

import ast
import re
import warnings
from dataclasses import dataclass
from functools import lru_cache

from loadspec.base.errors import SettingError, located, suggest
from loadspec.conditioning.formulas.functions import CONSTANTS, FUNCTIONS
from loadspec.signal.operations import OPERATORS

LONGEST = 4000  # A formula has at most this many characters.
DEEPEST = 150  # Operations may be nested this deep.
_HEAD = re.compile(r"\s*(?:\{(?P<braced>[^{}]+)\}|(?P<name>[^={}]+?))\s*(?:\[(?P<unit>[^\[\]=]*)\])?\s*")
# This finds a channel in braces, a unit in square brackets, or a word in quotes.
_QUOTED = re.compile(r"""(\{[^{}]*\}|\[[^\[\]]*\]|"[^"]*"|'[^']*')""")
_SIGNS = str.maketrans({"^": "**", "×": "*", "·": "*", "−": "-", "≤": "<=", "≥": ">=", "≠": "!="})


@dataclass(frozen=True)
class Formula:
    """A parsed definition of the form `name [unit] = expression`.

    In the syntax `tree`, a channel is a set that holds its name, and a unit is a subscript. `inputs` names the channels used.
    """

    text: str
    name: str
    unit: str
    tree: ast.expr
    inputs: tuple[str, ...]


@lru_cache(maxsize=1000)
def parse(text: str) -> Formula:
    """Parse the definition of a derived channel. If it is not valid, raise an error that says what is wrong.

    >>> parse("Shaft [kNm] = 9.665 * {Motor Torque}").inputs
    ('Motor Torque',)
    """
    if len(text) > LONGEST:
        raise SettingError(f"a formula has at most {LONGEST:,} characters, not {len(text):,}. Split it up.")
    left, _, expression = text.partition("=")
    head = _HEAD.fullmatch(" ".join(left.split()))
    if not head or not expression.strip():
        raise SettingError(f"{text[:60]!r} is not a definition. Write: Name [unit] = 2 * {{Channel}}")
    name, inputs = (head["braced"] or head["name"]).strip(), list[str]()
    with located(f"the formula of {name[:60]!r}"):
        tree = _tree(expression)
        _check(tree, inputs, 0)
        if not inputs:
            raise SettingError("it uses no channel. A channel's name stands in braces: {Motor Torque}.")
    return Formula(text, name, (head["unit"] or "").strip(), tree, tuple(dict.fromkeys(inputs)))


def _tree(expression: str) -> ast.expr:
    """Translate an expression into Python's syntax, and return its syntax tree."""
    pieces = _QUOTED.split(expression)  # Plain and quoted pieces alternate.
    for i in range(0, len(pieces), 2):
        plain = " ".join(pieces[i].translate(_SIGNS).split())
        if odd := re.search(r"[^\w\s.,()+\-*/%<>=!&|]", plain):
            raise SettingError(
                f"{odd[0]!r} has no meaning in a formula, or it is a bracket or quote that is not opened or not closed."
            )
        # Python's & and | bind more tightly than a comparison, which no user intends.
        pieces[i] = re.sub(r"\|+", " or ", re.sub("&+", " and ", plain))
    forms = {"{": "{%r}", "[": "[%r]"}
    pieces[1::2] = [forms.get(quoted[0], "%r") % quoted[1:-1].strip() for quoted in pieces[1::2]]
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(" ".join(pieces).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise SettingError(
            f"{expression.strip()[:80]!r} cannot be read. Check its brackets and operators; a channel's name "
            "stands in braces, a unit in square brackets, and the decimal mark is a point."
        ) from None


def _check(node: ast.expr, inputs: list[str], depth: int) -> None:
    """Refuse any part of the tree that a formula may not contain, and append the names of its channels to `inputs`."""
    if depth > DEEPEST:
        raise SettingError(f"it has more than {DEEPEST} operations within one another. Split it up.")
    inner: list[ast.expr] = []
    match node:
        case ast.Set([ast.Constant(str(name))]):
            inputs.append(name)
        case ast.Constant(str()):
            pass
        case ast.Constant(int(value) | float(value)):
            if not abs(value) < 1e100:
                raise SettingError("it holds a number beyond 1e100, which is too large. Check its constants.")
        case ast.Name(name):
            if name not in (*CONSTANTS, "time"):
                raise SettingError(
                    f"{name[:40]!r} is unknown. A channel's name stands in braces: {{{name[:40]}}}."
                )
        case ast.Subscript(value, ast.Constant(str())):
            inner = [value]
        case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
            inner = [operand]
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            inner = [left, right]
        case ast.BoolOp(_, values):
            inner = values
        case ast.Compare(left, ops, others) if all(type(op) in OPERATORS for op in ops):
            inner = [left, *others]
        case ast.Call(ast.Name(name), arguments, []):
            if name not in FUNCTIONS:
                raise SettingError(f"there is no function {name[:40]!r}. {suggest(name, FUNCTIONS, 50)}")
            if not FUNCTIONS[name].takes(len(arguments)):
                raise SettingError(f"the call must have the form {name}({FUNCTIONS[name].arguments}).")
            inner = arguments
        case ast.Tuple():
            raise SettingError("a comma only separates a function's arguments. The decimal mark is a point.")
        case _:
            raise SettingError(
                "it may hold only numbers, channels, units, arithmetic, comparisons and functions with unnamed arguments."
            )
    for child in inner:
        _check(child, inputs, depth + 1)
