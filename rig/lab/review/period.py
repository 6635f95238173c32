"""Whole days by this computer's clock."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from rig.errors import InputError

_USUAL_DAYS = 7
_MOST_DAYS = 3700  # more is a mistyped year


@dataclass(frozen=True)
class Period:
    first: date
    last: date

    @classmethod
    def asked(cls, first: date | None, last: date | None, latest: float) -> "Period":
        """It ends with the day of `latest` and lasts a week, unless it is told otherwise."""
        last = last or max(day_of(latest), first or date.min)
        first = first or last - timedelta(_USUAL_DAYS - 1)
        if first > last:
            raise InputError(f"--from {first} is after --to {last}")
        if (last - first).days > _MOST_DAYS:
            raise InputError(f"{first} to {last} is over ten years; check --from and --to")
        return cls(first, last)

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(n) for n in range((self.last - self.first).days + 1)]

    @property
    def start(self) -> float:
        return datetime.combine(self.first, time()).timestamp()

    @property
    def end(self) -> float:
        return datetime.combine(self.last + timedelta(1), time()).timestamp()

    @property
    def before(self) -> "Period":
        """As many days, up to this period."""
        return Period(self.first - timedelta(len(self.days)), self.first - timedelta(1))

    def holds(self, moment: float) -> bool:
        return self.first <= day_of(moment) <= self.last

    def part_of(self, start: float, length: float) -> float:
        """The seconds of a span that lie in this period."""
        return max(min(start + length, self.end) - max(start, self.start), 0.0)


def day_of(moment: float) -> date:
    return datetime.fromtimestamp(moment).date()
