"""The settings of each cleaning step. ``Preprocess`` lists the steps in the order in which they run."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from eegaware.errors import check


def _check_positive(key: str, value: float | None) -> None:
    check(value is None or 0 < value < float("inf"), f"preprocess.{key}={value}: must be above 0.")


def _check_share(key: str, value: float) -> None:
    check(0 <= value < 1, f"preprocess.{key}={value}: must be at least 0 and below 1.")


@dataclass(frozen=True)
class Channels:
    """How the cohort's common channels are chosen."""

    policy: Literal["most", "common"] = "most"
    names: tuple[str, ...] | None = None
    max_interpolated: float = 0.3

    def __post_init__(self) -> None:
        _check_share("channels.max_interpolated", self.max_interpolated)
        check(
            self.names is None or self.names,
            "preprocess.channels.names: list at least one channel, or set it to null.",
        )


@dataclass(frozen=True)
class Span:
    """Which part of a resting recording is used, in seconds."""

    trim: float = 0.0
    central: float | None = None
    first: float | None = None

    def __post_init__(self) -> None:
        _check_positive("span.trim", self.trim or None)
        _check_positive("span.central", self.central)
        _check_positive("span.first", self.first)


@dataclass(frozen=True)
class Notch:
    """Removal of the mains frequency and its harmonics."""

    enabled: bool = True
    frequency: float | None = None

    def __post_init__(self) -> None:
        check(
            self.frequency is None or 10 <= self.frequency < 1000,
            f"preprocess.notch.frequency={self.frequency}: give the mains frequency, such as 50, or null.",
        )


@dataclass(frozen=True)
class BandPass:
    """The half-amplitude edges in Hz; None leaves that side open."""

    low: float | None = 0.5
    high: float | None = 45.0

    def __post_init__(self) -> None:
        _check_positive("band_pass.high", self.high)
        check(
            self.low is None or 0.01 <= self.low < (self.high or float("inf")),
            f"preprocess.band_pass.low={self.low}: must be at least 0.01 and below band_pass.high, or null.",
        )


@dataclass(frozen=True)
class BadChannels:
    """The search for saturated, bridged, noisy and popping channels. Flat and NaN ones are always replaced."""

    enabled: bool = True
    noise: float = 4.0

    def __post_init__(self) -> None:
        check(self.noise > 1, f"preprocess.bad_channels.noise={self.noise}: must be above 1.")


@dataclass(frozen=True)
class Ica:
    """Removal of the independent components that ICLabel takes for artifacts."""

    enabled: bool = False
    method: Literal["infomax", "fastica"] = "infomax"
    components: int = 30
    remove: tuple[Literal["eye", "muscle", "heart", "line", "channel"], ...] = (
        "eye",
        "muscle",
        "heart",
        "line",
        "channel",
    )
    probability: float = 0.8
    seed: int = 0

    def __post_init__(self) -> None:
        _check_share("ica.probability", self.probability)
        check(self.components >= 2, f"preprocess.ica.components={self.components}: must be at least 2.")
        check(0 <= self.seed < 2**32, f"preprocess.ica.seed={self.seed}: must be from 0 to 2**32 - 1.")


@dataclass(frozen=True)
class Blinks:
    """Correction of the signal around each blink."""

    enabled: bool = True
    threshold: float = 3.0

    def __post_init__(self) -> None:
        _check_positive("blinks.threshold", self.threshold)


@dataclass(frozen=True)
class Reject:
    """Rejection of windows with clipping, electrode pops, muscle or movement."""

    enabled: bool = True
    threshold: float = 4.0
    max_amplitude: float | None = None
    rules: Literal["auto", "all", "gross"] = "auto"

    def __post_init__(self) -> None:
        check(self.threshold > 1, f"preprocess.reject.threshold={self.threshold}: must be above 1.")
        _check_positive("reject.max_amplitude", self.max_amplitude)


@dataclass(frozen=True)
class SourceSpace:
    """Region signals from a forward model, in place of electrodes."""

    forward: str | None = None
    parcellation: tuple[str, ...] = ()
    snr: float = 3.0
    depth: float = 0.5

    def __post_init__(self) -> None:
        _check_positive("source.snr", self.snr)
        check(0 <= self.depth <= 1, f"preprocess.source.depth={self.depth}: must be from 0 to 1.")
        check(
            bool(self.forward) == bool(self.parcellation),
            "Source space needs both preprocess.source.forward and preprocess.source.parcellation.",
        )

    def resolved(self) -> "SourceSpace":
        """Return the settings with absolute paths, which mean the same in a worker that runs in another
        folder.
        """
        if not self.forward:
            return self
        forward, *parcellation = (
            str(Path(name).expanduser().absolute()) for name in (self.forward, *self.parcellation)
        )
        return replace(self, forward=forward, parcellation=tuple(parcellation))


@dataclass(frozen=True)
class Preprocess:
    """The settings of all steps. They mirror a file of ``conf/preprocess``, which explains each of them."""

    channels: Channels = Channels()
    span: Span = Span()
    notch: Notch = Notch()
    band_pass: BandPass = BandPass()
    sfreq: float | None = 100.0
    bad_channels: BadChannels = BadChannels()
    ica: Ica = Ica()
    blinks: Blinks = Blinks()
    reject: Reject = Reject()
    reference: Literal["average", "auto", "bipolar", "none"] | tuple[str, ...] = "average"
    source: SourceSpace = SourceSpace()

    def __post_init__(self) -> None:
        check(
            self.sfreq is None or 20 <= self.sfreq <= 5000,
            f"preprocess.sfreq={self.sfreq}: must be from 20 to 5000 Hz, or null.",
        )
        check(
            self.reference,
            "preprocess.reference: give average, auto, bipolar, none or a list of electrodes such as [Cz].",
        )
