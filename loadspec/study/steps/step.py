"""The declaration of a step of a study: its inputs, its computation, and how its result enters the study.

`loadspec compile` runs all three parts. A notebook replaces only the computation, and gives its results to `hand_on`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

from loadspec.base.errors import LoadspecError
from loadspec.signal.channel import Finding

IGNORED = "setting-ignored"


class Given(SimpleNamespace):
    """The settings for one input of a step, as attributes. The object remembers which of them were read.

    `options` holds the settings that are keyword arguments of the step's main function, so that a notebook can pass them
    all.
    """

    __slots__ = ("_options", "_read")

    def __init__(self, options: Mapping[str, Any] | None = None, /, **settings: Any) -> None:
        super().__init__(**settings, **options or {})
        self._options, self._read = list(options or ()), set[str]()

    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("_"):
            self._read.add(name)
        return super().__getattribute__(name)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of the step's main function."""
        return {name: getattr(self, name) for name in self._options}


Inputs = list[tuple[Any, Given]]


@dataclass(frozen=True)
class RecordingStep:
    """A step that works on the samples of each recording.

    Without a notebook, `measure` does the work of all these steps together, so that it can read a recording in chunks.

    Attributes
    ----------
    inputs
        `inputs(result)` returns pairs of a signal and its settings.
    compute
        `compute(signal, given)` returns the result for one pair.
    enter
        `enter(result, computed)` returns the study with the results for all pairs.
    """

    inputs: Callable[[Any], Inputs]
    compute: Callable[[Any, Given], Any]
    enter: Callable[[Any, Sequence[Any]], Any]


@dataclass(frozen=True)
class LoadStep:
    """A step that works on each load, after the recordings have been counted.

    Attributes
    ----------
    inputs_of
        `inputs_of(load)` returns pairs of an object to work on and its settings.
    compute
        `compute(thing, given)` returns the result for one pair.
    enter_load
        `enter_load(load, computed)` returns the load with the results for all its pairs.
    check
        `check(load, handed)` runs only on results from a notebook. It refuses or notes any departure from the settings, and
        returns the load and the results to continue with.
    finish
        `finish(result)` adds the results that belong to no single load.
    """

    inputs_of: Callable[[Any], Inputs]
    compute: Callable[[Any, Given], Any]
    enter_load: Callable[[Any, Sequence[Any]], Any]
    check: Callable[[Any, Sequence[Any]], tuple[Any, Sequence[Any]]]
    finish: Callable[[Any], Any] = lambda result: result

    def run(self, load: Any) -> Any:
        """Run the whole step for one load."""
        return self.enter_load(load, [self.compute(thing, given) for thing, given in self.inputs_of(load)])

    def inputs(self, result: Any) -> Inputs:
        """Return the inputs of all loads, in their order."""
        return [pair for load in result.loads for pair in self.inputs_of(load)]

    def enter(self, result: Any, handed: Sequence[Any]) -> Any:
        """Return the study with the results that a notebook gave to `hand_on`. Every load has the same number of results."""
        size = len(handed) // len(result.loads)
        checked = (self.check(load, handed[n * size : (n + 1) * size]) for n, load in enumerate(result.loads))
        return self.finish(replace(result, loads=[self.enter_load(*pair) for pair in checked]))


def ignored_settings(
    notebook: str, compute: Callable[[Any, Given], Any], pair: tuple[Any, Given], handed: Any, study: Any
) -> Iterator[Finding]:
    """Yield a warning for each setting that a notebook never read, if loadspec gets a different result with the settings.

    A user's copy of a notebook may be older than an option, and then does not use it.
    """
    thing, given = pair
    unread = (vars(given).keys() & _names_in(study.model_dump(exclude_unset=True))) - given._read
    if not unread:
        return
    # A fresh copy shows which settings the step's computation reads.
    trial = Given({name: vars(given)[name] for name in given._options})
    vars(trial).update(vars(given))
    with suppress(LoadspecError):  # A setting that cannot be met was ignored too.
        ours = compute(thing, trial)
        if hasattr(handed, "to_frame") and ours.to_frame().equals(handed.to_frame()):
            return
    for name in sorted(unread & trial._read):
        value = vars(given)[name]
        shown = f"{value:g}" if type(value) is float else value
        message = (
            f"The notebook {notebook!r} did not use the setting {name} = {shown}, "
            "so it has no effect on the results. Your copy may be older than this setting. Use the setting in the "
            "notebook, or get a new copy with `loadspec notebooks`."
        )
        yield Finding(IGNORED, message, "warning")


def _names_in(settings: Any) -> set[str]:
    """Return the keys at every level of nested settings, without the names of their sections in front."""
    if isinstance(settings, dict):
        return {*settings, *_names_in(list(settings.values()))}
    if isinstance(settings, list):
        return {name for item in settings for name in _names_in(item)}
    return set()
