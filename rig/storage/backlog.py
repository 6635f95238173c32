"""Rows on their way from the control thread to the writer's, in a bounded space."""

import sys
import threading
from collections import deque
from collections.abc import Iterator
from itertools import islice

from rig.storage.rows import Row, RowKind, pack, unpack

CAPACITY = 32_000_000
"""Bytes: about two days of a rig polled once a second."""

# The share of the capacity that each kind may fill. Readings are dropped before events.
_SHARE = dict.fromkeys(set(RowKind) - {RowKind.BEGIN, RowKind.END, RowKind.RESUME}, 1.0)
_SHARE |= {RowKind.SAMPLE: 0.9, RowKind.ESTIMATE: 0.9}


class Backlog:
    def __init__(self, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._rows: deque[bytes] = deque()
        self._size = 0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Row]:
        with self._lock:
            return map(unpack, list(self._rows))

    def add(self, row: Row) -> bool:
        """False if there is no room. A run's start and end always fit: other rows need them."""
        packed = pack(row)
        size = sys.getsizeof(packed)
        with self._lock:
            if row.kind in _SHARE and self._size + size > _SHARE[row.kind] * self._capacity:
                return False
            self._rows.append(packed)
            self._size += size
        return True

    def oldest(self, limit: int) -> list[Row]:
        """They stay until `remove` is called, in case the write fails."""
        with self._lock:
            packed = list(islice(self._rows, limit))
        return [unpack(row) for row in packed]

    def remove(self, count: int) -> None:
        with self._lock:
            for _ in range(count):
                self._size -= sys.getsizeof(self._rows.popleft())
