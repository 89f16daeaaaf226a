"""Parsing the YAML of a study file.

Nothing that the user has typed is silently lost. A likely typing mistake is refused, with its line and a remedy.
"""

import re
from itertools import pairwise
from typing import Any, ClassVar, NoReturn

import yaml

from loadspec.base.errors import SettingError
from loadspec.study.settings.fields import COMMA_ADVICE, Place, Section, key_at, keys_at, types_at

_TAG = "tag:yaml.org,2002:"
# These settings are large numbers, so 300.000 is more likely to mean thousands than three decimals.
_LARGE = {"factor", "target", "cycles", "knee_cycles", "repeats", "failures", "survivors"}
# This finds the "#2" of 'Force #2', up to any real comment.
_NUMBER_SIGN = re.compile(r" #\d+\b(?:(?! +#).)*")


class _Loader(yaml.SafeLoader):
    """A YAML loader for which `off` and `no` are words, `010` is ten, and dates and clock times are text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        start: [(tag, form) for tag, form in forms if tag[len(_TAG) :] in ("null", "merge")]
        for start, forms in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


for _kind, _form, _starts in (
    ("bool", r"(?i)(true|false)$", "tTfF"),
    ("int", r"[-+]?(0|[1-9][0-9_]*)$", "-+0123456789"),
    ("float", r"(?i)[-+]?((\d[\d_]*\.[\d_]*|\.\d[\d_]*)(e[-+]\d+)?|\.inf|\.nan)$", "-+0123456789."),
):
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(_form), list(_starts))


def parsed(text: str, kind: type[Section]) -> tuple[Any, dict[Place, int]]:
    """Return the settings of this `kind` that the text holds, and the line on which each one stands."""
    text = text.replace("\u00a0", " ")
    try:
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None, {}
        reader = _Proofreader(text, kind, loader)
        reader.read(root, ())
        return loader.construct_document(root), reader.lines
    except yaml.YAMLError as error:
        problem = str(getattr(error, "problem", None) or error)
        mark, advice = getattr(error, "problem_mark", None), ""
        if "expected ':'" in problem or "flow" in str(getattr(error, "context", "")):
            mark = getattr(error, "context_mark", mark)  # YAML notices these mistakes too late.
            advice = (
                " Each key needs a colon and a space after it, and a text with # or brackets needs quotes."
            )
        elif mark and text[mark.index : mark.index + 1] == "\t":
            advice = " Indent with spaces, not with tabs."
        elif "<block end>" in problem:
            advice = " Check the spaces at the start of the line. Keys of one section need the same number."
        place = f"line {mark.line + 1}: " if mark else ""
        raise SettingError(f"{place}this is not valid YAML ({problem}).{advice}") from None


def _refuse(node: yaml.Node, message: str) -> NoReturn:
    raise SettingError(f"line {node.start_mark.line + 1}: {message}")


class _Proofreader:
    """A check of the parsed text for typing mistakes that are valid YAML, but have another meaning."""

    def __init__(self, text: str, kind: type[Section], loader: _Loader) -> None:
        self._text, self._kind, self._loader = text, kind, loader
        self.lines: dict[Place, int] = {}
        self._done: set[tuple[int, str]] = set()

    def read(self, node: yaml.Node, place: Place) -> None:
        """Check a node and all nodes inside it, and note the line of each setting."""
        self.lines.setdefault(place, node.start_mark.line + 1)
        types = types_at(self._kind, place)
        # An alias can repeat a node any number of times, or lead back to it.
        if (visit := (id(node), repr(types))) in self._done:
            return
        self._done.add(visit)
        if isinstance(node, yaml.MappingNode):
            self._mapping(node, place)
        elif isinstance(node, yaml.SequenceNode):
            self._sequence(node, place)
        elif isinstance(node, yaml.ScalarNode) and node.style is None and node.value:
            self._scalar(node, place, types)

    def _between(self, one: yaml.Node, other: yaml.Node) -> str:
        return self._text[one.end_mark.index : other.start_mark.index]

    def _typed(self, first: yaml.Node, last: yaml.Node) -> str:
        return self._text[first.start_mark.index : last.end_mark.index][:60]

    def _scalar(self, node: yaml.ScalarNode, place: Place, types: list[Any]) -> None:
        """Keep a text exactly as it was typed, and refuse a large number with an ambiguous point, such as 300.000."""
        is_number = node.tag in (_TAG + "int", _TAG + "float")
        is_text = str in types or "name" in keys_at(self._kind, place)
        if is_text and is_number and float not in types:  # Revision 1.10 must not become 1.1.
            node.tag = _TAG + "str"
        if is_text and node.tag == _TAG + "str":
            rest = _NUMBER_SIGN.match(self._text, node.end_mark.index)
            node.value += rest[0].rstrip() if rest else ""
        elif _LARGE & set(place) and re.fullmatch(r"[1-9]\d{0,2}\.000", node.value):
            _refuse(
                node,
                f"{key_at(place)}: the point in {node.value} may be a decimal point or a thousands separator. "
                f"Write {node.value.replace('.', '')} or {float(node.value):g}.",
            )

    def _sequence(self, node: yaml.SequenceNode, place: Place) -> None:
        """Check a list, and refuse a number that a decimal comma or a thousands separator has cut in two."""
        pairs = list(pairwise(node.value))
        tight = [
            bool(re.search(r"\d,\d+$", self._typed(a, b)) and self._between(a, b) == ",") for a, b in pairs
        ]
        # In [12,5, 13,2] the blanks show which commas separate items. Modes such as gears are whole numbers anyway.
        spaced = not all(tight) and not any(a and b for a, b in pairwise(tight)) and "where" not in place
        for (one, other), is_tight in zip(pairs, tight, strict=True):
            if is_tight and "." not in self._typed(one, other) and (spaced or re.match(r"0\d", other.value)):
                _refuse(
                    one, f"{key_at(place)}: the comma cuts {self._typed(one, other)} in two. {COMMA_ADVICE}"
                )
        for number, item in enumerate(node.value):
            self.read(item, (*place, number))

    def _mapping(self, node: yaml.MappingNode, place: Place) -> None:
        """Check a section, and refuse a repeated or malformed key. A known key without a value keeps its default."""
        seen, before = set(), None
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                _refuse(key, "a key must be a word. Put a text in quotes if it holds braces or brackets.")
            if not value.value and value.tag == _TAG + "null" and ":" not in self._between(key, value):
                self._refuse_lone_word(key, before, place)
            if key.value in seen:
                _refuse(key, f"the key {key.value!r} comes twice. Remove one of the two.")
            seen.add(key.value)
            before = value
        self._loader.flatten_mapping(node)
        known = keys_at(self._kind, place)
        for key, value in list(node.value):
            key.tag, inner = _TAG + "str", (*place, key.value)
            self.lines[inner] = key.start_mark.line + 1
            if value.tag != _TAG + "null":
                self.read(value, inner)
            elif key.value in known or (value.value and Any in types_at(self._kind, inner)):
                node.value.remove((key, value))  # The setting keeps its default.
            elif not known and ":" in key.value:
                self._refuse_lone_word(key, None, place)
            elif not known:
                _refuse(key, f"{key_at(inner)}: this has no value. Give it one, or remove it.")

    def _refuse_lone_word(self, key: yaml.ScalarNode, before: yaml.Node | None, place: Place) -> NoReturn:
        """Refuse a word that stands alone within braces, and name the likely mistake.

        YAML takes such a word for a key without a value, because no colon and space follow it.
        """
        word, within = key.value[:60], f"{key_at(place)}: " * bool(place)
        if slip := re.fullmatch(r"([^:=]+?) *[:=] *(.+)", word):
            _refuse(
                key, f"{within}{word!r} needs a colon and a space after its key. Write {slip[1]}: {slip[2]}"
            )
        if isinstance(before, yaml.ScalarNode):
            is_number = before.value[-1:].isdecimal() and word[:1].isdecimal()
            advice = COMMA_ADVICE if is_number else "Put a text in quotes if it holds a comma."
            if is_number or not (" " in word or word in keys_at(self._kind, place)):
                _refuse(key, f"{within}the comma cuts {self._typed(before, key)!r} in two. {advice}")
        _refuse(
            key,
            f"{within}{word!r} has no colon and no value. Write key: value, "
            "and put a text in quotes if it holds a comma or begins with a brace.",
        )
