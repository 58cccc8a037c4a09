"""Which changes of a trigger word are events.

Its bits do not all switch in the same sample, it may carry a button beside the tones, and a recorder may give each
bit a channel of its own. A word is given as the ``samples`` at which it changes, followed by its end, and the
``codes`` that it changes to.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from eegaware.errors import listed
from eegaware.recordings.formats.contents import Mark

_SETTLING_SECONDS = 0.01
_PULSE_SECONDS = 0.2
"""A code that lasts longer is held to mark a state, and is no pulse."""


def settled(
    samples: np.ndarray, codes: np.ndarray, resting: int, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """The word without the codes that it only passes through, as 1 on the way from 0 to 3.

    Such a code lasts a moment, is much shorter than the usual pulse, and lies between the codes around it.
    """
    samples, codes = _changes(samples, codes)
    lengths, active = np.diff(samples), codes != resting
    if not active.any():
        return samples, codes
    pulse_starts = np.flatnonzero(np.diff(active.astype(int), prepend=0) > 0)
    usual = np.median(np.maximum.reduceat(lengths * active, pulse_starts))
    brief = active & (lengths <= _settling_samples(sfreq)) & (2 * lengths <= usual)
    places = np.arange(len(codes))
    # A pulse that is brief throughout has the code with all its bits.
    pulse = np.maximum(np.searchsorted(pulse_starts, places, "right") - 1, 0)
    lasts = np.logical_or.reduceat(active & ~brief, pulse_starts)[pulse]
    brief &= lasts | (codes != np.bitwise_or.reduceat(codes * active, pulse_starts)[pulse])
    before = codes[np.maximum.accumulate(np.where(brief, 0, places))]
    after = codes[np.minimum.accumulate(np.where(brief, places[-1], places)[::-1])[::-1]]
    by_bits = (codes ^ before) & ~(before ^ after) == 0
    by_size = (np.minimum(before, after) < codes) & (codes < np.maximum(before, after))
    return _changes(samples, np.where(brief & (by_bits | by_size), after, codes))


def _settling_samples(sfreq: float) -> float:
    return max(2, _SETTLING_SECONDS * sfreq)


def onsets(samples: np.ndarray, codes: np.ndarray, resting: int) -> list[tuple[int, int]]:
    """The (sample, code) of each step to a code other than the resting one."""
    samples, codes = _changes(samples, codes)
    return list(zip(samples[:-1][codes != resting].tolist(), codes[codes != resting].tolist(), strict=True))


def _changes(samples: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    changed = np.diff(codes, prepend=codes[:1] + 1) != 0
    return samples[np.append(changed, True)], codes[changed]


def senders(samples: np.ndarray, codes: np.ndarray, sfreq: float) -> list[int]:
    """Masks that divide a word that rests at 0 among its senders, such as the tones and a button.

    Bits that are high together belong to one code, unless they mostly rise and fall at different times. Within one
    byte, that is asked only of pulses: a word that holds the states 1, 3 and 2 in turn has one sender.
    """
    used = int(np.bitwise_or.reduce(codes))
    masks = [1 << bit for bit in range(used.bit_length()) if used >> bit & 1]
    pulsed, overlapping = 4 * (codes == 0).sum() > (codes != 0).sum(), False
    for low, high in combinations(list(masks), 2):
        times, pair = _changes(samples, codes & (low | high))
        pair, lengths = np.pad(pair, 2), np.pad(np.diff(times), 2)
        both = np.flatnonzero(pair == low | high)
        if not len(both):
            continue
        # For the rise and the fall of each overlap: whether the two bits switch at once, or as they settle.
        exactly = pair[[both - 1, both + 1]] == 0
        settling = (pair[[both - 2, both + 2]] == 0) & (
            lengths[[both - 1, both + 1]] <= _settling_samples(sfreq)
        )
        together = (exactly | settling).all(axis=0)
        if (low.bit_length() - 1) // 8 != (high.bit_length() - 1) // 8:
            apart = together.mean() < 0.5
        else:
            brief = np.median(lengths[both]) <= _PULSE_SECONDS * sfreq
            apart = (together | exactly.any(axis=0)).mean() < 0.5 and (pulsed or brief)
        overlapping |= bool(apart)
        if not apart:
            joined = sum(mask for mask in masks if mask & (low | high))
            masks = [joined, *(mask for mask in masks if not mask & joined)]
    return sorted(masks) if overlapping else [used]


def joined_lines(
    lines: Sequence[tuple[str, Sequence[Mark]]], tolerance: float
) -> tuple[list[Mark], list[str]]:
    """The events of several trigger channels, each given with its label, and notes.

    Where channels use one code for different events, the codes are named after the channels. A channel that only
    repeats another, or one bit of another's codes, adds nothing. Times within ``tolerance`` seconds are the same.
    """
    kept: dict[str, Sequence[Mark]] = {}
    for label, marks in sorted(lines, key=lambda line: -len(_codes_of(line[1]))):
        if marks and not any(_repeats(marks, other, tolerance) for other in kept.values()):
            kept[f"{label} ({len(kept) + 1})" if label in kept else label] = marks
    if not any(_codes_of(one) & _codes_of(other) for one, other in combinations(kept.values(), 2)):
        return [mark for marks in kept.values() for mark in marks], []
    events: list[Mark] = []
    for label, marks in sorted(kept.items()):
        several = len(_codes_of(marks)) > 1
        named = [mark._replace(text=f"{label}/{mark.text}" if several else label) for mark in marks]
        partners = _partners(named, events, tolerance)
        # Lines that rise together more often than by chance are the bits of one code.
        if len(partners) < max(3, 0.1 * min(len(named), len(events))):
            partners = {}
        for mine, theirs in partners.items():
            events[theirs] = events[theirs]._replace(text=f"{events[theirs].text}+{named[mine].text}")
        events = sorted(events + [mark for place, mark in enumerate(named) if place not in partners])
    names = listed(sorted(_codes_of(events)))
    return events, [f"Several trigger channels use the same code, so their events are called {names}."]


def _codes_of(marks: Sequence[Mark]) -> set[str]:
    return {mark.text for mark in marks}


def _repeats(marks: Sequence[Mark], other: Sequence[Mark], tolerance: float) -> bool:
    """Whether ``other`` has all these events, and tells them from its other events by their codes."""
    partners = _partners(marks, other, tolerance)
    meanings = {(other[theirs].text, marks[mine].text) for mine, theirs in partners.items()}
    repeated = {code for code, _ in meanings}
    return len(meanings) == len(repeated) and len(partners) == len(marks) == sum(
        m.text in repeated for m in other
    )


def _partners(marks: Sequence[Mark], others: Sequence[Mark], tolerance: float) -> Mapping[int, int]:
    """For each of ``marks`` that has one, the place of the simultaneous mark among ``others``, which are in order."""
    times, other_times = (np.array([mark.onset for mark in side]) for side in (marks, others))
    places = np.searchsorted(other_times, times - tolerance)
    found = np.append(other_times, np.inf)[places] <= times + tolerance
    return dict(zip(np.flatnonzero(found).tolist(), places[found].tolist(), strict=True))
