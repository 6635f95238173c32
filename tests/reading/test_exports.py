"""From an export to its cycles' volumes, on a filter whose every cycle is known."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from rig.estimation.memory import Memory
from rig.estimation.record import Recording
from rig.lab.history.cycles import Flaw
from rig.lab.history.logs import Request, read_logs
from rig.lab.history.outside import filtrate_outside
from rig.lab.history.rig_log import cycles_of
from rig.lab.tables.hints import Hints
from rig.physics.process import Mode, Process, Recipe
from rig.physics.steps import CycleStep, StepKind

START = datetime(2026, 3, 14, 19, tzinfo=UTC)
IDLE, FEED = 1805, 2400
CYCLE = IDLE + FEED
FLOW, TOTAL, DROP, STEP = "Flow (m3/h)", "Volume (m3)", "Pressure (bar)", "Step"
DEADBANDS = {FLOW: 0.5, TOTAL: 0.1, DROP: 0.03, STEP: 0.1}


def filtrate(age):
    """At 2 bar on 36 m², with α·c 2e12 and Rm 1e11."""
    return 36 * (np.sqrt(1e16 + 8e14 * np.clip(age, 0, FEED)) - 1e8) / 2e9


def two_cycles(*names, period=20):
    time = np.arange(0.0, 2 * CYCLE + 900, period)
    age = time % CYCLE - IDLE
    noise = np.random.default_rng(0).normal(0, 0.003, (2, len(time)))
    columns = {
        FLOW: 3600 * (filtrate(age + 0.01) - filtrate(age)) / 0.01 * (1 + noise[0]),
        TOTAL: 500 + time // CYCLE * filtrate(FEED) + filtrate(age),
        DROP: 2 * (age > 0) + noise[1],
        STEP: np.where(age > 0, 30.0, 10.0),
    }
    return time, {name: columns[name] for name in names}


def lines_of(time, columns, start=START, zone=UTC):
    """NaN is an empty cell, and infinity a status."""
    lines = [",".join(["Time", *columns])]
    for seconds, *row in zip(time, *columns.values(), strict=True):
        if not np.isnan(row).all():
            cells = (f"{value:.4f}".replace("nan", "").replace("inf", "Bad") for value in row)
            moment = (start + timedelta(seconds=seconds)).astimezone(zone)
            lines.append(f"{moment:%Y-%m-%d %H:%M:%S},{','.join(cells)}")
    return lines


@pytest.fixture
def read(tmp_path):
    def read(*files, **hints):
        paths = [tmp_path / f"{number}.csv" for number in range(len(files))]
        for path, lines in zip(paths, files, strict=True):
            path.write_text("\n".join(lines))
        steps = (CycleStep(kind=StepKind.FEED, plc_steps=(30,)),)
        request = Request(
            process=Process(area=36, viscosity=1e-3, steps=steps),
            recipe=Recipe(mode=Mode.OBSERVE, downtime=1800),
            hints=Hints(**hints),
        )
        (log,) = read_logs(paths, request, by_date=True)
        return log, list(cycles_of(log, request))

    return read


def assert_whole(cycles, volume=0.025, seconds=25):
    """A meter cannot show when in the first row the flow began, and that row passes 5 %."""
    assert [cycle.flaw for cycle in cycles] == [None, None]
    lasts = [Recording(c.process, c.instruments, c.steps(), Memory()).record() for c in cycles]
    assert [last.volume for last in lasts] == approx([filtrate(FEED)] * 2, rel=volume)
    assert [last.alpha_c.value for last in lasts] == approx([2e12] * 2, rel=0.04)
    assert [cycle.duration for cycle in cycles] == approx([FEED] * 2, abs=seconds)
    assert cycles[1].downtime == approx(IDLE, abs=seconds)


def past_the_deadband(values, deadband):
    rows = [0]
    for row, value in enumerate(values):
        if abs(value - values[rows[-1]]) > deadband:
            rows.append(row)
    return rows


def corners(values, deadband):
    rows = [0]
    for row in range(2, len(values)):
        part = values[rows[-1] : row + 1]
        if np.abs(np.linspace(part[0], part[-1], len(part)) - part).max() > deadband / 2:
            rows.append(row - 1)
    return rows


def only(values, rows):
    kept = np.full(len(values), np.nan)
    kept[rows] = values[rows]
    kept[-1] = values[-1]
    return kept


@pytest.mark.parametrize("stored", [past_the_deadband, corners])
@pytest.mark.parametrize("amount", [FLOW, TOTAL])
def test_a_historian_s_compression_loses_no_filtrate(read, amount, stored):
    time, columns = two_cycles(amount, DROP)
    kept = {name: only(values, stored(values, DEADBANDS[name])) for name, values in columns.items()}
    assert_whole(read(lines_of(time, kept))[1])


def test_one_tag_s_corners_are_not_moved_onto_another_s_rows(read):
    time, columns = two_cycles(TOTAL, DROP, period=5)
    rows = [
        f"{name},{START + timedelta(seconds=time[row])},{values[row]:.4f}"
        for name, values in columns.items()
        for row in [*corners(values, DEADBANDS[name]), -1]
    ]
    assert_whole(read(["Tag,Time,Value", *rows])[1])


@pytest.mark.parametrize("slow", [FLOW, TOTAL, STEP])
def test_a_slow_column_starts_and_stops_with_the_quick_ones(read, slow):
    time, columns = two_cycles(TOTAL if slow == TOTAL else FLOW, DROP, STEP)
    columns[slow] = only(columns[slow], slice(None, None, 6))
    assert_whole(read(lines_of(time, columns))[1])


def test_a_meter_s_gap_is_estimated_from_both_sides(read):
    time, columns = two_cycles(FLOW, DROP)
    columns[FLOW][(time > 3000) & (time <= 3400)] = np.inf
    _, cycles = read(lines_of(time, columns))
    assert_whole(cycles)
    assert cycles[0].bridged == approx(filtrate(3400 - IDLE) - filtrate(3000 - IDLE), rel=0.03)


def test_a_meter_that_gives_no_reading_in_an_empty_pipe(read):
    time, columns = two_cycles(FLOW, DROP)
    columns[FLOW][columns[FLOW] == 0] = np.inf
    assert_whole(read(lines_of(time, columns))[1])


@pytest.mark.parametrize("silent", [IDLE, CYCLE])
@pytest.mark.parametrize("names", [(FLOW, DROP), (TOTAL, DROP), (FLOW, DROP, STEP)])
def test_a_cycle_whose_start_or_end_was_not_read_is_left_out(read, names, silent):
    time, columns = two_cycles(*names)
    columns[names[0]][abs(time - silent) < 400] = np.inf
    assert [cycle.flaw for cycle in read(lines_of(time, columns))[1]] == [Flaw.UNMEASURED, None]


def test_zeros_from_a_lost_link_take_nothing_from_a_totaliser(read):
    time, columns = two_cycles(TOTAL, DROP)
    for values in columns.values():
        values[abs(time - 3000) < 150] = 0
    assert_whole(read(lines_of(time, columns))[1], volume=0.002)


def test_a_line_that_stays_under_some_pressure_does_not_hide_the_cleaning(read):
    time, columns = two_cycles(TOTAL, DROP, period=14.05)  # the second starts just before a row
    columns[DROP] = columns[DROP].clip(min=0.6)
    assert_whole(read(lines_of(time.round(), columns))[1])


@pytest.mark.parametrize("names", [(TOTAL, DROP), (TOTAL, DROP, STEP)])
def test_a_totaliser_shows_when_between_two_rows_its_cycle_began_and_ended(read, names):
    assert_whole(read(lines_of(*two_cycles(*names, period=120)))[1], volume=0.001, seconds=5)


def test_a_counter_that_is_zeroed_as_the_cycle_ends_is_out_by_half_a_row_at_most(read):
    time, columns = two_cycles(TOTAL, DROP, period=121)
    age = time % CYCLE - IDLE
    columns[TOTAL] = filtrate(age)
    half_a_row = 1 - filtrate(FEED - 61) / filtrate(FEED)
    assert_whole(read(lines_of(time, columns))[1], volume=half_a_row, seconds=61)


@pytest.mark.parametrize("amount", [FLOW, TOTAL])
def test_filtrate_outside_the_listed_steps_is_told(read, amount):
    time, columns = two_cycles(amount, DROP, STEP)
    columns[STEP][time > CYCLE] = 10
    columns[amount][20] = 40_000
    assert filtrate_outside(*read(lines_of(time, columns))) == approx(filtrate(FEED), rel=0.05)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("cut", [3400, 3600, 6400])
@pytest.mark.parametrize("day", [(3, 29), (10, 25)])
def test_files_join_across_a_change_of_the_clock(read, day, cut, zone):
    start = datetime(2026, *day, tzinfo=UTC)  # an hour before it
    header, *rows = lines_of(*two_cycles(TOTAL, DROP), start, ZoneInfo("Europe/Berlin"))
    log, _ = read([header, *rows[cut // 20 :]], [header, *rows[: cut // 20]], time_zone=zone)
    assert set(np.diff(log.time).round(3)) == {20}


def test_files_join_though_one_lies_within_another_or_has_a_further_column(read):
    header, *rows = lines_of(*two_cycles(FLOW, DROP))
    later = [f"{header},Temperature (C)", *(f"{row},20" for row in rows[150:])]
    assert_whole(read([header, *rows[:150]], [header, *rows[20:60]], later)[1])


def test_a_lone_vacuum_gauge_is_the_drop(read):
    time, columns = two_cycles(FLOW, DROP)
    vacuum = {FLOW: columns[FLOW], "outlet_pressure (bar)": -columns[DROP] / 4}
    _, cycles = read(lines_of(time, vacuum))
    assert np.median(cycles[0].signals["inlet_pressure"]) == approx(5e4, rel=0.01)
