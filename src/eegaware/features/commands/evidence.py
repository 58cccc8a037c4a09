"""What a reader needs to judge a decoded response: its figures, and the doubts that it raises."""

from collections.abc import Mapping, Sequence

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.features.commands.decoding import Contrasts, Decoder, band_power, differs
from eegaware.features.commands.trials import EPOCH, STEP, Pair, frequencies
from eegaware.features.responses import ALPHA, Panel, Plot, ScalpMaps, Span, mean_and_error
from eegaware.markers.regions import region_of

_MUSCLE, _EYES = (30.0, 45.0), (1.0, 4.0)
_AS_CLEAR = 0.8
"""An artifact raises a doubt if it reaches this share of the clearest feature's t, or of its change in dB there."""
_LASTING = 1 / 3
"""A difference fades if the second half of the commands keeps less than this share of that in the first."""
_PERMUTATIONS = 999
_PAIRS_DRAWN = 48


def usable_band(band: Span, space: Space) -> bool:
    """Whether the cleaned signal holds at least the lower half of a band."""
    top = min(space.sfreq / 2, space.ceiling, space.passband[1], frequencies(space)[-1])
    return space.passband[0] < band[1] and sum(band) / 2 <= top


def doubts(pairs: Sequence[Pair], decoder: Decoder, bands: Mapping[str, Span], space: Space) -> list[str]:
    """Say where a significant difference looks like muscle, eye movement or the sound of the instruction."""
    regions = np.array(region_of(space.channels, space.positions))
    suspects = {
        "muscle": (_MUSCLE, np.ones(len(regions), bool), "above 30 Hz"),
        "eye movement": (_EYES, np.isin(regions, ("frontal", "")), "below 4 Hz at the front"),
    }
    found, t = [], np.abs(decoder.contrasts.t)
    clearest = np.unravel_index(t.argmax(), t.shape)
    change = decoder.contrasts.robust.mean(axis=0)[clearest]
    for name, (band, channels, where) in suspects.items():
        if not (usable_band(band, space) and channels.any()):
            found.append(f"The channels and frequencies in use cannot rule out {name}.")
            continue
        contrasts = Contrasts.of(pairs, frequencies(space), {name: band})
        as_clear = np.abs(contrasts.t[channels]).max() >= _AS_CLEAR * t.max()
        as_large = channels[clearest[0]] and contrasts.robust[:, clearest[0]].mean() / change >= _AS_CLEAR
        if (as_clear or as_large) and differs(contrasts.robust[:, channels, 0], _PERMUTATIONS, 0) <= ALPHA:
            found.append(f"The evidence looks like {name}: the commands differ about as clearly {where}.")
    delays, move, rest = _output_by_delay(pairs, decoder, bands, space)
    if len(delays) > 1:
        early, late = (half.mean() for half in np.array_split(move[0] - rest[0], 2))
        if late < _LASTING * early:
            found.append(
                "The difference fades early in the command, as a response to the instruction's sound would. "
                "Check that features.commands.instruction covers the words."
            )
    return found


def figures(
    pairs: Sequence[Pair],
    decoder: Decoder,
    bands: Mapping[str, Span],
    space: Space,
    instruction: float,
    channel: int,
) -> list[Plot | ScalpMaps]:
    """The decoder's output over time, and where and at which frequencies the commands differ."""
    delays, move, rest = _output_by_delay(pairs, decoder, bands, space)
    tested = [(instruction, delays[-1] + EPOCH)]
    course = Panel("After the command", delays + EPOCH / 2, {"rest": rest, "move": move}, tested)
    hertz = frequencies(space)[frequencies(space) < min(space.passband[1], space.ceiling)]
    late = [pair.from_delay(instruction) for pair in pairs]
    by_frequency = Contrasts.of(late, frequencies(space), {str(f): (f, f + 1) for f in hertz}).robust
    decoded = [(min(low for low, _ in bands.values()), max(high for _, high in bands.values()))]
    lines = {"move minus rest": mean_and_error(by_frequency[:, channel])}
    change = np.where(decoder.contrasts.robust.any(axis=0), decoder.contrasts.robust.mean(axis=0), np.nan)
    first = f" The first {_PAIRS_DRAWN} pairs are drawn." * (len(pairs) > _PAIRS_DRAWN)
    return [
        Plot(
            "output",
            "the output of a decoder that never saw the pair which it scores, averaged over half a command. The "
            "commands to move are shaded, and a patient who follows them drives the line up there. The blocks are "
            f"drawn end to end.{first}",
            [_output_over_time(pairs[:_PAIRS_DRAWN], decoder, bands, space)],
            "Time (s)",
            "Towards move",
        ),
        Plot(
            "course",
            "the mean output and its standard error. Only the shaded time was tested.",
            [course],
            "Time after the command (s)",
            "Towards move",
        ),
        Plot(
            "spectrum",
            "the difference at the clearest channel. The decoder reads the shaded frequencies.",
            [Panel(f"At {space.channels[channel]}", hertz, lines, decoded)],
            "Frequency (Hz)",
            "Move minus rest (dB)",
        ),
        ScalpMaps(
            "bands",
            "power during move minus that during rest. Moving a hand, or imagining it, usually lowers the power at "
            "8-30 Hz near C3 or C4. Muscle raises it at the rim of the cap.",
            dict(zip(bands, change.T, strict=True)),
            "dB",
        ),
    ]


def _output_by_delay(
    pairs: Sequence[Pair], decoder: Decoder, bands: Mapping[str, Span], space: Space
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The delays that most pairs have, and there the (mean and error, delays) output for move and for rest."""
    delays = np.concatenate([pair.move.delays for pair in pairs])
    values, counts = np.unique(delays, return_counts=True)
    common = values[counts > counts.max() / 2]
    courses = []
    for trials in ([pair.move for pair in pairs], [pair.rest for pair in pairs]):
        powers = (band_power(trial, frequencies(space), bands) for trial in trials)
        output = np.concatenate([decoder.output(index, power) for index, power in enumerate(powers)])
        courses.append(np.hstack([mean_and_error(output[delays == delay, None]) for delay in common]))
    return common, courses[0], courses[1]


def _output_over_time(
    pairs: Sequence[Pair], decoder: Decoder, bands: Mapping[str, Span], space: Space
) -> Panel:
    from scipy.ndimage import uniform_filter1d

    times, outputs, shaded, now = [], [], [], 0.0
    for index, pair in enumerate(pairs):
        for trial in sorted((pair.move, pair.rest), key=lambda trial: trial.times[0]):
            length = STEP * len(trial.times) + EPOCH - STEP
            times.append(now + EPOCH / 2 + STEP * np.arange(len(trial.times)))
            outputs.append(decoder.output(index, band_power(trial, frequencies(space), bands)))
            if trial is pair.move:
                shaded.append((now, now + length))
            now += length
    output = uniform_filter1d(
        np.concatenate(outputs), 1 + int(np.median([len(part) for part in outputs])) // 4 * 2
    )
    return Panel("", np.concatenate(times), {"output": np.array([output, 0 * output])}, shaded)
