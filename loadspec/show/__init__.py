"""Text, tables and figures for a report's page, where no code shows. Every string is escaped, so it stays text."""

from loadspec.show.comparisons import damage_by_step, scatter, verdicts
from loadspec.show.histories import history
from loadspec.show.page import about as about
from loadspec.show.page import collected as collected
from loadspec.show.page import each, facts, figure, findings, form, heading, table, text, warnings
from loadspec.show.topics import describe, every_warning, table_of
from loadspec.words import counted, duration, labelled, number, percent, quantity, span

__all__ = [
    "counted",
    "damage_by_step",
    "describe",
    "duration",
    "each",
    "every_warning",
    "facts",
    "figure",
    "findings",
    "form",
    "heading",
    "history",
    "labelled",
    "number",
    "percent",
    "quantity",
    "scatter",
    "span",
    "table",
    "table_of",
    "text",
    "verdicts",
    "warnings",
]
