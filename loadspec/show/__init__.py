"""Text, tables and figures for a report's page, where no code shows. Every string is escaped, so it stays text."""

from loadspec.show.page import about as about
from loadspec.show.page import collected as collected
from loadspec.show.page import each, figure, findings, heading, table, text, warnings
from loadspec.show.topics import describe, table_of

__all__ = ["describe", "each", "figure", "findings", "heading", "table", "table_of", "text", "warnings"]
