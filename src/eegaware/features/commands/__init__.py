"""Whether one patient follows commands to move and to rest (after Claassen et al. 2019)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Feature, Level, Values
from eegaware.features.commands.decoding import Contrasts, Decoder
from eegaware.features.commands.evidence import doubts, figures, usable_band
from eegaware.features.commands.trials import EPOCH, STEP, CommandSpectra, Pair, frequencies, pairs_of
from eegaware.features.responses import ALPHA, Component, Paradigm, Responses, Span
from eegaware.features.shared.areas import areas
from eegaware.features.shared.epochs import Codes, check_codes, check_events, events_with, spelled
from eegaware.markers.responses import Response
from eegaware.recordings.tasks import COMMANDS

PARADIGM = Paradigm(
    "the commands",
    {"commands": "The EEG differs between move and rest"},
    "A decoder tells move from rest by the power of each channel and band. Each pair of neighbouring commands is "
    "scored by a decoder that never saw it, and p comes from swapping the commands within whole pairs. The drift "
    "within a block is removed, and the instruction and each block's first pair are left out.",
    "A response shows that the brain treats the two commands differently. Rule out muscle, eye movement, and any "
    "sound, touch or picture that lasts through only one of them.",
)
_BANDS = {
    f"{low}-{high} Hz": (low, high) for low, high in ((4, 7), (7, 10), (10, 13), (13, 19), (19, 25), (25, 30))
}
_IN_BURSTS = (
    "The EEG comes in bursts, which make neighbouring pairs alike. So whole blocks were swapped, and it takes at "
    "least 6 blocks to reach significance."
)
_FEWEST_PAIRS = 3
_INSTRUCTION_SHARE, _INSTRUCTION_LIMITS = 0.3, (1.0, 4.0)


@dataclass(frozen=True)
class Commands(Feature):
    """How well a case's EEG tells "move" from "rest", and the change of each band's power in dB, per region.

    A case's recordings of commands are pooled.
    """

    methods_name = "responses to motor commands"
    task: ClassVar[str] = COMMANDS.name
    tests_cases: ClassVar[bool] = True
    per_window: ClassVar[bool] = False

    move: Codes = "move"
    rest: Codes = "rest"
    duration: float | None = None
    """The seconds from a command's event to its end. None takes its annotation's, or else the time to the next."""
    instruction: float | None = None
    """The seconds after each event that are left out for the words. None takes 30% of a command, from 1 to 4."""

    def __post_init__(self) -> None:
        check_codes("commands", self._codes)
        check(
            self.instruction is None or 0 <= self.instruction <= COMMANDS.reach - EPOCH,
            f"features.commands.instruction={self.instruction}: give the seconds that the words last, such as 2.5.",
        )
        shortest = EPOCH + (_INSTRUCTION_LIMITS[0] if self.instruction is None else self.instruction)
        check(
            self.duration is None or shortest <= self.duration <= COMMANDS.reach,
            f"features.commands.duration={self.duration}: must be from {shortest:g} to {COMMANDS.reach:g} seconds. "
            "It counts from the event, and includes the instruction.",
        )

    def validate(self, space: Space) -> None:
        check(
            _bands(space),
            "Command following is decoded from 4-30 Hz, which the cleaned signal lacks. Widen preprocess.band_pass.",
        )

    def ignores_gain(self) -> bool:
        return True

    def reach(self, space: Space) -> float:
        return min(max(high for _, high in _bands(space).values()), space.sfreq / 2)

    def methods_bands(self, space: Space) -> dict[str, Span]:
        return {}

    def sources(self) -> tuple[Feature, ...]:
        return (CommandSpectra(self._cues, self.duration),)

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        names, _ = areas(("region", "brain"), space)
        changes = [Column("command_change", band, name) for name in names for band in _bands(space)]
        return [Column("command_auc"), *changes]

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        _, pairs, instruction = self._pairs(entries)
        check(len(pairs) >= _FEWEST_PAIRS, f"{_too_few(len(pairs), instruction)} Or exclude the case.")
        contrasts = Contrasts.of(pairs, frequencies(space), _bands(space))
        measured = np.count_nonzero(contrasts.robust, axis=0)
        weights = areas(("region", "brain"), space)[1].T
        with np.errstate(invalid="ignore"):  # a region without signal has no value
            changes = weights @ contrasts.robust.sum(axis=0) / (weights @ measured)
        return [Values(np.append(Decoder(contrasts).auc, changes))] * len(states)

    def responses(
        self, entries: Sequence[Arrays], space: Space, seed: int, permutations: int = 9999
    ) -> Responses:
        """Test one case. Its component's channel and amplitude are those of the clearest channel and band."""
        whole, pairs, instruction = self._pairs(entries)
        outcome = Responses(np.empty(0), space.channels, 0, 0, paradigm=PARADIGM)
        if len(pairs) < _FEWEST_PAIRS:
            return replace(outcome, untested={"commands": _too_few(len(pairs), instruction)})
        bands = _bands(space)
        contrasts = Contrasts.of(pairs, frequencies(space), bands)
        decoder = Decoder(contrasts)
        p, smallest = decoder.p_value(permutations, seed)
        channel, band = divmod(int(np.abs(contrasts.t).argmax()), len(bands))
        remarks = [_IN_BURSTS] * contrasts.in_bursts + (
            doubts(pairs, decoder, bands, space) if p <= ALPHA else []
        )
        component = Component(
            (instruction, float(np.median([pair.move.delays.max() for pair in pairs])) + EPOCH),
            Response(p, channel, np.nan, float(contrasts.robust[:, channel, band].mean())),
            p,
            None,
            doubt=" ".join(remarks),
            details={
                "unit": "dB",
                "band": list(bands)[band],
                "auc": decoder.auc,
                "pairs": len(pairs),
                "smallest_p": smallest,
            },
        )
        commands = sum(len(events_with(entry, self._cues)) for entry in entries)
        basis = (
            f"From {len(pairs)} pairs in {len(set(contrasts.blocks))} block(s), of {commands} commands in all. "
            f"The first {instruction:g} s of each command are left out as the instruction."
        )
        drawn = figures(whole, decoder, bands, space, instruction, channel)
        return replace(outcome, components={"commands": component}, basis=basis, figures=drawn)

    def with_event_codes_of(self, other: Feature) -> Feature:
        """All settings describe the protocol, so those that ``other`` states hold for the new recordings."""
        return other if isinstance(other, Commands) else self

    @property
    def _codes(self) -> dict[str, Codes]:
        return {"move": self.move, "rest": self.rest}

    @property
    def _cues(self) -> tuple[str, ...]:
        return tuple(sorted(spelled(self.move) + spelled(self.rest)))

    def _pairs(self, entries: Sequence[Arrays]) -> tuple[list[Pair], list[Pair], float]:
        """The pairs that can be tested, with and without the instruction, and the seconds that it lasts."""
        check_events("commands", self._codes, (code for entry in entries for code in entry["code"]))
        pairs = [p for p in pairs_of(entries, spelled(self.move), spelled(self.rest)) if len(p.move.delays)]
        instruction = self.instruction
        if instruction is None:
            length = np.median([pair.move.delays.max() for pair in pairs] or [0]) + EPOCH
            instruction = float(
                np.clip((_INSTRUCTION_SHARE * length + 1e-6) // STEP * STEP, *_INSTRUCTION_LIMITS)
            )
        pairs = [pair for pair in pairs if pair.move.delays.max() >= instruction - 1e-6]
        sizes = Counter(pair.block for pair in pairs)
        pairs = [pair for pair in pairs if sizes[pair.block] > 1]  # a single pair shows no drift
        return pairs, [pair.from_delay(instruction) for pair in pairs], instruction


def _bands(space: Space) -> dict[str, Span]:
    return {name: band for name, band in _BANDS.items() if usable_band(band, space)}


def _too_few(pairs: int, instruction: float) -> str:
    return (
        f"Only {pairs} pairs of commands can be used, and {_FEWEST_PAIRS} are needed. Move and rest must alternate "
        f"within a recording, in blocks of at least 3 pairs, and each must last {EPOCH:g} s beyond the instruction's "
        f"{instruction:g} s. Check features.commands.duration and features.commands.instruction."
    )
