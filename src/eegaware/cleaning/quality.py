"""What cleaning found in one recording, and what it did about it."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Quality:
    """Plain values only, so that it passes through JSON."""

    name: str
    sfreq: float
    """Of the file."""
    duration: float
    """Seconds in the file, or in the span that the cohort table asks for."""
    channels: tuple[str, ...]
    """The scalp channels found in the file."""
    renamed: dict[str, str]
    """Label in the file -> standard name."""
    dropped: dict[str, str]
    """Channel -> why it was left out."""
    interpolated: dict[str, str]
    """Channel -> why it was estimated from the others."""
    amplitude: float
    """The median channel's standard deviation above 0.5 Hz; in microvolts if ``unit_known``."""
    unit_known: bool
    mains: float | None
    """The frequency of the mains peak in the spectrum, if there is one."""
    mains_share: float
    """The share of the power in ``spectrum`` that lies within 1 Hz of the mains frequency."""
    windows: int
    """All that fit between the breaks."""
    usable_windows: int
    rejected_share: float
    frequencies: tuple[float, ...]
    spectrum: tuple[float, ...]
    """The median channel's power density before filtering; in uV^2/Hz if ``unit_known``."""
    problems: tuple[str, ...] = ()
    blinks: int = 0
    """How many were corrected."""
    components: dict[str, int] = field(default_factory=dict)
    """Kind of artifact -> independent components removed."""
    rejected: dict[str, int] = field(default_factory=dict)
    """Cause -> windows rejected. A window counts under its first cause."""
    lacking: dict[str, str] = field(default_factory=dict)
    """Channel -> why it has no signal, where it could not be interpolated. Its features are missing values."""
