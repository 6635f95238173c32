"""A table's columns as the readings of one or several tests."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.lab.arrays import Array, Mask, filled_down
from rig.lab.fitting.readings import Readings
from rig.lab.tables.table import DataTable

_MOST_TESTS = 200  # more come from a wrong time column, and not from a lab
_SHORTEST_TEST = 3  # rows; fewer may be a misplaced row or two
_LONGEST_TYPED = 10_000  # rows; a longer table is a logger's, which keeps them in order
_MOST_SETTINGS = 20
"""A pressure that changes more often than this is a gauge's reading."""

Rows = NDArray[np.intp]


def split_tests(
    table: DataTable, pressure: Array, volume: Array | None, flow: Array | None
) -> list[Readings]:
    amount = volume if volume is not None else flow
    assert amount is not None
    time = table.values["time"]
    values = table.values
    names = table.labels.get("test", [])
    labels = np.full(len(time), -1.0)
    if 0 < len(names) <= len(time) / 2:  # else the column only counts the rows
        labels = np.nan_to_num(filled_down(values["test"]), nan=-1)
    rows = np.flatnonzero(np.isfinite(amount))
    groups = [
        test
        for group in _grouped(rows, labels)
        for test in _tests_among(group, table, pressure, volume)
    ]
    if len(groups) > _MOST_TESTS:
        raise InputError(
            f"seems to hold over {_MOST_TESTS} tests; is the time column the right one?"
        )
    series = []
    for group in groups:
        group = group[np.diff(time[group], prepend=-np.inf) > 0]  # a repeated time adds nothing
        if np.isnan(pressure[group]).all():
            raise InputError(f"row {table.rows[group[0]]}: this test has no pressure; fill it in")
        number = int(labels[group[0]])
        series.append(
            Readings(
                time=time[group],
                pressure=_without_gaps(time[group], pressure[group]),
                volume=None if volume is None else volume[group],
                flow=None if volume is not None else amount[group],
                filtering=values["filtering"][group] != 0 if "filtering" in values else None,
                stopwatch=table.stopwatch,
                rows=group,
                name=names[number] if number >= 0 else "",
            )
        )
    return series


def _without_gaps(time: Array, pressure: Array) -> Array:
    if np.isnan(pressure).mean() > 0.5:  # written only where it was set
        pressure = filled_down(pressure)
    read = np.isfinite(pressure)
    return np.interp(time, time[read], pressure[read])


def _grouped(rows: Rows, keys: Array) -> list[Rows]:
    """Rows with the same key, in the order in which the keys first come."""
    order = rows[np.argsort(keys[rows], kind="stable")]
    groups = np.split(order, _after(np.diff(keys[order]) != 0))
    return sorted(groups, key=lambda group: group[0])


def _tests_among(rows: Rows, table: DataTable, pressure: Array, volume: Array | None) -> list[Rows]:
    time = table.values["time"][rows]
    set_to = filled_down(pressure[rows])
    changed = np.diff(set_to) != 0
    back = np.diff(time) < 0
    fell = np.zeros_like(back) if volume is None else np.diff(volume[rows]) < 0
    typed = len(np.unique(set_to)) <= len(rows) / _SHORTEST_TEST and np.isfinite(set_to).all()
    if len(rows) < _LONGEST_TYPED and not _each_starts_afresh(np.split(time, _after(back))):
        rising = pressure if volume is None else volume
        if whole := _unscrambled([rows], table, rising):
            return whole
        if typed and (tests := _unscrambled(_grouped(rows, pressure), table, rising)):
            return tests
    if typed and changed.mean() > 0.5 and (back | fell).mean() > 0.1 and len(rows) < _LONGEST_TYPED:
        # Sorted by volume or by time, so that the tests' rows alternate.
        tests = _grouped(rows, pressure)
        if all(len(test) >= _SHORTEST_TEST for test in tests):
            return [t for test in tests for t in _tests_among(test, table, pressure, volume)]
    restarted = back & (fell | changed | (volume is None))
    if (slips := np.flatnonzero(back & ~restarted)).size:
        raise InputError(
            f"row {table.rows[rows[slips[0] + 1]]}: the time goes back, though no new test begins;"
            " correct it, or number the tests in a column named test"
        )
    if typed and changed.sum() <= _MOST_SETTINGS and volume is not None:
        # The clock runs on, but a new pressure is set and the vessel starts again.
        restarted |= changed & (volume[rows][1:] < 0.7 * volume[rows][:-1])
    return np.split(rows, _after(restarted))


def _after(steps: Mask) -> Rows:
    return np.flatnonzero(steps) + 1


def _each_starts_afresh(times: list[Array]) -> bool:
    """Whether each piece restarts the clock, as a new test does and a misplaced row does not."""
    return all(
        min(len(one), len(other)) >= _SHORTEST_TEST and other[0] < one[1]
        for one, other in pairwise(times)
    )


def _unscrambled(tests: list[Rows], table: DataTable, rising: Array) -> list[Rows]:
    """Each test sorted by time. Empty unless each then lies on one rising curve."""
    time = table.values["time"]
    tests = [test[np.argsort(time[test], kind="stable")] for test in tests]
    for test in tests:
        later = np.sign(np.diff(time[test]))
        higher = np.sign(np.diff(rising[test]))
        # A few repeated rows are slips. Many are a second test at the same times.
        if (later != higher).any() or later.sum() < max(_SHORTEST_TEST - 1, 0.75 * len(later)):
            return []
    return tests
