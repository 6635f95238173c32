import pytest

from rig.sensing.tracker import SignalTracker

NOISE = [0, 1, 4, 0, 4, 0, 4]


def read(values, each=1):
    """Each value is read so many times, a second apart."""
    tracker = SignalTracker()
    for second, value in enumerate(value for value in values for _ in range(each)):
        tracker.add(float(second), 1.0, value)
    return tracker


def test_how_long_a_reading_has_stood_still():
    assert [read(values).still_for for values in ([5], [5, 5], [5, 5, 6], [5, 6, 6, 6])] == [
        1,
        2,
        0,
        2,
    ]


def test_an_instrument_is_taken_to_be_slow_until_it_shows_its_refresh():
    assert read([1, 2], each=3).refresh == 10
    assert read([1, 2, 3], each=3).refresh == 3
    assert read([1, 2, 3], each=100).refresh == 30
    assert read([1, 2, 3, 3, 3, 4]).refresh == 1


@pytest.mark.parametrize("each", [1, 4])
def test_a_noisy_reading_has_frozen_after_fifteen_of_its_longest_pauses(each):
    assert not read([*NOISE, *[4] * 14], each).has_lost_its_noise
    assert read([*NOISE, *[4] * 16], each).has_lost_its_noise


@pytest.mark.parametrize(
    "values",
    [
        [7],
        [0, 1, 0, 1, 0, 1, 0, 1],
        [0, 1, 2, 1, 2, 1, 9, 8, 9, 3, 4, 3, 12, 11],
        [0, 1, 4, 8, 12, 16, 20],
        NOISE[:-2],
        [0, 10, 24, 10, 24, 10, 24],
        [*NOISE, *range(5, 23)],
    ],
    ids=["steady", "last digit", "moves and flickers", "ramp", "two turns", "uneven", "long ago"],
)
def test_a_reading_that_had_no_noise_may_stand_still(values):
    assert not read([*values, *[values[-1]] * 99]).has_lost_its_noise


@pytest.mark.parametrize(
    "values",
    [
        NOISE[:-1],
        [0, 10, 30, 10, 30, 10, 30],
        [0, -1, -4, 0, -4, 0],
        [*NOISE[:-1], *range(-1, -18, -1)],
    ],
)
def test_three_turns_in_the_last_twenty_changes_are_noise(values):
    assert read([*values, *[values[-1]] * 99]).has_lost_its_noise


def test_a_reading_that_rose_twenty_times_and_then_stood():
    assert read([*range(22), *[21] * 16]).has_stopped_dead
    assert not read([*range(22), *[21] * 14]).has_stopped_dead
    assert not read([*range(21), *[20] * 16]).has_stopped_dead
    assert not read([*range(22), 20, *[21] * 20]).has_stopped_dead


@pytest.mark.parametrize(
    ("values", "is_dead"),
    [
        ([0, 1, 9, 7, 15, 23], True),
        ([0, 1, 23, 15, 9, 7], True),
        ([0, 1, 2, 9, 17, 25], True),
        ([0, 1, 2, 3, 11, 19], False),
        ([0, 9, 17, 25, 28, 29], False),
        ([0, 1, 9, 17], False),
    ],
    ids=["one dip", "falling", "three strides", "two", "settles", "too few"],
)
def test_a_reading_that_stops_in_mid_stride(values, is_dead):
    assert read([*values, *[values[-1]] * 16]).has_stopped_dead == is_dead


def test_the_longest_pause_counts():
    values = [*NOISE[:3], 4, 4, *NOISE[3:]]
    assert not read([*values, *[4] * 44]).has_lost_its_noise
    assert read([*values, *[4] * 46]).has_lost_its_noise


@pytest.mark.parametrize(
    ("values", "still", "is_climb"),
    [
        ([50, 51, 2, 4, 6, 8], 16, True),
        ([50, 51, 2, 4, 6, 8], 14, False),
        ([0, 1, 23, 15, 9, 7], 16, False),
        ([0, 1, 9, 7, 5, 9], 16, False),
        ([*range(22), 30], 16, False),
    ],
    ids=["strides", "not for long", "falling", "level", "creeping"],
)
def test_a_reading_that_stops_in_a_climb(values, still, is_climb):
    assert read([*values, *[values[-1]] * still]).has_stopped_in_a_climb == is_climb


def test_how_far_a_reading_would_have_risen_since_it_stood():
    assert read([0, 1, 5, 7, 7, 7], each=2).unseen_rise == 5 * 1.5
    assert read([3, 3, 3]).unseen_rise == 0


@pytest.mark.parametrize(
    ("values", "still", "is_first"),
    [
        ([0, 3, 4, 6, 7, 8], 16, True),
        ([0, 3, 4, 6, 7, 8], 14, False),
        ([0, 3, 4, 6, 7], 16, False),
        ([0, 0, 3, 4, 6, 7, 8], 16, False),
    ],
    ids=["always moved", "not for long", "too few", "stood at rest"],
)
def test_a_reading_that_stands_for_the_first_time(values, still, is_first):
    assert read([*values, *[values[-1]] * still]).stands_for_the_first_time == is_first


def test_a_noisy_gauge_that_stops_in_a_long_climb_has_frozen():
    climb = range(10, 200, 6)
    assert read([*NOISE * 4, *climb, *[climb[-1]] * 16]).has_lost_its_noise
    assert not read([0, 1, *climb, *[climb[-1]] * 16]).has_lost_its_noise
    assert not read([*NOISE * 4, *climb, 199, 200, *[201] * 17]).has_lost_its_noise
