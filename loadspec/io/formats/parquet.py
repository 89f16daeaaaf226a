"""Reader for Apache Parquet files, based on pyarrow."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from loadspec.io.cut_files import nothing_whole
from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import Array, ArraySource


def open_source(path: Path, options: ReadOptions) -> ArraySource:
    """Open the columns of a Parquet file. A column's unit comes from its name, or from the key "unit" in its metadata."""
    with open(path, "rb") as raw:
        raw.seek(-4, os.SEEK_END)
        if raw.read() not in (b"PAR1", b"PARE"):
            raise nothing_whole("the description of its columns, which Parquet stores at the end, is missing")
    with parquet.ParquetFile(path, buffer_size=2**16, pre_buffer=False) as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
        metadata, head = file.metadata, next(file.iter_batches(300), None)

    def index_within_name(position: int) -> int:
        """Return the column's index among the columns of the same name, because pyarrow returns all of them together."""
        return schema.get_all_field_indices(schema[position].name).index(position)

    def fetch(position: int, size: int) -> pa.ChunkedArray:
        if head is not None and size <= head.num_rows:
            return head[position][:size]
        with parquet.ParquetFile(path, metadata=metadata, memory_map=True, pre_buffer=False) as file:
            table = file.read([schema[position].name], use_threads=False, use_pandas_metadata=False)
        return table[index_within_name(position)]

    def stream(position: int, size: int) -> Iterator[pa.Array]:
        with parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file:
            for batch in file.iter_batches(size, columns=[schema[position].name]):
                yield batch[index_within_name(position)]

    arrays = []
    for position, field in enumerate(schema):
        kind, unit = field.type, (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
        unusable = pa.types.is_nested(kind) or "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType)
        is_index = field.name.startswith("__index_level_")
        if not unusable and (not is_index or pa.types.is_temporal(kind) or pa.types.is_floating(kind)):
            title, chunks = "time" if is_index else field.name, partial(stream, position)
            arrays.append(Array(title, rows, partial(fetch, position), unit, stream=chunks, read_anew=True))
    return ArraySource({"": arrays}, options)
