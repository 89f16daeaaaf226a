"""The numbers that each paper prints, errors included. `loadspec.papers` offers them to the notebooks."""
