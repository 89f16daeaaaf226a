"""Functions that show text, tables and figures on a report's page. Every string is escaped, so it never becomes HTML."""

from loadspec.base.words import counted, duration, labelled, number, percent, quantity, span
from loadspec.notebook.pages import appendix, rig_check, shaker, specification, story, tables
from loadspec.notebook.pages.claims import Claim, verdicts
from loadspec.notebook.pages.comparisons import damage_by_step, scatter
from loadspec.notebook.pages.histories import history
from loadspec.notebook.pages.page import about as about
from loadspec.notebook.pages.page import collected as collected
from loadspec.notebook.pages.page import (
    drawing,
    each,
    facts,
    figure,
    findings,
    form,
    heading,
    table,
    text,
    warnings,
)
from loadspec.notebook.pages.papers import bai2017, ma2022, ni, yang2023, zhang2024
from loadspec.notebook.pages.specification import every_warning, further_tests, sheets
from loadspec.study.benches import block, gearbox, staged

__all__ = [
    "Claim",
    "appendix",
    "bai2017",
    "block",
    "counted",
    "damage_by_step",
    "drawing",
    "duration",
    "each",
    "every_warning",
    "facts",
    "figure",
    "findings",
    "form",
    "further_tests",
    "gearbox",
    "heading",
    "history",
    "labelled",
    "ma2022",
    "ni",
    "number",
    "percent",
    "quantity",
    "rig_check",
    "scatter",
    "shaker",
    "sheets",
    "span",
    "specification",
    "staged",
    "story",
    "table",
    "tables",
    "text",
    "verdicts",
    "warnings",
    "yang2023",
    "zhang2024",
]
