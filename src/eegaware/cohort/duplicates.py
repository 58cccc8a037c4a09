"""A small signature of a signal that survives another format, unit, reference, rate and channel order.

The fine structure of a short periodogram is noise, and as unique as the signal itself. A *probe* is one bit
per frequency: whether the power, summed over channels, rises towards the next frequency.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from eegaware.recordings.recording import Source, Stretch

Fingerprint = Mapping[str, Any]

_SECONDS = 8
_TIMES = (0, 16, 48, 160, 640, 2560)
_SAMPLES = 1024
_BINS = slice(8, 201)
"""The frequency bins from 1 to 25 Hz."""
_BITS = 192
_AGREEMENT = 0.84
"""Unrelated probes agree in half their bits, give or take 0.04."""
_VIEWS = ("span", "file", "samples")


def fingerprint(source: Source, span: Stretch) -> dict[str, Any]:
    """The probes of a recording at fixed times from the start of its span and of its file.

    A probe without signal is None.

    The view ``samples`` counts samples instead of seconds, in case a header gives another rate.
    """
    computed: dict[Stretch, str | None] = {}

    def probes(start: int, stop: int, offsets: Sequence[int], size: int) -> list[str | None]:
        parts = [
            (start + offset, min(start + offset + size, stop))
            for offset in offsets
            if not offset or start + offset + size <= stop
        ]
        for part in parts:
            if part not in computed:
                computed[part] = _probe(source.read(*part), size)
        return [computed[part] for part in parts]

    offsets, size = [round(time * source.sfreq) for time in _TIMES], round(_SECONDS * source.sfreq)
    return {
        "span": probes(*span, offsets, size),
        "file": probes(0, source.n_samples, offsets, size),
        "samples": probes(0, source.n_samples, (0, 6 * _SAMPLES, 20 * _SAMPLES), _SAMPLES),
        "start": span[0] / source.sfreq,
        "stop": span[1] / source.sfreq,
    }


def same_signal(a: Fingerprint, b: Fingerprint) -> bool:
    """Whether two recordings start with the same signal, or are overlapping spans of the same signal."""
    overlap = min(a["stop"], b["stop"]) - max(a["start"], b["start"]) > 1e-3
    return any(_probes_agree(a[view], b[view]) for view in (_VIEWS if overlap else _VIEWS[:1]))


def same_pairs(fingerprints: Sequence[Fingerprint]) -> Iterator[tuple[int, int]]:
    """Each (earlier, later) pair of indices that shows the same signal, in order."""
    columns: dict[tuple[str, int], dict[int, str]] = defaultdict(dict)
    for index, recording in enumerate(fingerprints):
        for view in _VIEWS:
            for place, probe in enumerate(recording[view]):
                if probe:
                    columns[view, place][index] = probe
    candidates = set()
    for column in columns.values():
        indices = list(column)
        bits = np.unpackbits(np.frombuffer(bytes.fromhex("".join(column.values())), np.uint8))
        signs = bits.reshape(-1, _BITS).astype(np.float32) * 2 - 1
        for first in range(0, len(signs), 1024):
            alike = signs[first : first + 1024] @ signs[first:].T >= (2 * _AGREEMENT - 1) * _BITS
            candidates |= {(indices[first + i], indices[first + j]) for i, j in np.argwhere(alike) if i < j}
    return (pair for pair in sorted(candidates) if same_signal(*(fingerprints[index] for index in pair)))


def _probes_agree(a: Sequence[str | None], b: Sequence[str | None]) -> bool:
    """Whether most probes agree.

    One is not enough, since different recordings may open with the same calibration signal.
    """
    votes = [
        (int(x, 16) ^ int(y, 16)).bit_count() <= (1 - _AGREEMENT) * _BITS
        for x, y in zip(a, b, strict=False)
        if x and y
    ]
    return 2 * sum(votes) > len(votes)


def _probe(data: np.ndarray, size: int) -> str | None:
    """The probe of (channels, samples) in hexadecimal, or None where the signal could identify nothing."""
    data = data[np.isfinite(data).all(axis=1)]
    if not len(data) or size // 2 < _BINS.stop:
        return None
    data = data - data.mean(axis=1, keepdims=True)
    taper = np.sin(np.pi * (np.arange(data.shape[1]) + 0.5) / data.shape[1])
    spectra = np.fft.rfft(data * taper, size)[:, _BINS]
    power = np.abs(spectra - spectra.mean(axis=0) if len(data) > 1 else spectra) ** 2
    # On a logarithmic scale every channel has an equal say, so losing or spoiling one changes few bits.
    bits = np.diff(np.log(power + 1e-12 * power.max() + 1e-300).sum(axis=0)) > 0
    # Flat signals and pure tones have smooth spectra, which identify nothing.
    if not np.ptp(data, axis=1).any() or np.count_nonzero(np.diff(bits)) < 0.15 * _BITS:
        return None
    return np.packbits(bits).tobytes().hex()
