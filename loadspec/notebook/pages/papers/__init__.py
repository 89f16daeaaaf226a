"""The tables and figures of the papers' chapters, one module for each paper. The methods themselves are in the notebooks."""
