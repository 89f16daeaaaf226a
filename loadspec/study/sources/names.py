"""Finding the channels of a recording that a study asks for by name, by pattern or by formula."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from loadspec.base.errors import ChannelError, SettingError, suggest
from loadspec.io.names import Entry, find, fold, matches
from loadspec.study.settings.study import Study


def by_pattern(name: str, asked: str) -> bool:
    """Return whether a load was only matched by a pattern. Such a load may be left out if it is constant or contains text."""
    return fold(asked) != fold(name) and bool({"*", "?"} & set(asked))


class Names:
    """The names of a recording's channels and of the study's derived channels.

    A study may spell a name in several ways. This class finds the one name under which the channel appears in the results.
    """

    def __init__(self, study: Study, entries: list[Entry]) -> None:
        self._study, self._entries = study, list(entries)
        self.formulas = {formula.name: formula for formula in study.formulas}
        taken = {fold(entry.name) for entry in entries}
        for name, formula in self.formulas.items():
            if fold(name) in taken:
                raise SettingError(
                    f"there is a channel {name!r} already, so give the derived one another name."
                )
            taken.add(fold(name))
            self._entries.append(Entry(name, formula.unit, f"{name} [{formula.unit}]"))
        self._uses = {
            name: [self(used) for used in formula.inputs] for name, formula in self.formulas.items()
        }
        try:
            self._order = list(TopologicalSorter(self._uses).static_order())
        except CycleError as error:
            circle = " needs ".join(map(repr, reversed(error.args[1][-8:])))
            raise SettingError(f"the formulas are circular: {circle}.") from None

    def __call__(self, spelling: str) -> str:
        """Return a channel's name as the results write it, given the name as the user has typed it."""
        return self._entries[find(spelling, self._entries)].name

    def behind(self, names: Iterable[str]) -> list[str]:
        """Return these channels and all those that they are derived from. Each channel comes after its inputs."""
        needed = dict.fromkeys(names)
        for name in reversed(self._order):
            if name in needed:
                needed |= dict.fromkeys(self._uses.get(name, ()))
        return [name for name in needed if name not in self.formulas] + [
            name for name in self._order if name in needed and name in self.formulas
        ]

    def loads(self, companions: Iterable[str]) -> dict[str, str]:
        """Return, for each load, the name or pattern that asks for it. An exact name takes priority over a pattern."""
        found, named = dict[str, str](), set[str]()
        for asked in [channel.name for channel in self._study.channels] or self._unasked(companions):
            if several := self._matching(asked):
                found |= {name: asked for name in several if name not in found}
            elif (name := self(asked)) in named:
                raise SettingError(f"channel {name!r} is asked for twice.")
            else:
                named.add(name)
                found[name] = asked
        return found

    def _unasked(self, companions: Iterable[str]) -> list[str]:
        """Return the loads of a study that names no channels.

        These are the derived channels that nothing else uses. If there are none, the file must have exactly one channel.
        """
        used = {*companions, *(name for inputs in self._uses.values() for name in inputs)}
        names = [name for name in self.formulas if name not in used]
        if names:
            return names
        in_file = [entry.name for entry in self._entries if entry.name not in self.formulas]
        if len(in_file) != 1:
            offered = suggest("", [*self.formulas, *in_file], 30)
            raise ChannelError(
                f"it has {len(self._entries)} channels; choose the load with --channel. {offered}"
            )
        return in_file

    def _matching(self, pattern: str) -> list[str]:
        """Return the channels that match a pattern. The list is empty if the text has no wildcard, or is itself a name."""
        if not {"*", "?"} & set(pattern) or any(
            fold(pattern) in (fold(e.name), fold(e.title)) for e in self._entries
        ):
            return []
        names = [e.name for e in self._entries if matches(e.name, pattern) or matches(e.title, pattern)]
        if not names:
            offered = suggest("", (entry.name for entry in self._entries), 30)
            raise ChannelError(f"no channel matches {pattern!r}. {offered}")
        return names
