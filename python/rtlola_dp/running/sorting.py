"""Sorts any number of rows in bounded memory."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing

from rtlola_dp.errors import TraceError

_BATCH_BYTES = 1 << 16


def in_order(records: Iterable[bytes]) -> Iterator[list[bytes]]:
    """`records` in the order of their bytes, in batches.

    SQLite spills them into files that only this user can read, and that have no name once they are open.
    """
    try:
        with closing(sqlite3.connect("", check_same_thread=False)) as store:
            store.executescript("PRAGMA temp_store = FILE; PRAGMA journal_mode = OFF; CREATE TABLE rows (record BLOB)")
            store.executemany("INSERT INTO rows VALUES (?)", zip(records))
            batch, size = [], 0
            for (record,) in store.execute("SELECT record FROM rows ORDER BY record"):
                batch.append(record)
                size += len(record)
                if size > _BATCH_BYTES:
                    yield batch
                    batch, size = [], 0
            yield batch
    except sqlite3.Error as error:
        fix = "point TMPDIR to a folder with free space, or sort the rows by time first"
        raise TraceError(f"cannot sort the trace: {error}", fix=fix) from None
