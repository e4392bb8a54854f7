"""Times as people and programs write them. A zone is understood or refused, and never dropped."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from dateutil import parser

from quakeway.errors import InputError
from quakeway.scenario.locality import zone_countries

_EXAMPLE = "2025-01-17T04:31"
_GIVE_OFFSET = f"give the offset, as in {_EXAMPLE}-08:00"
_ZONE_NAME = re.compile(r"\b[A-Z]{2,}(/[A-Z][\w+-]+)+")
# Riyadh, Dhaka and Singapore use these too, though the IANA database does not say so.
_ALSO_USED_ELSEWHERE = ("AST", "BST", "SST")
_TIME_OF_DAY = re.compile(r"\d\d?((:\d\d){1,2}|(?= *[ap]))( *[ap]\.?m\.?)?( *[a-z(+-]\S*)?", re.I)
_CLOCKS_DIFFER = timedelta(minutes=10)

# Common spellings that dateutil refuses or misreads, and what it should be given instead.
_RESPELLINGS = (
    (r"[\u2212\u2013]", "-"),
    (r"\b([AP])\. ?M\.?", r"\1M"),
    (r"(?<![A-Z/])(?:UTC|GMT)\s*([+-])\s*", r" \1"),  # it reads UTC-8 as POSIX does, as +08:00
    (r"([+-]\d{4}) \([A-Z ]+ TIME\)$", r"\1"),  # JavaScript spells out the zone after its offset
    (r"[()\[\]]", " "),
    (r"(:\d\d(?:\.\d+)? *[+-][\d:]+) +([A-Z]{3,5}) *$", r"\1 (\2)"),
)


def read_time(text: str, region: tzinfo | None = None, stated_zone: str = "") -> datetime:
    """Read a date with its time of day. The result has no zone if none is given.

    `region` settles an abbreviation such as PST, which is Manila's too. `stated_zone` is one that
    is given apart, as in a table's header, and holds where the text has none.

    >>> read_time("4 March 2025 11:00 UTC-8").isoformat()
    '2025-03-04T11:00:00-08:00'
    """
    moment = _parsed(text, region)
    if moment.tzinfo is None and stated_zone:
        return read_time(f"{text} {stated_zone}", region)
    if moment.tzinfo is None and region:
        _offset_in(region, moment, text)  # refuses an hour that the region repeats or skips
    return moment


def typed_time(text: str, region: tzinfo, now: datetime | None = None) -> datetime:
    """Read a time that was typed in a region. A time of day alone is the last one that has passed.

    >>> now = datetime.fromisoformat("2025-03-04T09:00-08:00")
    >>> typed_time("2:05 pm", ZoneInfo("America/Los_Angeles"), now).isoformat()
    '2025-03-03T14:05:00-08:00'
    """
    text = re.sub(r"^(\d\d?)(\d\d)(?= *[A-Za-z]*$)", r"\1:\2", text.strip())
    if _TIME_OF_DAY.fullmatch(text):
        latest = (now or datetime.now(region)) + _CLOCKS_DIFFER
        text = _last_passed(text, region, latest)
    moment = read_time(text, region)
    return moment.replace(tzinfo=moment.tzinfo or region)


def scenario_time(given: datetime | date | str, region: tzinfo, is_aftershock: bool) -> datetime:
    """Read an earthquake's time in scenario.toml, which may be a date alone.

    The first earthquake then came at the start of that day, and an aftershock at its end. So
    nothing that was seen on that day counts as good news from after the aftershock.
    """
    if isinstance(given, str):
        try:
            given = date.fromisoformat(given)
        except ValueError:
            given = read_time(str(given), region)
    if not isinstance(given, datetime):
        given = datetime.combine(given, time(23, 59, 59) if is_aftershock else time(0))
    return given.replace(tzinfo=given.tzinfo or region)


def names_zone(words: str) -> bool:
    """Whether the end of a column's name, as in `time_utc` or `Time PST`, is a zone."""
    if re.fullmatch(r"local|z|(utc|gmt) ?([+-][\d:]+)?", words, re.IGNORECASE):
        return True
    return words.upper() in _users_of_abbreviations(date.today().year)


def _last_passed(clock: str, region: tzinfo, latest: datetime) -> str:
    """The time of day, on the last day on which it is not after `latest`."""
    today = latest.astimezone(region).date()
    for days in (1, 0, -1, -2):  # in the clock's own zone it may be tomorrow already
        dated = f"{today + timedelta(days)} {clock}"
        with suppress(InputError):
            moment = _parsed(dated, region)
            if moment.replace(tzinfo=moment.tzinfo or region) <= latest:
                return dated
    return clock


