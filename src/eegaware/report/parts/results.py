"""What the pages are written from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eegaware.cleaning.chunks import Space
from eegaware.cleaning.quality import Quality
from eegaware.extraction.store import Case
from eegaware.features.responses import Responses
from eegaware.recordings.recording import Recording
from eegaware.targets.predictions import Scored

Qualities = Sequence[tuple[Recording, Quality]]
Skipped = Sequence[tuple[Recording, str]]


class Tested(NamedTuple):
    case: Case
    responses: Responses
    microvolts: bool
    """False if amplitudes are relative to the background."""
    space: Space | None = None
    """The channels' positions, without which no map is drawn."""

    @property
    def detected(self) -> list[str]:
        return [name for name, component in self.responses.components.items() if component.detected]


@dataclass(frozen=True)
class Run:
    """One line of a leaderboard."""

    name: str
    features: Sequence[str]
    model: str
    judged: Scored
    simulated: bool = False
