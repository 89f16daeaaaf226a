"""Read ASAM MDF files of versions 2, 3 and 4.

`version3` and `version4` translate the blocks of a file into the groups that `layout` defines. `storage` fetches the
bytes of these groups, and `counting` finds out how many records are complete. `records` extracts the raw values.
`conversions` and `meaning` turn the raw values into loads and modes. `source` offers those as channels.
"""

from loadspec.io.formats.mdf.source import Mdf, open_source

__all__ = ["Mdf", "open_source"]
