"""Names of earlier releases that the code no longer has. Users' programs and copies of notebooks still import them.

The package installs `Finder`. The modules in `LOST` ask `names_in`, the classes in `LOST_ATTRIBUTES` ask
`lost_attribute`, and a saved step is opened through `migrated`. Nothing else imports from here.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from types import ModuleType
from typing import Any


def _into(package: str, folder: str, names: str) -> dict[str, str]:
    return {f"{package}.{name}": f"{package}.{folder}.{name}" for name in names.split()}


# Old module: the module that now holds its names.
MOVED = {
    **_into("extrapolation", "methods", "auto linear parametric tail"),
    **_into(
        "extrapolation", "methods.kernel", "kde adaptive_kde cluster_kde from_to_kde kernels kann_dbscan"
    ),
    **_into("extrapolation", "methods.peaks", "pot excursions thresholds pareto"),
    **_into("extrapolation", "diagnostics", "backtest sufficiency"),
    "extrapolation.uncertainty": "extrapolation.tail_model.uncertainty",
    "extrapolation.tail_model.descriptors": "released.descriptors",
    "extrapolation.validation": "released.validation",
    **_into(
        "io", "formats", "can_bus can_logs dac excel frames lvm matlab mdf numpy_files parquet rpc3 tdms text"
    ),
    **{
        f"io.text.{n}": f"io.formats.text.{n}"
        for n in ("body", "cells", "decoding", "delimited", "header", "layout", "rows", "stamps")
    },
    **_into("io", "tables", "arrays clocks columns table"),
    **_into("io", "export", "atomic csv_tables saved_counts workbook writing"),
    **_into("study", "settings", "fields study_file template"),
    **_into("study", "output", "bench_files results"),
    **_into("study", "fleets", "workers"),
    "study.duty_settings": "study.settings.duty",
    "study.fleet_settings": "study.settings.fleet",
    "study.gear_settings": "study.settings.gears",
    "study.life": "released.life",
    "study.rotation": "study.steps.gears",
    "study.duty": "released.lazy_run",
    "report.parameters": "released.parameters",
    "report.show": "show",
    "report.story": "released.story",
    "report.tables": "released.tables",
    "counting.thinning": "released.thinning",
}
# Module that still exists: the module that holds the names which it has lost.
LOST = {
    "study.run": "released.lazy_run",
    "study.settings": "study.settings.study",
    "study.output": "study.output.folder",
    **dict.fromkeys(("plots.bench", "plots.cycles", "plots.driveline"), "released.figures"),
}
# Attribute that a class has lost: the module here that computes it.
LOST_ATTRIBUTES = {
    **dict.fromkeys(("Tail.descriptors", "Tail.constants"), "descriptors"),
    **dict.fromkeys(("Measured.plain", "Summary.plain"), "unfiltered"),
}
# Release that saved steps: the module here that migrates them.
SAVED_STEPS = {"0.2.0": "saved_steps"}
# The functions among those names. The others are classes.
_FUNCTIONS = (
    *("start", "overlay", "publish", "check_folder"),
    *("block", "sn_diagram", "weibull", "damage_curves", "crossings"),
)


class Finder:
    """Answers the import of an old module with the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        moved = name.startswith("loadspec.") and name.removeprefix("loadspec.") in MOVED
        return spec_from_loader(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(
            f"loadspec.{MOVED[module.__name__.removeprefix('loadspec.')]}"
        )


def names_in(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__` for the names that it has lost."""

    def find(name: str) -> Any:
        if name[0].isupper() or name in _FUNCTIONS:
            home = import_module(f"loadspec.{LOST[module.removeprefix('loadspec.')]}")
            if hasattr(home, name):
                return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def lost_attribute(instance: Any, name: str) -> Any:
    """A class's `__getattr__` for the attributes that it has lost."""
    for kind in type(instance).__mro__:
        if module := LOST_ATTRIBUTES.get(f"{kind.__name__}.{name}"):
            return getattr(import_module(f"loadspec.released.{module}"), f"{kind.__name__}_{name}".lower())(
                instance
            )
    return object.__getattribute__(instance, name)


def migrated(version: str, kind: str, stored: dict[str, Any]) -> dict[str, Any]:
    """Return today's fields of an object of this class, from those that the release `version` saved."""
    if version not in SAVED_STEPS:
        return stored
    return import_module(f"loadspec.released.{SAVED_STEPS[version]}").migrated(kind, stored)
