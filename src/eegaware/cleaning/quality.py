"""What cleaning found in one recording, and what it did about it."""

from dataclasses import dataclass, field

from eegaware.recordings.events import CodeTiming

UNWANTED = "marked bad by the user"
"""The reason that is given for such a channel."""

LostSpan = tuple[float, float, str]
"""The start and stop in seconds of a part of a file that cleaning left out, and the cause."""


@dataclass(frozen=True)
class Quality:
    """The report of one recording's cleaning. It holds plain values only, so that it passes through JSON."""

    name: str
    sfreq: float
    """The file's sampling rate in Hz, before resampling."""
    duration: float
    """Seconds in the file, or in the span that the cohort table asks for."""
    channels: tuple[str, ...]
    """The scalp channels found in the file."""
    renamed: dict[str, str]
    """The standard name of each label that was changed."""
    dropped: dict[str, str]
    """The reason for each channel that was left out."""
    interpolated: dict[str, str]
    """The reason for each channel that was estimated from the others."""
    amplitude: float
    """The median channel's standard deviation above 0.5 Hz; in microvolts if ``unit_known``."""
    unit_known: bool
    mains: float | None
    """The frequency of the mains peak in the spectrum, if there is one."""
    mains_share: float
    """The share of the power in ``spectrum`` that lies within 1 Hz of the mains frequency."""
    windows: int
    """The number of windows that fit between the breaks, usable or not."""
    usable_windows: int
    rejected_share: float
    frequencies: tuple[float, ...]
    spectrum: tuple[float, ...]
    """The median channel's power density before filtering; in uV^2/Hz if ``unit_known``."""
    problems: tuple[str, ...] = ()
    blinks: int = 0
    """The number of blinks that were corrected."""
    components: dict[str, int] = field(default_factory=dict)
    """The number of independent components removed, by kind of artifact."""
    rejected: dict[str, int] = field(default_factory=dict)
    """The number of rejected windows by cause. A window counts under its first cause."""
    lacking: dict[str, str] = field(default_factory=dict)
    """The reason for each channel that has no signal and was not interpolated. Its features are missing."""
    events: tuple[CodeTiming, ...] = ()
    resolution: float = 0.0
    """The step between the stored values; in microvolts if ``unit_known``, and 0 without steps."""
