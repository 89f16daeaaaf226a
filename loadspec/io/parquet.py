"""Apache Parquet, through pyarrow."""

from functools import partial
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from loadspec.io.arrays import Array, ArraySource
from loadspec.io.options import ReadOptions


def open_source(path: Path, options: ReadOptions) -> ArraySource:
    """A column's unit is in its name, or in its field's metadata under "unit"."""
    with parquet.ParquetFile(path) as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
        head = next(file.iter_batches(300), None)

    def fetch(name: str, size: int) -> pa.ChunkedArray:
        if head is not None and size <= head.num_rows:
            return head[name][:size]
        with parquet.ParquetFile(path) as file:
            return file.read([name], use_pandas_metadata=False)[0]

    arrays = []
    for field in schema:
        if not (pa.types.is_nested(field.type) or pa.types.is_binary(field.type)):
            unit = (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
            array = Array(field.name, rows, partial(fetch, field.name), unit)
            if not field.name.startswith("__index_level_"):
                arrays.append(array)
            elif pa.types.is_temporal(field.type) or pa.types.is_floating(field.type):
                arrays.append(Array("time", rows, array.fetch))
    return ArraySource({"": arrays}, options)
