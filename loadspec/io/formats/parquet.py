"""Apache Parquet, through pyarrow."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import Array, ArraySource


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

    def stream(name: str, size: int) -> Iterator[pa.Array]:
        with parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file:
            yield from (batch[0] for batch in file.iter_batches(size, columns=[name]))

    arrays = []
    for field in schema:
        if not (pa.types.is_nested(field.type) or pa.types.is_binary(field.type)):
            unit = (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
            array = Array(
                field.name, rows, partial(fetch, field.name), unit, stream=partial(stream, field.name)
            )
            if not field.name.startswith("__index_level_"):
                arrays.append(array)
            elif pa.types.is_temporal(field.type) or pa.types.is_floating(field.type):
                arrays.append(replace(array, title="time"))
    return ArraySource({"": arrays}, options)
