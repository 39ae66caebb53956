"""Frames travel between the writer and Dask's workers as Parquet files in the lab. Only the rest is pickled."""

import io
import pickle
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl


class _Packer(pickle.Pickler):
    folder: Path

    def reducer_override(self, obj: object) -> Any:
        if not isinstance(obj, pl.DataFrame) or not obj.width:
            return NotImplemented
        path = self.folder / f"{uuid.uuid4().hex}.parquet"
        obj.write_parquet(path, compression="uncompressed", statistics=False)
        return _frame_in, (path,)


def _frame_in(path: Path) -> pl.DataFrame:
    return pl.read_parquet(path, glob=False).rechunk()


def packed(value: object, folder: Path) -> bytes:
    stream = io.BytesIO()
    packer = _Packer(stream)
    packer.folder = folder
    packer.dump(value)
    return stream.getvalue()


def unpacked(parcel: bytes) -> Any:
    return pickle.loads(parcel)


def carry_out_packed(function: Callable[..., object], arguments: bytes, folder: Path) -> bytes:
    """On a worker. The files of its arguments stay, in case it dies and another must start again."""
    return packed(function(*unpacked(arguments)), folder)
