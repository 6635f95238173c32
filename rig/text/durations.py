"""Times as a clock shows them."""

from datetime import datetime

FAR_OFF = 1000 * 3600.0
"""Seconds beyond which a forecast is not put on the calendar."""
SECONDS_MATTER_WITHIN = 600  # a forecast for later is not that exact


def clock_text(seconds: float) -> str:
    """0:42:30"""
    minutes, second = divmod(max(round(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def time_of_day(moment: datetime, now: datetime, *, seconds: bool = True) -> str:
    """With the date, unless it is today."""
    day = "" if moment.date() == now.date() else f"{moment.day} {moment:%b} "
    return day + moment.strftime("%H:%M:%S" if seconds else "%H:%M")
