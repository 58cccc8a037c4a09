"""The choices that a timeline's file leaves open."""

import math
from dataclasses import dataclass
from typing import Literal

from eegaware.errors import check


@dataclass(frozen=True)
class TimelineSettings:
    """conf/data/cohort.yaml explains each setting."""

    time: str | None = None
    value: str | None = None
    missing: tuple[str | int | float, ...] | str | int | float | None = None
    lag: float = 0.0
    epoch: float = 30.0
    align: Literal["time_of_day", "first_row", "elapsed"] | None = None

    def __post_init__(self) -> None:
        check(math.isfinite(self.lag), f"data.timeline.lag={self.lag}: give it in seconds.")
        check(0 < self.epoch < math.inf, f"data.timeline.epoch={self.epoch}: give its length in seconds.")

    @property
    def codes(self) -> list[str]:
        """The declared codes for no value, as text."""
        given = () if self.missing is None else self.missing
        return [str(code) for code in (given if isinstance(given, tuple) else (given,))]
