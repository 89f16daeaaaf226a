"""The text, tables and figures of a report's pages. `loadspec.show` offers them to the notebooks."""
