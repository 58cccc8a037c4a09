"""The vector that a pretrained torch module makes of each window. torch loads only when it is needed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import check, listed
from eegaware.features.base import Arrays, Column, Feature, Level
from eegaware.files.storage import file_digest
from eegaware.recordings.channel_names import standard_name

if TYPE_CHECKING:
    from eegaware.features.encoder.loading import Loaded

_UNITS = {"microvolts": 1e-6, "volts": 1.0}
_UNKNOWN_OVERLAP = (
    "Whether any of these subjects were among those that the encoder was pretrained on is unknown. If they were, "
    "the result is optimistic."
)


@dataclass(frozen=True, kw_only=True)
class Encoder(Feature):
    """Any torch module that maps (windows, channels, samples) to (windows, values). Its weights never change.

    A case that lacks one of the module's channels has no values, since a silent channel is unlike what it has learned.
    """

    methods_name = "the embedding of a pretrained encoder"

    module: dict[str, Any]
    """Its ``_target_`` and its arguments."""
    weights: str | None = None
    method: str = "forward"
    sfreq: float | None = None
    channels: tuple[str, ...] | None = None
    scale: Literal["microvolts", "volts", "window", "channel"] = "microvolts"
    gain: float = 1.0
    sha256: str | None = None
    """The hash of the weights, which puts them into the cache key and the run's identity. It fills itself in."""

    def __post_init__(self) -> None:
        check(
            self.sfreq is None or self.sfreq > 0, f"features.encoder.sfreq={self.sfreq}: give a rate in Hz."
        )
        check(self.gain > 0, f"features.encoder.gain={self.gain}: use a positive number.")
        check(
            self.channels != (), "features.encoder.channels is empty. Name its channels, or use null for all."
        )
        if self.sha256 or not self.module.get("_target_"):
            return
        if self.weights:
            path = Path(self.weights).expanduser().resolve()
            check(path.is_file(), f"features.encoder.weights={self.weights}: no such file.")
            object.__setattr__(self, "weights", str(path))
            object.__setattr__(self, "sha256", file_digest([path]))
        else:
            from eegaware.features.encoder.loading import hash_of_built_in_weights

            object.__setattr__(self, "sha256", hash_of_built_in_weights(json.dumps(self.module)))

    def carried_files(self) -> list[Path]:
        return [Path(self.weights)] if self.weights else []

    def with_carried_files(self, moved: Mapping[Path, Path]) -> Self:
        return replace(self, weights=moved[Path(self.weights)].as_posix()) if self.weights else self

    def ignores_gain(self) -> bool:
        return self.scale not in _UNITS

    def validate(self, space: Space) -> None:
        check(
            self.module.get("_target_"),
            "features=[encoder] needs a torch module: features.encoder.module._target_=my_package.MyEncoder.",
        )
        self._loaded(space)

    def notes(self, space: Space) -> list[str]:
        notes = [_UNKNOWN_OVERLAP]
        highest, rate = min(space.passband[1], space.sfreq / 2, space.ceiling), self.sfreq or space.sfreq
        if highest < 0.8 * rate / 2:
            notes.append(
                f"The encoder reads {rate:g} samples a second, but the cleaned signal holds nothing above {highest:g} "
                "Hz. If it was trained on a wider band, raise preprocess.band_pass.high and preprocess.sfreq."
            )
        return notes

    def reach(self, space: Space) -> float:
        return min(space.passband[1], min(space.sfreq / 2, space.ceiling, (self.sfreq or np.inf) / 2) - 1)

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return [Column(f"embedding {index}") for index in range(self._loaded(space).size)]

    def needs(self, columns: Sequence[Column], space: Space) -> np.ndarray:
        read = np.isin(np.arange(len(space.channels)), self._picks(space))
        return np.tile(read, (len(columns), 1))

    def extract(self, chunk: Chunk) -> Arrays:
        from scipy.signal import resample_poly

        check(
            chunk.unit_known or self.ignores_gain(),
            f"{chunk.name}: its unit is unknown, so features.encoder.scale={self.scale} cannot be met. Set data.unit "
            "or the column unit.",
        )
        space, loaded = chunk.space, self._loaded(chunk.space)
        windows = chunk.windows(chunk.data[self._picks(space)])
        windows -= windows.mean(axis=-1, keepdims=True)
        ratio = Fraction((self.sfreq or space.sfreq) / space.sfreq).limit_denominator(1000)
        if ratio != 1 and len(windows):
            windows = resample_poly(
                windows, ratio.numerator, ratio.denominator, axis=-1, padtype="antireflect"
            )
        values = loaded.embed(self._scaled(windows[..., : self._samples(space)]))
        check(
            np.isfinite(values).all(),
            f"{chunk.name}: the encoder gave values that are not finite. Check features.encoder.scale and gain.",
        )
        return {"values": values}

    def methods_bands(self, space: Space) -> dict[str, tuple[float, float]]:
        return {}

    def methods_sentences(self, name: str) -> list[str]:
        rate = f", at {self.sfreq:g} Hz" if self.sfreq else ""
        return [
            f"For {name}, each window went through {self.module['_target_']}{rate}, whose weights (SHA-256 "
            f"{str(self.sha256)[:12]}) were not changed. Overlap with the subjects of its pretraining is unknown."
        ]

    def _scaled(self, windows: np.ndarray) -> np.ndarray:
        if self.scale in _UNITS:
            return np.asarray(windows * (self.gain / _UNITS[self.scale]), np.float32)
        spread = windows.std(axis=-1, keepdims=True, dtype=np.float64)
        spread = np.median(spread, axis=1, keepdims=True) if self.scale == "window" else spread
        return np.asarray(windows * self.gain / np.where(spread > 0, spread, 1), np.float32)

    def _picks(self, space: Space) -> list[int]:
        """Where the module's channels are among those of the space. Old and new names, such as T3 and T7, are one."""
        places = {standard_name(name) or name: index for index, name in enumerate(space.channels)}
        wanted = [standard_name(name) or name for name in self.channels or ()]
        absent = [name for name in wanted if name not in places]
        check(
            not absent,
            f"features.encoder.channels: the recordings have {listed(space.channels)}, and lack {listed(absent)}. "
            "Correct the names, or ask for these channels with preprocess.channels.names.",
        )
        return [places[name] for name in wanted] or list(range(len(space.channels)))

    def _samples(self, space: Space) -> int:
        return round(space.window * (self.sfreq or space.sfreq) / space.sfreq)

    def _loaded(self, space: Space) -> "Loaded":
        from eegaware.features.encoder.loading import load

        names = self.channels or space.channels
        sizes = len(self._picks(space)), self._samples(space), self.sfreq or space.sfreq, tuple(names)
        return load(json.dumps(self.module), self.weights, self.sha256, self.method, *sizes)
