"""Which channels of a recording a study means: by name, by pattern or by formula."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from loadspec.base.errors import ChannelError, SettingError, suggest
from loadspec.io.names import Entry, find, fold, matches
from loadspec.study.settings.study import Study


def by_pattern(name: str, asked: str) -> bool:
    """Whether a load was merely matched, so that it may be left out if it is none."""
    return fold(asked) != fold(name) and bool({"*", "?"} & set(asked))


class Names:
    """A recording's channels and the study's derived ones, each under the one name that its results bear."""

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
        """The channel that is meant."""
        return self._entries[find(spelling, self._entries)].name

    def behind(self, names: Iterable[str]) -> list[str]:
        """These channels and all that they are derived from, each after its own inputs."""
        needed = dict.fromkeys(names)
        for name in reversed(self._order):
            if name in needed:
                needed |= dict.fromkeys(self._uses.get(name, ()))
        return [name for name in needed if name not in self.formulas] + [
            name for name in self._order if name in needed and name in self.formulas
        ]

    def loads(self, companions: Iterable[str]) -> dict[str, str]:
        """Each load, and the name or pattern that asks for it. A name wins over a pattern."""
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
        """The derived channels that nothing else uses, or else the only channel there is."""
        used = {*companions, *(name for inputs in self._uses.values() for name in inputs)}
        names = [name for name in self.formulas if name not in used]
        if not names and len(own := [e.name for e in self._entries if e.name not in self.formulas]) != 1:
            offered = suggest("", [*self.formulas, *own], 30)
            raise ChannelError(f"it has {len(self._entries)} channels; choose with --channel. {offered}")
        return names or own

    def _matching(self, pattern: str) -> list[str]:
        """None unless it is a pattern, and no channel is called just so."""
        if not {"*", "?"} & set(pattern) or any(
            fold(pattern) in (fold(e.name), fold(e.title)) for e in self._entries
        ):
            return []
        names = [e.name for e in self._entries if matches(e.name, pattern) or matches(e.title, pattern)]
        if not names:
            offered = suggest("", (entry.name for entry in self._entries), 30)
            raise ChannelError(f"no channel matches {pattern!r}. {offered}")
        return names
