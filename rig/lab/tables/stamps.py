"""The ways to write a time: `13:44`, `04-Mar-24 11:30:00 PM`, `20240304T233000Z`."""

import datetime
import functools
import re
import unicodedata
from dataclasses import dataclass

from rig.lab.tables.hints import DateOrder

_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_NUMERIC_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\.?"
# Each pattern tells digits apart by their places alone, so it holds for all cells of one shape.
_CLOCKS = [
    re.compile(rf"(?P<before>{before}){clock}(?P<after>(?:[^\d:].*)?)", re.IGNORECASE)
    for before, clock in (
        (
            r"\d\d?/?[a-z]{3}/?\d{2,4}:",
            rf"(?P<first>\d\d):(?P<second>\d\d):(?P<third>\d\d){_FRACTION}",
        ),
        (
            r"(?:.*?[^\d:.]|\d+\.)??",
            r"(?P<first>\d{1,4}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?"
            r"(?:[.,:](?P<fraction>\d+))?",
        ),
        (
            rf"(?:{_NUMERIC_DATE}|\d\d?-[a-z]{{3}}-\d{{2,4}})[ T_-]+",
            rf"(?P<first>\d\d?)[.-](?P<second>\d\d)[.-](?P<third>\d\d){_FRACTION}",
        ),
        (
            r"(?:\d{8}|\d{4}-\d\d-\d\d)[ T_-]?",
            rf"(?P<first>\d\d)(?P<second>\d\d)(?P<third>\d\d){_FRACTION}",
        ),
        (
            r"(?:.*?\D)??",
            r"(?P<first>\d{1,4}) ?(?P<hours>[h时時]) ?(?P<second>\d\d?) ?(?:min|m|分)?"
            rf"(?: ?(?P<third>\d\d?){_FRACTION} ?[s秒])?",
        ),
    )
]
_HALF = re.compile(r"(?<![a-z])([ap])\.? ?m\b\.?|(上午|午前|오전)|下午|午後|오후", re.IGNORECASE)
_OFFSET = re.compile(r"(?:^|\s|(?<=UTC)|(?<=GMT))([-+])(\d\d?)(?::?(\d\d))?(?![\d/.-])")
_ZONE_NAME = re.compile(
    r"\[[\w/+-]+\]|\([\w /+-]+\)|\b[A-Za-z]+/[A-Za-z_]+\b|\b(?:Z|UTC|[A-Z]{1,4}[TZK])\b"
)
_ZONE_HOURS = {
    name: hours
    for hours, names in {
        -8: "PST AKDT",
        -7: "PDT MST",
        -6: "MDT",
        -5: "EST",
        -4: "EDT",
        -3: "BRT",
        0: "Z UTC GMT WET",
        1: "CET MEZ WEST BST",
        2: "CEST MESZ EET SAST",
        3: "EEST MSK",
        8: "AWST SGT HKT",
        9: "JST KST",
        10: "AEST",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}
"""CST and IST each name several zones. Like any name not here, they are taken for local time."""
_NO_PART_OF_A_DATE = re.compile(
    r"^(?:L?DT|TOD|DATE_AND_TIME)#|\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|\b(?:at|de|um|uhr)\b"
    r"|^(?:mo|di|mi|do|fr|sa|so)\b|(?<=\d)(?:T|st|nd|rd|th)\b",
    re.IGNORECASE,
)
_ELAPSED_DAYS = re.compile(r"(\d{1,3})(?:\.|\s*d(?:ays?)?)", re.IGNORECASE)
# In English, German, French, Spanish and Portuguese.
_MONTHS = [
    re.compile(names)
    for names in (
        r"jan(?:uary?|v|vier|eiro)?|ene(?:ro)?",
        r"feb(?:ruary?|rero)?|fev(?:r|rier|ereiro)?",
        r"mar(?:ch|z|s|zo|co)?|mrz",
        r"apr(?:il)?|a[vb]r(?:il)?",
        r"may|mai|ma[yi]o",
        r"jun(?:e|i|io|ho)?|juin",
        r"jul(?:y|i|io|ho)?|juil(?:let)?",
        r"aug(?:ust)?|aout|ago(?:sto)?",
        r"sep(?:t|tember|tembre|tiembre)?|set(?:embro)?",
        r"o[ck]t(?:ober|obre|ubre)?|out(?:ubro)?",
        r"nov(?:ember|embre|iembre|embro)?",
        r"de[cz](?:ember|embre|embro)?|dic(?:iembre)?",
    )
]


@dataclass(frozen=True)
class Surroundings:
    """What stands before and after the hours and minutes."""

    date: str = ""
    is_afternoon: bool | None = None
    """None on a clock of 24 hours."""
    utc_offset: int | None = None
    elapsed_days: int = 0


def find_clock(cell: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(cell) for pattern in _CLOCKS)), None)


