"""Read ASAM MDF measurement files of versions 2, 3 and 4.

An MDF file stores channels that were sampled together as a "channel group". A "record" is one row of such a group, with one
value of each channel. The "master" channel gives the time of each record. The code calls an MDF channel a "field".

`version3` and `version4` read the descriptions of the groups into the classes of `layout`. `storage` fetches the bytes of
these groups, and `counting` finds out how many records are complete. `records` extracts the stored (raw) values.
`conversions` and `meaning` turn them into loads and operating modes. `source` offers those as channels.
"""

from loadspec.io.formats.mdf.source import Mdf, open_source

__all__ = ["Mdf", "open_source"]
