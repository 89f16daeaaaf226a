"""The base of all results, and the channel with its masks, its arithmetic and its alignment in time."""