def _parsed(text: str, region: tzinfo | None) -> datetime:
    if re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d", text):  # as reports are stored
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    plain = text.upper().strip()
    for spelling, respelt in _RESPELLINGS:
        plain = re.sub(spelling, respelt, plain)
    named = _ZONE_NAME.search(plain)
    moment, abbreviation, seconds = _parts(_ZONE_NAME.sub("", plain, count=1), text)

    offsets = set() if seconds is None else {timedelta(seconds=seconds)}
    if named and offsets:  # an offset says which is meant of an hour that comes twice
        zone = _zone_named(named[0], text)
        if not offsets & {zone.utcoffset(moment.replace(fold=fold)) for fold in (0, 1)}:
            raise InputError(f"'{text}' gives two zones that disagree; {_GIVE_OFFSET}")
    elif named:
        offsets.add(_offset_in(_zone_named(named[0], text), moment, text))
    if abbreviation and abbreviation not in ("UTC", "GMT"):
        offsets.add(_offset_of(abbreviation, moment, region, text))
    if len(offsets) > 1:
        raise InputError(f"'{text}' gives two zones that disagree; {_GIVE_OFFSET}")
    return moment.replace(tzinfo=timezone(offsets.pop())) if offsets else moment


def _parts(plain: str, text: str) -> tuple[datetime, str | None, int | None]:
    """The clock's reading, the zone's abbreviation and the offset in seconds.

    dateutil fills in what is missing, so it is asked with two defaults, which must agree.
    """
    if re.match(r"\d{4}", plain):
        day_first = [False]
    elif re.match(r"\d+\.\d+\.", plain):
        day_first = [True]
    else:
        day_first = [False, True]
    zones: list[tuple[str | None, int | None]] = []
    try:
        readings = [
            parser.parse(plain, default=default, dayfirst=order, tzinfos=lambda *z: zones.append(z))
            for order in day_first
            for default in (datetime(2000, 1, 1, 0), datetime(2004, 3, 3, 1))
        ]
    except (ValueError, ArithmeticError):
        raise InputError(f"'{text}' should be like {_EXAMPLE} or {_EXAMPLE}-08:00") from None
    if len({reading.date() for reading in readings}) > 1:
        raise InputError(f"'{text}' does not say which day; write it like {_EXAMPLE}")
    is_date_with_offset = re.fullmatch(r"\d{4}-\d\d-\d\d *[+-]\d\d:?\d\d", plain)
    if len(set(readings)) > 1 or is_date_with_offset:
        raise InputError(f"'{text}' has no time of day; write it like {_EXAMPLE}")
    abbreviation, seconds = zones[0]
    if seconds and not -12 * 3600 <= seconds <= 14 * 3600:
        raise InputError(f"'{text}' has an offset that no zone has; {_GIVE_OFFSET}")
    return readings[0], abbreviation, seconds


def _zone_named(name: str, text: str) -> ZoneInfo:
    if name not in _zone_names():
        raise InputError(f"'{text}' has a zone that is not known; {_GIVE_OFFSET}")
    return ZoneInfo(_zone_names()[name])


@cache
def _zone_names() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones()}


def _offset_in(zone: tzinfo, moment: datetime, text: str) -> timedelta:
    first, second = (zone.utcoffset(moment.replace(fold=fold)) for fold in (0, 1))
    if first is None or first != second:
        raise InputError(f"'{text}' is in the hour when clocks change in {zone}; {_GIVE_OFFSET}")
    return first


def _offset_of(abbreviation: str, moment: datetime, region: tzinfo | None, text: str) -> timedelta:
    """What an abbreviation means in the region, or else in its country, or else in the world."""
    users = _users_of_abbreviations(moment.year).get(abbreviation, [])
    countries = zone_countries()
    here = [zone for zone in users if zone.key == str(region)]
    national = [zone for zone in users if countries[zone.key] == countries.get(str(region))]
    if not users:
        raise InputError(f"'{text}' has a zone that is not known; {_GIVE_OFFSET}")
    nearest = here or national or users
    meanings = {
        reading.utcoffset()
        for zone in nearest
        for season in _seasons(moment.year)
        if (reading := season.replace(tzinfo=zone)).tzname() == abbreviation
    }
    if len(meanings) > 1 or (abbreviation in _ALSO_USED_ELSEWHERE and not (here or national)):
        raise InputError(f"'{text}' has a zone that several countries use; {_GIVE_OFFSET}")
    for zone in nearest:
        for fold in (0, 1):
            if (reading := moment.replace(tzinfo=zone, fold=fold)).tzname() == abbreviation:
                return reading.utcoffset() or timedelta(0)
    kept = moment.replace(tzinfo=nearest[0]).tzname()
    raise InputError(f"'{text}' says {abbreviation}, but clocks keep {kept} then; {_GIVE_OFFSET}")


def _seasons(year: int) -> tuple[datetime, datetime]:
    return datetime(year, 1, 15), datetime(year, 7, 15)


@cache
def _users_of_abbreviations(year: int) -> dict[str | None, list[ZoneInfo]]:
    users: dict[str | None, list[ZoneInfo]] = {}
    for zone in map(ZoneInfo, zone_countries()):
        for abbreviation in {zone.tzname(season) for season in _seasons(year)}:
            users.setdefault(abbreviation, []).append(zone)
    return users
