"""Functions that show text, tables and figures on a report's page. Every string is escaped, so it never becomes HTML."""

from loadspec.base.words import counted, duration, labelled, number, percent, quantity, span
from loadspec.notebook.pages import appendix, specification, story, tables
from loadspec.notebook.pages.comparisons import damage_by_step, scatter, verdicts
from loadspec.notebook.pages.histories import history
from loadspec.notebook.pages.page import about as about
from loadspec.notebook.pages.page import collected as collected
from loadspec.notebook.pages.page import each, facts, figure, findings, form, heading, table, text, warnings
from loadspec.notebook.pages.specification import every_warning, further_tests, sheets
from loadspec.study.benches import block, gearbox, staged

__all__ = [
    "appendix",
    "block",
    "counted",
    "damage_by_step",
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
    "number",
    "percent",
    "quantity",
    "scatter",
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
]
