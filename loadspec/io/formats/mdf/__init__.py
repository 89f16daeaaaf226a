"""ASAM MDF 3 and 4.

`version3` and `version4` turn a file's blocks into the groups of `layout`. `storage` fetches their bytes, `counting`
settles how many records are whole, and `records` cuts the raw values out. `conversions` and `meaning` make loads and
modes of those, and `source` offers them as channels.
"""

from loadspec.io.formats.mdf.source import Mdf, open_source

__all__ = ["Mdf", "open_source"]
