"""When a submission was seen: the phone's clock, weighed against the server's.

A phone that had no signal for hours cannot be told from one whose clock is hours slow. So bad news
keeps the phone's time, but is ordered by the time received. Where the phone's time cannot be right,
a closure is put as late as it can be, and anything milder as early.
"""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from enum import Enum, auto
from typing import NamedTuple

from quakeway.errors import InputError
from quakeway.formats.text.cells import Row
from quakeway.scenario.region import Scenario
from quakeway.scenario.wording import clock

CLOCKS_AGREE_WITHIN = timedelta(minutes=5)


class News(Enum):
    GOOD = auto()
    LIMIT = auto()
    """Emergency vehicles only: bad news of an open bridge, and good news of a closed one."""
    CLOSURE = auto()


class Clocks(NamedTuple):
    """The phone's time and the server's. Each is None if it is missing or cannot be read."""

    seen: datetime | None
    received: datetime | None
    is_zone_assumed: bool

    @property
    def is_fast(self) -> bool:
        """Whether the phone says that it was seen after it was received."""
        seen, received = self.seen, self.received
        return bool(seen and received and seen > received + CLOCKS_AGREE_WITHIN)


class Timing(NamedTuple):
    """A report's `time` and `received`, and a `remark` if the time is not the phone's."""

    time: str
    received: str = ""
    remark: str = ""


def struck_at(scenario: Scenario) -> datetime | None:
    """Return the earthquake's time, if it is known. A scenario earthquake's date is invented."""
    earthquake = scenario.earthquake
    if earthquake.time and earthquake.status != "scenario":
        return datetime.fromisoformat(earthquake.time)
    return None


def read_clocks(row: Row, region: tzinfo) -> Clocks:
    """Read a submission's times. One with no zone is in the region's, unless the row tells."""
    copy, answer = _moment(row, "seen_iso", region), _moment(row, "seen_at", region)
    seen, received = copy or answer, _moment(row, "received", region)
    if in_utc := _moment(row, "received_utc", UTC):
        received = in_utc.replace(tzinfo=in_utc.tzinfo or UTC)
    zone = _exporters_zone(copy, answer)
    is_assumed = zone is None and any(time and not time.tzinfo for time in (seen, received))
    seen, received = (
        time and time.replace(tzinfo=time.tzinfo or zone or region) for time in (seen, received)
    )
    return Clocks(seen, received, is_assumed)


def _moment(row: Row, column: str, region: tzinfo) -> datetime | None:
    """Read a time, or return None, as for the bare date that an older form gives in seen_iso."""
    try:
        text = row.time(column, region)
    except InputError:
        return None
    return datetime.fromisoformat(text) if text else None


def _exporters_zone(copy: datetime | None, answer: datetime | None) -> tzinfo | None:
    """Find the zone of the computer that ran Briefcase, which rewrites all times but the copy."""
    if not (copy and copy.tzinfo and answer) or answer.tzinfo:
        return None
    quarter = timedelta(minutes=15)
    offset = quarter * round((answer.replace(tzinfo=UTC) - copy) / quarter)
    return timezone(offset) if abs(offset) <= timedelta(hours=14) else None


def is_from_before(clocks: Clocks, news: News, scenario: Scenario) -> bool:
    """Whether it is to be left out as older than the earthquake.

    For bad news only the server's clock can show that, since the phone's may be slow.
    """
    struck = struck_at(scenario)
    times = (clocks.received, clocks.seen) if news is News.GOOD else (clocks.received,)
    return struck is not None and any(time and time < struck for time in times)


def timing(clocks: Clocks, news: News, scenario: Scenario) -> Timing:
    """Choose a submission's time on the safe side."""
    seen, received, struck = clocks.seen, clocks.received, struck_at(scenario)
    is_slow = seen and struck and seen < struck
    if seen and not (clocks.is_fast or is_slow):
        time, remark = min(seen, received or seen), ""
    else:
        why = (
            f"the phone's was {clock(seen.isoformat(), scenario)}" if seen else "none could be read"
        )
        if struck and news is not News.CLOSURE:
            time, remark = struck, f"The time is when the earthquake struck, since {why}."
        elif received:
            time, remark = received, f"The time is when it was received, since {why}."
        else:
            return Timing("", remark=f"The time is not known, since {why}.")
    if received and received > time and news is not News.GOOD:
        return Timing(time.isoformat(), received.isoformat(), remark)
    return Timing(time.isoformat(), remark=remark)


def without_remark(note: str) -> str:
    """Remove from a report's note what was added to it about its time."""
    return re.sub(r" ?The time is (when|not known)\b[^.]*\.$", "", note)
