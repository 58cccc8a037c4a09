"""When a recording began, as far as its file says."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

_ANONYMISED = (date(1985, 1, 1), date(1970, 1, 1))
"""The dates that files state in place of one that was removed or never set."""


class Origin(NamedTuple):
    """The recorder's clock at the first sample, without a time zone."""

    day: date | None = None
    clock: float | None = None
    """Seconds since midnight. I-CARE counts from the cardiac arrest instead, and so past 24 hours."""
    cropped: float = 0.0
    """The seconds that were cut off before the first sample. MNE's annotations may still count them."""

    @classmethod
    def at(cls, stated: datetime | None, later: float = 0.0) -> "Origin":
        """The origin ``later`` seconds after the moment that a header states.

        The date of an anonymised file is no date, and midnight on that date is no time either.
        """
        if stated is None:
            return cls()
        midnight = stated.replace(hour=0, minute=0, second=0, microsecond=0)
        if stated.date() in _ANONYMISED:
            return cls(None, (stated - midnight).total_seconds() + later) if stated > midnight else cls()
        days, clock = divmod((stated - midnight).total_seconds() + later, 86400)
        return cls(stated.date() + timedelta(days), clock)

    @classmethod
    def undated(cls, hour: int, minute: int, second: float) -> "Origin":
        """The origin of a file that states a time of day and no date. Midnight stands for no time."""
        return cls(None, (3600.0 * hour + 60 * minute + second) or None)

    @property
    def moment(self) -> datetime | None:
        """The date and the time, where the file states both."""
        if self.day is None or self.clock is None:
            return None
        return datetime.fromordinal(self.day.toordinal()) + timedelta(seconds=self.clock)

    def __str__(self) -> str:
        minutes, second = divmod(int(self.clock or 0), 60)
        return f"{self.day or ''} {minutes // 60:02}:{minutes % 60:02}:{second:02}".strip()


def full_year(year: int) -> int:
    """A year with its century. Two digits stand for 1985 to 2084, as in EDF."""
    return year if year > 99 else year + (1900 if year >= 85 else 2000)