def is_clock(cell: str) -> bool:
    """A time of day or a stopwatch's reading, with or without a date."""
    return _around_the_clock(cell) is not None


def is_timestamp(cell: str) -> bool:
    around = _around_the_clock(cell)
    return around is not None and bool(around.date)


def is_date(text: str) -> bool:
    return bool(day_number(text, "day-first") or day_number(text, "month-first"))


def _around_the_clock(cell: str) -> Surroundings | None:
    match = find_clock(cell.strip()) if len(cell) < 80 else None
    around = surroundings(match["before"], match["after"]) if match else None
    return around if around and (not around.date or is_date(around.date)) else None


@functools.lru_cache(maxsize=4096)
def surroundings(before: str, after: str) -> Surroundings:
    if (days := _ELAPSED_DAYS.fullmatch(before.strip(" ,"))) and not after:
        return Surroundings(elapsed_days=int(days[1]))
    half = _HALF.search(f"{before} {after}")
    after = _HALF.sub(" ", after)
    written = _OFFSET.search(after)
    names = [name for name in _ZONE_NAME.findall(after) if not _month(name)]
    offset = next((3600 * _ZONE_HOURS[name] for name in names if name in _ZONE_HOURS), None)
    if written:
        offset = int(f"{written[1]}1") * (3600 * int(written[2]) + 60 * int(written[3] or 0))
        after = after.replace(written[0], " ")
    for name in names:
        after = after.replace(name, " ")
    date = _NO_PART_OF_A_DATE.sub(" ", f"{_HALF.sub(' ', before)} {after}")
    return Surroundings(
        date=" ".join(date.split()).strip(" ,_:-"),
        is_afternoon=None if half is None else not (half[2] or half[1] in ("a", "A")),
        utc_offset=offset if offset is not None and abs(offset) <= 14 * 3600 else None,
    )


def day_number(text: str, order: DateOrder) -> int | None:
    """A date's ordinal. `order` settles only 01/02/2024 and 01-02-24."""
    words = re.findall(r"[^\W\d_年月日]+", text)
    numbers = re.findall(r"\d+", text)
    if re.fullmatch(r"\d{8}", text):
        numbers = [text[:4], text[4:6], text[6:]]
    if len(words) == 1 and (month := _month(words[0])) and len(numbers) in (1, 2):
        day, year = sorted([*numbers, "2000"][:2], key=lambda number: len(number) == 4)
        return _ordinal(year, str(month), day)
    if words or len(numbers) != 3 or re.search(r"[:,]", text):
        return None
    first, second, third = numbers
    if len(first) == 4 or order == "year-first":
        return _ordinal(first, second, third)
    if order == "day-first" or "." in text:
        return _ordinal(third, second, first)
    return _ordinal(third, first, second)


def _ordinal(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4):
        return None
    try:
        return datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return None


def _month(word: str) -> int | None:
    bare = unicodedata.normalize("NFKD", word.lower()).encode("ascii", "ignore").decode()
    return next((n for n, names in enumerate(_MONTHS, 1) if names.fullmatch(bare)), None)
