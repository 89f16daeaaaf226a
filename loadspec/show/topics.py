"""The sentences and tables of a study, by name, for a report's page."""

from typing import Any, Literal, get_args

from loadspec import checks
from loadspec.show import page, story, tables

Topic = Literal[
    "provenance", "recording", "count", "life_length", "method", "verdict", "reach", "culprit", "enough", "premises",
    "concentration", "validation", "backtest", "test_plan", "drives", "revolutions", "gearbox", "fleet",
    "equivalent", "miner", "gears",
]  # fmt: skip
TableName = Literal[
    "inputs", "skipped", "cleaning", "runs", "conditions", "lives", "checks", "agreement", "slope_sensitivity", "levels", "block",
    "stages", "staged_levels", "gearbox", "miner", "gear_lives", "statistics", "clusters", "stage_levels",
]  # fmt: skip


def describe(subject: Any, *topics: Topic) -> None:
    """One paragraph on these topics, in the words that the command line prints.

    Parameters
    ----------
    subject : StudyResult, or one of its loads or recordings
        The result for "provenance" and "gears", a recording for "recording", and otherwise a load.
    *topics : str
        Those of the chain's notebooks; a wrong one lists them all.
        One that does not apply, such as "fleet" without a fleet, adds nothing.
    """
    sentences: list[str] = []
    for topic in topics:
        said = getattr(story, checks.one_of("topic", topic, get_args(Topic)))(subject)
        sentences += [said] if isinstance(said, str) else said
    page.text(*sentences)


def table_of(subject: Any, name: TableName, caption: str = "", digits: int = 4) -> None:
    """One of a study's tables, with titles and units.

    Parameters
    ----------
    subject : StudyResult, or one of its loads or recordings
        The result for "inputs", "skipped" and "gear_lives", a recording for "cleaning", a programme for "levels" and
        "block", a staged spectrum for "stages", validations by name for "agreement", channels by name for
        "statistics", a fitted model for "clusters", and otherwise a load.
    name : str
        A wrong one lists them all. A table without rows shows nothing.
    caption : str
        Stands below it.
    digits : int
        The significant digits of its numbers.
    """
    page.table(getattr(tables, checks.one_of("table", name, get_args(TableName)))(subject), caption, digits)
