"""Tables that outgrow one machine: a folder of stores with a manifest, which Dask writes, reads and upserts."""

from entrocol.dask._read import read
from entrocol.dask._write import upsert, vacuum, write

__all__ = ["read", "upsert", "vacuum", "write"]
