"""`loadspec.counting.thinning`, which is now `rebinning`."""

from loadspec.counting.rebinning import rebin as thin

__all__ = ["thin"]
