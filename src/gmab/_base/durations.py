"""Spans of time as a person reads them."""

import time

DAY = 86_400


def duration_text(seconds: float) -> str:
    for unit, size in (("days", DAY), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def pace_text(seconds: float | None) -> str:
    """Of the time that a run still needs, with its end by this machine's clock."""
    if seconds is None:
        return "the pace is not known yet"
    if seconds > 3650 * DAY:
        return "more than ten years to go"
    seconds = max(seconds, 1)
    now, end = time.localtime(), time.localtime(time.time() + seconds)
    form = "%H:%M" if now[:3] == end[:3] else "%Y-%m-%d %H:%M"
    return f"about {duration_text(seconds)} to go, until {time.strftime(form, end)}"
