"""The sentences and tables of a study, by name, for a report's page."""

from types import ModuleType
from typing import Any, Literal, get_args

from loadspec.base import checks
from loadspec.notebook.pages import appendix, page, plans, specification, story, tables

Topic = Literal[
    "provenance", "life_and_data", "recording", "count", "life_length", "method", "verdict", "growth", "reach", "culprit",
    "enough", "premises", "concentration", "validation", "backtest", "revolutions", "fleet", "customer", "equivalent",
    "miner", "gears", "directions", "test_plan", "order", "drives", "demonstration", "single_part",
    "customer_test", "staged_test", "gearbox",
]  # fmt: skip
TableName = Literal[
    "skipped", "cleaning", "runs", "conditions", "lives", "checks", "agreement", "slope_sensitivity", "levels", "block",
    "stages", "staged_levels", "gearbox", "miner", "gear_lives", "statistics", "clusters", "stage_levels",
    "duty", "overview", "key_figures", "run_sheet", "staged_sheet", "drive_files", "assumptions",
    "inputs", "damage_by_run", "vehicles", "all_warnings", "settings",
]  # fmt: skip


def _found(name: str, *homes: ModuleType) -> Any:
    return next(getattr(home, name) for home in homes if hasattr(home, name))


def describe(subject: Any, *topics: Topic) -> None:
    """One paragraph on these topics, in the words that the command line prints.

    Parameters
    ----------
    subject : StudyResult, or one of its loads or recordings
        The result for "provenance", "life_and_data", "directions" and "gears", a recording for "recording", and otherwise a load.
    *topics : str
        Those of the chain's notebooks; a wrong one lists them all.
        One that does not apply, such as "fleet" without a fleet, adds nothing.
    """
    sentences: list[str] = []
    for topic in topics:
        said = _found(checks.one_of("topic", topic, get_args(Topic)), story, plans)(subject)
        sentences += [said] if isinstance(said, str) else said
    page.text(*sentences)


def table_of(subject: Any, name: TableName, caption: str = "", digits: int = 4) -> None:
    """One of a study's tables, with titles and units.

    Parameters
    ----------
    subject : StudyResult, or one of its loads or recordings
        The result for "duty", "overview", "drive_files", "inputs", "skipped", "damage_by_run", "settings" and "gear_lives",
        a recording for "cleaning", a programme for "run_sheet", "levels" and "block",
        a staged spectrum for "stages", validations by name for "agreement", channels by name for
        "statistics", a fitted model for "clusters", and otherwise a load.
    name : str
        A wrong one lists them all. A table without rows shows nothing.
    caption : str
        Stands below it.
    digits : int
        The significant digits of its numbers.
    """
    content = _found(checks.one_of("table", name, get_args(TableName)), tables, specification, appendix)(
        subject
    )
    if isinstance(content, dict):
        page.facts(content)
        return
    for rows in content if name == "damage_by_run" else [content]:
        page.table(rows, caption, digits)


def every_warning(subject: Any) -> None:
    """All warnings of a study or of one load, grouped by kind; those about recordings that were not used too.

    A kind that comes in many recordings or loads is spelt out for the first, and names the others.
    """
    placed = specification.placed_warnings(subject)
    page.by_kind(placed, "No check raised a warning.")
    if any(place for place, _ in placed):
        page.text("The appendix gives every warning in full.")
