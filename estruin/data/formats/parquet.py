"""A Parquet file -> a frame."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from estruin.data.formats.scans import check_text
from estruin.data.table import check_width
from estruin.errors import InputError

_ORDINARY_TEXT = 50


def read_parquet(data: bytes, limit: int) -> pd.DataFrame:
    """Read a file that unpacks to no more than `limit` bytes."""
    from pyarrow import parquet

    try:
        # In nanoseconds, the old kind of timestamp wraps round outside the years 1677 to 2262.
        file = parquet.ParquetFile(pa.BufferReader(data), coerce_int96_timestamp_unit="ms")
        about = file.metadata
        check_width(about.num_columns)
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        unpacked = sum(group.total_byte_size for group in groups)
        leaves = [about.schema.column(number) for number in range(about.num_columns)]
        chunks = [(leaf, group.column(number)) for group in groups for number, leaf in enumerate(leaves)]
        if max(unpacked, sum(max(8, leaf.length) * chunk.num_values for leaf, chunk in chunks)) > limit:
            raise InputError(
                f"The file is larger than the limit of {limit / 1e9:g} GB when unpacked: export only the "
                "columns you need."
            )
        # Texts are measured while each is still held once.
        texts = {
            leaf.path
            for leaf, chunk in chunks
            if leaf.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page
        }
        packed = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=sorted(texts))
        size = sum(
            _repeated_text(chunk)
            for path in texts
            for column in packed.read([path]).columns
            for chunk in column.chunks
        )
        check_text(size, unpacked)
        # Texts that begin like the one before are stored in part, and can only be measured by unpacking them.
        in_part = {leaf.path for leaf, chunk in chunks if "DELTA_BYTE_ARRAY" in chunk.encodings}
        for batch in file.iter_batches(256, columns=sorted(in_part)) if in_part else ():
            size += max(0, batch.nbytes - _ORDINARY_TEXT * batch.num_rows * batch.num_columns)
            check_text(size, unpacked)
        frame: pd.DataFrame = file.read().to_pandas(
            types_mapper=lambda kind: None if isinstance(kind, pa.BaseExtensionType) else pd.ArrowDtype(kind)
        )
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            "The Parquet file does not fit in memory: export only the columns you need."
        ) from None
    except (pa.ArrowException, OSError, ValueError):
        raise InputError("The Parquet file is damaged or cut off: write or copy it again.") from None
    return frame


def _repeated_text(cells: pa.Array) -> int:
    """The bytes, beyond an ordinary text's, that the copies of a dictionary's texts would take."""
    if pa.types.is_struct(cells.type):
        return sum(map(_repeated_text, cells.flatten()))
    if pa.types.is_nested(cells.type):
        return _repeated_text(cells.values)
    if not pa.types.is_dictionary(cells.type):
        return 0
    beyond = np.maximum(np.asarray(pc.binary_length(cells.dictionary), np.int64) - _ORDINARY_TEXT, 0)
    return int(beyond[np.asarray(cells.indices.drop_null())].sum())
