"""What historians and spreadsheets make of a plant's record. Each must read as the clean one."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from rig.errors import InputError
from rig.lab.tables.choice import Need
from rig.lab.tables.hints import Hints
from rig.lab.tables.quantities import FILTRATE
from rig.lab.tables.reader import read_table

TIME = np.arange(0, 3601, 30.0)
FLOW = np.round(260 / np.sqrt(1 + TIME / 12.5), 3)
PRESSURE = np.round(2 + np.random.default_rng(1).normal(0, 0.01, len(TIME)), 3)
START = datetime(2024, 3, 13, 23, 30, tzinfo=UTC)
HEADER = "Timestamp,Flow (m3/h),Pressure (bar)"
EXTRAS = ["feed_density", "pressure", "inlet_pressure", "step", "filtering"]


@pytest.fixture
def read(tmp_path):
    def read(lines, rig_columns=(), progress=None, **hints):
        path = tmp_path / "export.csv"
        path.write_text("\n".join(lines), "utf-8")
        hints = Hints(**hints).with_rig_columns(dict(rig_columns))
        return read_table(
            path, [Need(FILTRATE)], EXTRAS, hints, several_tests=False, progress=progress
        )

    return read


def plain(moment):
    return f"{moment:%Y-%m-%d %H:%M:%S}"


def readings(spelling=plain, start=START, zone=UTC):
    moments = [(start + timedelta(seconds=time)).astimezone(zone) for time in TIME]
    return list(zip(map(spelling, moments), FLOW, PRESSURE, strict=True))


def wide(*arguments, **more):
    return [HEADER, *(f'"{t}",{q},{p}' for t, q, p in readings(*arguments, **more))]


def assert_clean(table):
    assert table.values["time"] - table.values["time"][0] == approx(TIME, abs=0.02)
    assert table.values["flow"] * 3600 == approx(FLOW)
    assert table.values["pressure"] == approx(PRESSURE * 1e5)


def began(table):
    return datetime.fromtimestamp(round(table.timestamp(table.values["time"][0])), UTC)


@pytest.mark.parametrize(
    "spelling",
    [
        *(
            lambda moment, form=form: moment.strftime(form)
            for form in (
                "%Y-%m-%dT%H:%M:%S.%f0Z",
                "%Y-%m-%d %H:%M:%S+00:00[Europe/London]",
                "%d-%b-%y %H:%M:%S",
                "%d%b%Y:%H:%M:%S",
                "%m/%d/%Y %I:%M:%S %p",
                "%B %d, %Y at %I:%M:%S %p GMT",
                "%a %b %d %H:%M:%S UTC %Y",
                "%a, %d %b %Y %H:%M:%S +0000",
                "%H:%M:%S %d/%m/%Y",
                "%d.%m.%Y %H.%M.%S",
                "%d. März %Y %H:%M:%S,000",
                "%Y/%m/%d %H:%M:%S:000",
                "%Y-%m-%d-%H.%M.%S.000000",
                "DT#%Y-%m-%d-%H:%M:%S",
                "%Y%m%d%H%M%S",
                "%Y%m%dT%H%M%SZ",
                "%Y%m%d %H:%M:%S",
                "%Y年%m月%d日 %H时%M分%S秒",
                "%d-%b-%y %I.%M.%S.000000 %p",
                "Mi %d.%m.%Y %H:%M:%S",
                "%y/%m/%d %H:%M:%S",
            )
        ),
        lambda moment: plain(moment).removesuffix(" 00:00:00"),
        lambda moment: f"{moment:%Y-%m-%d %H:%M}",
        lambda moment: f"{moment - timedelta(hours=5):%Y-%m-%dT%H:%M:%S}-05:00",
        lambda moment: f"{moment + timedelta(hours=5.5):%Y-%m-%d %H:%M:%S} UTC+5:30",
        lambda moment: f"{moment.timestamp():.0f}",
        lambda moment: f"{moment.timestamp():.0f}000",
        lambda moment: f"{moment.timestamp() / 86400 + 25569:.8f}",
        lambda moment: f"{(moment.timestamp() / 86400 + 25569) * 1e6:.4f}",
        lambda moment: f"{moment.timestamp() + 2_082_844_800:.0f}",
        lambda moment: f"{moment.timestamp() + 11_644_473_600:.0f}0000000",
        lambda moment: f"{moment.timestamp() + 62_135_596_800:.0f}0000000",
    ],
    ids=lambda spelling: spelling(START),
)
def test_spellings_of_a_time(read, spelling):
    table = read(wide(spelling), time_zone="UTC")
    assert_clean(table)
    assert began(table) == START


@pytest.mark.parametrize(
    "spelling",
    [
        lambda moment: f"{moment:%M:%S}.0",
        lambda moment: str(moment - START + timedelta(hours=23.5)),
        lambda moment: f"{moment.day}.{moment:%H:%M:%S}",
    ],
)
def test_times_with_no_date(read, spelling):
    table = read(wide(spelling))
    assert_clean(table)
    assert table.timestamp(0) is None


def test_a_column_that_only_dates_the_test_is_not_its_time(read):
    rows = [f"{plain(START)},{t},{q},{p}" for t, q, p in zip(TIME, FLOW, PRESSURE, strict=True)]
    assert_clean(read(["Begun,t (s),Flow (m3/h),Pressure (bar)", *rows]))


def test_one_day_that_may_be_either_of_two_is_asked_for_only_when_its_date_matters(read):
    lines = wide(lambda moment: f"01/02/2024 {moment:%H:%M:%S}", START + timedelta(hours=2))
    with pytest.raises(InputError, match="--dates"):
        began(read(lines))
    assert began(read(lines, dates="month-first", time_zone="UTC")).month == 1


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"])
def test_rows_that_run_through_midnight_show_the_order_of_day_and_month(read, form):
    start = START.replace(day=2)
    assert began(read(wide(lambda moment: moment.strftime(form), start), time_zone="UTC")) == start


CHANGES = [
    ("Europe/Berlin", datetime(2024, 3, 31, 0, 30, tzinfo=UTC)),
    ("Europe/Berlin", datetime(2024, 10, 27, 0, 30, tzinfo=UTC)),
    ("America/Chicago", datetime(2025, 3, 9, 7, 50, tzinfo=UTC)),
    ("America/Chicago", datetime(2025, 11, 2, 6, 10, tzinfo=UTC)),
    ("Australia/Sydney", datetime(2024, 10, 5, 15, 30, tzinfo=UTC)),
]


@pytest.mark.parametrize(("zone", "start"), CHANGES)
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d %b %Y %H:%M:%S %Z", "%H:%M:%S"])
def test_a_change_of_the_clock_is_undone(read, zone, start, form):
    assert_clean(read(wide(lambda moment: moment.strftime(form), start, ZoneInfo(zone))))


@pytest.mark.parametrize(("zone", "start"), CHANGES)
def test_each_row_keeps_its_true_date_through_a_change(read, zone, start):
    header, *rows = wide(plain, start, ZoneInfo(zone))
    for lines in (rows, rows[::-1]):
        table = read([header, *lines], time_zone=zone)
        moments = [table.timestamp(time) for time in table.values["time"]]
        assert moments == list(start.timestamp() + TIME)


def test_a_repeated_hour_in_an_export_that_is_sorted_by_its_local_times(read):
    start = datetime(2024, 10, 26, 23, tzinfo=UTC)
    moments = [(start + timedelta(minutes=n)).astimezone(ZoneInfo("CET")) for n in range(240)]
    rows = sorted((plain(moment), number) for number, moment in enumerate(moments))
    table = read(["Time,Volume (m3)", *(f"{time},{number}" for time, number in rows)])
    assert list(table.values["volume"]) == list(range(240))
    assert set(np.diff(table.values["time"])) == {60}


@pytest.mark.parametrize("order", [list, sorted])
def test_each_tag_s_values_fall_in_their_own_pass_of_a_repeated_hour(read, order):
    start = datetime(2024, 10, 26, 23, tzinfo=UTC)
    rows = []
    for n in range(240):
        moment = plain((start + timedelta(minutes=n)).astimezone(ZoneInfo("CET")))
        rows += [f"{moment},Volume (m3),{n:03}", f"{moment},Pressure (Pa),{n:03}"]
        rows += [f"{moment},Step,{n}"] * (n in (0, 150) and order is list)
    values = read(["Time,Tag,Value", *order(rows)]).values
    assert list(values["volume"]) == list(values["pressure"]) == list(range(240))
    assert order is sorted or list(values["step"][[149, 150]]) == [0, 150]


def test_an_hour_missing_on_another_day_stays_a_gap(read):
    rows = readings()[:60] + readings(start=START + timedelta(hours=1))[60:]
    time = read([HEADER, *(f"{t},{q},{p}" for t, q, p in rows)]).values["time"]
    assert np.diff(time).max() == 3630


def by_tag(form, rows=None):
    return [
        form.format(tag=tag, time=time, value=value, unit=unit)
        for time, flow, pressure in rows or readings()
        for tag, value, unit in (("Flow", flow, "m3/h"), ("Pressure", pressure, "bar"))
    ]


@pytest.mark.parametrize(
    "lines",
    [
        ["Tag,Timestamp,Value,Unit", *by_tag("{tag},{time},{value},{unit}")],
        ["Tag,Timestamp,Value,Unit", *sorted(by_tag("{tag},{time},{value},{unit}"))],
        ["Tag,Timestamp,Value,Unit", *by_tag("{tag},{time},{value},{unit}")[::-1]],
        ["DateTime;TagName;Value;Quality", *by_tag("{time};{tag} [{unit}];{value};192")],
        ["VarName\tTimeString\tVarValue", *by_tag("{tag}\t{time}\t{value} {unit}")],
        by_tag("{time},{tag} ({unit}),{value}"),
        [
            "Tag,Time,Value,Unit",
            *by_tag("{tag},{time},{value},{unit}", readings(datetime.timestamp)),
        ],
        [
            "Date,Time,Tagname,Value,EngUnits",
            *by_tag("{time},{tag},{value},{unit}", readings(lambda m: f"{m:%F,%H:%M:%S}")),
        ],
        [HEADER, *(row for t, q, p in readings() for row in (f"{t},{q},", f"{t},,{p}"))],
        [
            "Time,Flow (m3/h),Time,Pressure (bar)",
            *(f"{t}.100,{q},{t}.112,{p}" for t, q, p in readings()),
        ],
        ["TagId,TagName,Time,Average", *by_tag("7,{tag} ({unit}),{time},{value}")],
        [
            "Year,Month,Day,Hour,Minute,Second,Flow (m3/h),Pressure (bar)",
            *(f"{t},{q},{p}" for t, q, p in readings(lambda m: f"{m:%Y,%m,%d,%H,%M,%S}")),
        ],
        [f"{HEADER},Elapsed (s)", *(f"{line},{n % 50}" for n, line in enumerate(wide()[1:]))],
        [*wide()[:80], *wide()[60:]],
        [*wide()[:121], *wide()[1:]],
        [*wide()[:80], "1970-01-01 00:00:00,9,9", *wide()[80:]],
        [*wide(), "", "Count,121,121", "(121 rows affected)"],
    ],
    ids=lambda lines: lines[0],
)
def test_shapes_of_an_export(read, lines):
    table = read(lines, time_zone="UTC")
    assert_clean(table)
    assert began(table) == START


def test_tags_that_are_listed_one_after_the_other_through_a_change_of_the_clock(read):
    for zone, start in CHANGES[:2]:
        rows = by_tag("{tag},{time},{value},{unit}", readings(plain, start, ZoneInfo(zone)))
        assert_clean(read(["Tag,Time,Value,Unit", *sorted(rows, key=lambda row: row[0])]))


@pytest.mark.parametrize(
    "cell",
    [
        "I/O Timeout",
        "Bad",
        "[-11059] No Good Data",
        "-99.9",
        "-9999",
        "9999",
        "32767",
        "3.4e38",
        "54321",
        ">100",
        "12.3?",
        "E05",
    ],
)
@pytest.mark.parametrize("row", [0, 40])
def test_a_status_or_a_code_is_a_missing_reading(read, cell, row):
    lines = wide()
    lines[row + 1] = f"{readings()[row][0]},{cell},{cell}"
    table = read(lines)
    for quantity in ("flow", "pressure"):
        assert list(np.flatnonzero(np.isnan(table.values[quantity]))) == [row]
    assert cell == "3.4e38" or f"from row {row + 2}" in table.warnings[0]


def test_a_reading_that_only_looks_like_a_code_is_kept(read):
    table = read(["t (s),V (mL),p (kPa)", "1,500,-98", "2,999,-99.9", "3,9999,-99", "4,12000,-97"])
    assert np.isfinite([table.values["volume"], table.values["pressure"]]).all()


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad"), ("192", "24"), ("0", "1")])
def test_a_value_of_bad_quality_is_missing(read, good, bad):
    rows = [(t, q, p, bad if n == 9 else good) for n, (t, q, p) in enumerate(readings())]
    lines = ["Time,Flow (m3/h),Flow Quality,Pressure (bar)"]
    table = read([*lines, *(f"{t},{q},{quality},{p}" for t, q, p, quality in rows)])
    assert list(np.flatnonzero(np.isnan(table.values["flow"]))) == [9]
    assert np.isfinite(table.values["pressure"]).all()


@pytest.mark.parametrize("tags", [("10-FIT-04", "10-PIT-01"), ("10FT101", "10PT1"), ("401", "402")])
def test_tags_as_headings(read, tags):
    lines = ["Time,{},{}".format(*tags), *wide()[1:]]
    with pytest.raises(InputError, match=f"(?s)2 '{tags[0]}'.*=NUMBER"):
        read(lines)
    columns = {"filtrate_flow": f"{tags[0]} (m3/h)", "pressure": f"{tags[1]} (bar)"}
    assert_clean(read(lines, columns))


PRESSES = [
    "Timestamp,A1_STEP,A1_FT.PV (m3/h),A1_PT.PV (bar),A2_STEP,A2_FT.PV (m3/h),A2_PT.PV (kPa),pH2",
    *(
        f"{t},0,1,1,{'' if n % 50 else 20 + n},{q},{100 * p},7"
        for n, (t, q, p) in enumerate(readings())
    ),
]
SECOND_PRESS = {"step": "A2_STEP", "filtrate_flow": "A2_FT.PV", "pressure": "a2_pt.pv (bar)"}


def test_the_rig_file_names_its_columns(read):
    table = read(PRESSES, SECOND_PRESS | {"ph": "pH2"})
    assert_clean(table)
    assert list(table.values["step"][[0, 49, 50, 120]]) == [20, 20, 70, 120]
    assert set(table.values["ph"]) == {7}
    assert not table.warnings
    assert set(read(PRESSES, SECOND_PRESS, columns={"step": "2"}).values["step"]) == {0}
    assert_clean(read(wide(), SECOND_PRESS))
    with pytest.raises(InputError, match=r"no column 'A3_STEP'.*\[columns\]"):
        read(PRESSES, SECOND_PRESS | {"step": "A3_STEP"})


def test_no_column_is_suggested_where_several_could_be_meant(read):
    with pytest.raises(
        InputError, match=r"step=NUMBER --column flow=NUMBER --column pressure=NUMBER$"
    ):
        read(PRESSES)


def test_a_slurry_density_is_the_feeds(read):
    table = read(["t (s),V (L),Slurry density (kg/L)", *(f"{n},{n},1.3" for n in range(4))])
    assert table.values["feed_density"] == approx([1300] * 4)


def test_steps_and_flags_in_words(read):
    cells = ["Fill,ON", ",", "Squeeze,Stopped", "Bad,I/O Timeout"]
    table = read(["t (s),V (L),Step,Filtering", *(f"{n},{n},{c}" for n, c in enumerate(cells))])
    assert table.labels["step"][:2] == ["Fill", "Squeeze"]
    assert table.values["step"] == approx([0, 0, 1, np.nan], nan_ok=True)
    assert table.values["filtering"] == approx([1, 1, 0, np.nan], nan_ok=True)


def test_a_slower_column_is_interpolated_but_not_across_an_outage(read):
    rows = [f"{n},{n if n % 6 == 0 and not 60 < n < 90 else ''},2" for n in range(121)]
    table = read(["t (s),Flow (m3/s),p (bar)", *rows])
    expected = [np.nan if 60 < n < 90 else n for n in range(121)]
    assert table.values["flow"] == approx(expected, nan_ok=True)


def two_cycles():
    time = np.arange(0, 14_400, 10.0)
    since = time % 7200 - 600
    feeding = (since >= 0) & (since < 4800)
    flow = feeding * 40 / np.sqrt(np.maximum(since / 600, 1))
    pressure = feeding * np.minimum(since / 50, 12)
    return time, flow, pressure


def on_change(values, deadband):
    stored = None
    for value in values:
        moved = stored is None or abs(value - stored) > deadband
        stored = value if moved else stored
        yield f"{value:.3f}" if moved else ""


@pytest.mark.parametrize("form", ["empty cells", "every row", "carried down", "tags"])
def test_values_stored_only_on_change(read, form):
    time, flow, pressure = two_cycles()
    stamps = [plain(START + timedelta(seconds=t)) for t in time]
    rows = list(zip(stamps, on_change(flow, 0.4), on_change(pressure, 0.15), strict=True))
    rows = [row for row in rows if any(row[1:]) or form == "every row"]
    for n in range(1, len(rows)) if form == "carried down" else ():
        rows[n] = [cell or above for cell, above in zip(rows[n], rows[n - 1], strict=True)]
    lines = [HEADER, *map(",".join, rows)]
    if form == "tags":
        tagged = by_tag("{time},{tag},{value},{unit}", rows)
        lines = ["Time,Tag,Value,Unit", *(line for line in tagged if ",," not in line)]
    values = read(lines).values
    seen = values["time"] - values["time"][0]
    assert np.diff(seen).max() <= 60
    assert np.trapezoid(values["flow"], seen) * 3600 == approx(np.trapezoid(flow, time), rel=0.01)
    assert values["pressure"] / 1e5 == approx(np.interp(seen, time, pressure), abs=0.3)
    assert not values["flow"][(seen > 5400) & (seen < 7790)].any()


def test_a_noisy_meter_that_is_stored_on_any_change_is_held_at_rest(read):
    time, flow, _ = two_cycles()
    flow *= np.random.default_rng(1).normal(1, 0.02, len(time))
    rows = [f"{t},{q},2" for t, q in zip(time, on_change(flow, 0), strict=True)]
    assert read(["t (s),Flow (m3/h),p (bar)", *rows]).values["flow"] * 3600 == approx(
        flow, abs=0.01
    )


def test_a_tag_is_found_beside_its_description(read):
    header = ["Tag,FT101,PT101,PT102", "Description,Meter A,Gauge A,Gauge B", "Unit,m3/h,bar,bar"]
    assert_clean(
        read(
            [*header, *(f"{line},9" for line in wide()[1:])],
            {"filtrate_flow": "FT101", "pressure": "PT101"},
        )
    )


def test_a_clock_of_twelve_hours_is_not_sorted_into_one_half_of_the_day(read):
    moments = [START + timedelta(minutes=5 * n) for n in range(300)]
    rows = [f"{moment:%Y-%m-%d %I:%M:%S},{n}" for n, moment in enumerate(moments)]
    with pytest.raises(InputError, match="AM and PM"):
        read(["Time,V (L)", *rows])


def test_a_logger_that_rests_between_cycles_is_not_held(read):
    rows = [f"{t},{q},{p}" for t, q, p in zip(*two_cycles(), strict=True) if q]
    assert len(read(["t (s),Flow (m3/h),p (bar)", *rows]).rows) == len(rows)


def test_a_typed_table_with_uneven_times_gains_no_rows(read):
    moments = [START + timedelta(seconds=10 * v * (v + 1)) for v in range(12)]
    rows = [f"{plain(moment)},{v},{'' if v else 2}" for v, moment in enumerate(moments)]
    assert len(read(["Time,V (L),p (bar)", *rows]).rows) == 12


def test_a_dead_meter_is_not_held(read):
    rows = [f"{t},{'' if 30 < n < 90 else q},{p}" for n, (t, q, p) in enumerate(readings())]
    assert np.isnan(read([HEADER, *rows]).values["flow"]).sum() == 59


@pytest.mark.parametrize("at_rest", [-150, -0.4])
def test_negative_flow_at_rest_takes_no_filtrate_away(read, at_rest):
    rows = [f"{n},{at_rest if 25 <= n < 55 else 300},1" for n in range(80)]
    table = read(["t (min),flow (L/h),dp (bar)", *rows])
    assert table.values["flow"].sum() * 60 == approx(0.25)
    assert "from row 27" in table.warnings[0]


def test_progress_is_told_as_a_long_file_is_read(read):
    shares = []
    read(["t (s),V (L)", *(f"{n},{n}" for n in range(16_000))], progress=shares.append)
    assert len(shares) > 2
    assert shares == sorted(shares)
    assert shares[-1] == 1
