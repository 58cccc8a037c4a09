"""Which of a file's signals are scalp EEG, and under which names."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eegaware.errors import check, listed
from eegaware.recordings.channel_names import (
    AUXILIARY,
    LabelMeaning,
    interpret,
    says_eeg,
    split_unit,
    standard_order,
    standard_positions,
)
from eegaware.recordings.electrode_caps import TEN_TWENTY, UNKNOWN, cap_of, is_banked
from eegaware.recordings.formats.contents import Contents, Trace
from eegaware.recordings.recording import Recording
from eegaware.recordings.relabelling import renamed

_VERTEX = ("vref", "vertex reference", "cz", "ref")
_EARS = ("A1", "A2", "M1", "M2")
_FEWEST_ON_A_CAP = 4
_NO_SIGNAL = ("ref", "reference", "ground", "cms", "drl")
_HEAD_RADIUS = 0.095
_SAMPLES_COMPARED = 4096


@dataclass
class Scalp:
    """Which of a file's traces are used as scalp EEG, and why the others are not.

    Traces go by their index.
    """

    traces: Sequence[Trace]
    """All of the file's traces, under the labels that the user gave them."""
    names: dict[int, str]
    reasons: dict[int, str]
    """Why each other trace is left out."""
    cap: str
    bipolar: bool = False
    notes: list[str] = field(default_factory=list)

    def drop(self, indices: Sequence[int], reason: str) -> None:
        for index in indices:
            del self.names[index]
            self.reasons[index] = reason


def find_scalp(contents: Contents, recording: Recording) -> Scalp:
    """Pick the scalp channels, in standard order. ``channels`` names them where the file's labels do not."""
    traces, given = contents.traces, recording.channels
    if given and [label for label in given if label in {t.label for t in traces}] == [
        t.label for t in traces
    ]:
        # The labels of an array are these names already. A lone signal is EEG under any name.
        traces, given = tuple(trace._replace(eeg=trace.eeg or len(traces) == 1) for trace in traces), None
    scalp = _choose_by_label(traces)
    if given and (
        scalp.cap != TEN_TWENTY or len(set(scalp.names.values())) < max(len(scalp.names), min(2, len(traces)))
    ):
        scalp = _choose_by_label(_relabelled(traces, scalp, given))
    elif given and [interpret(label).name for label in given] != [interpret(t.label).name for t in traces]:
        scalp.notes.append("The file names its own channels, so `channels` was not used.")
    if recording.rename:
        chosen, notes = renamed(scalp.traces, recording.rename)
        scalp = _choose_by_label(chosen)
        scalp.notes += notes
    _keep_one_rate(scalp, traces)
    _drop_repeats(scalp, contents)
    left_out = list(
        dict.fromkeys(f"{traces[index].label!r} ({why})" for index, why in sorted(scalp.reasons.items()))
    )
    check(
        scalp.names,
        "has 0 scalp EEG channels. Left out: "
        f"{', '.join(left_out[:8]) or 'nothing'}{', ...' * (len(left_out) > 8)}. If some are EEG, name them "
        "as in 'data.rename={X1:Fp1}', or name all "
        f"{len(traces)} signals in order in the cohort's `channels` column.",
    )
    index_of = {name: index for index, name in scalp.names.items()}
    scalp.names = {index_of[name]: name for name in standard_order(index_of)}
    if scalp.cap == UNKNOWN and any(interpret(name).kind == "numbered" for name in scalp.names.values()):
        scalp.notes.append(
            "The channel names are not those of a known cap, so they are used as they are, and signals other "
            "than EEG may be among them. The cohort's `channels` column can name them."
        )
    return scalp


def positions_of(scalp: Scalp, traces: Sequence[Trace]) -> np.ndarray:
    """Return the channels' positions in metres.

    A known cap gets its template's, so that all recordings agree, and any other the file's.
    """
    if scalp.cap != UNKNOWN:
        return standard_positions(list(scalp.names.values()))
    stored = [traces[index].position for index in scalp.names]
    positions = np.array(
        [np.full(3, np.nan) if position is None or not position.any() else position for position in stored]
    )
    radii = np.linalg.norm(positions, axis=1)
    if np.isfinite(radii).any() and not 0.05 < np.nanmedian(radii) < 0.15:
        radius = np.nanmedian(radii)  # in millimetres, in centimetres, or on a sphere of any size
        positions *= next(
            (unit for unit in (1e-3, 1e-2) if 0.07 < radius * unit < 0.13), _HEAD_RADIUS / radius
        )
    return positions


def _relabelled(traces: Sequence[Trace], scalp: Scalp, given: Sequence[str]) -> list[Trace]:
    """Return the traces under the ``given`` names, which are for all of them or for the scalp channels alone."""
    targets = range(len(traces)) if len(given) == len(traces) else sorted(scalp.names)
    check(
        len(given) == len(targets),
        f"has {len(traces)} signals, but `channels` names {len(given)}. Name each one, in the file's order.",
    )
    labels = dict(zip(targets, given, strict=True))
    return [
        trace._replace(label=labels.get(index, trace.label), eeg=trace.eeg or len(traces) == 1)
        for index, trace in enumerate(traces)
    ]


def _choose_by_label(traces: Sequence[Trace]) -> Scalp:
    """Choose the scalp channels, and recognise the cap, from the traces' labels and stated types."""
    readings = [interpret(trace.label) for trace in traces]
    typed = {
        i: "a trigger channel" if t.kind == "stim" else f"marked as {t.kind}"
        for i, t in enumerate(traces)
        if t.kind
    }
    untyped = {i: reading for i, reading in enumerate(readings) if i not in typed}
    cap = cap_of(
        [r.name for r in untyped.values() if r.kind in ("site", "pair", "numbered") or r.name in _EARS[:2]]
    )
    names = _on_sites(untyped) if cap == TEN_TWENTY else _on_other_cap(untyped, cap)
    unlisted = {
        i: split_unit(traces[i].label)[0].strip()
        for i, reading in untyped.items()
        if i not in names and _may_be_eeg(traces[i], reading, len(names))
    }
    # Beside a full cap, a few such channels are mostly eye, ear or sphenoidal leads on spare EEG inputs.
    typed_or_placed = sum(traces[i].eeg or _has_position(traces[i]) for i in unlisted)
    if unlisted and (len(names) < _FEWEST_ON_A_CAP or typed_or_placed >= len(names)):
        cap = cap if len(names) >= len(unlisted) else UNKNOWN
        names |= unlisted
        if cap == UNKNOWN:
            names |= {
                i: r.name for i, r in untyped.items() if r.kind == "numbered" and _declared_as_eeg(traces[i])
            }
    picked = {i: traces[i].label for i in untyped if traces[i].picked and i not in names}
    cap = cap if names or not picked else UNKNOWN
    names |= picked
    reasons = {i: typed.get(i) or _reason_left_out(r) for i, r in enumerate(readings) if i not in names}
    scalp = Scalp(traces, names, reasons, cap)
    if cap == TEN_TWENTY:
        _settle_derivation(scalp, readings)
    if spare := [name for i, name in unlisted.items() if i not in names and says_eeg(name)]:
        scalp.notes.append(
            f"Called EEG but at no known site, and left out: {listed(spare)}. data.rename can name or keep them."
        )
    return scalp


def _may_be_eeg(trace: Trace, reading: LabelMeaning, sites: int) -> bool:
    """Whether the file calls a trace EEG, and its label does not speak against that."""
    if reading.kind == "numbered":
        return sites == 1 and says_eeg(trace.label)
    if reading.name == AUXILIARY:  # X1 is a spare input, or an electrode of a cap with rows X, Y and Z
        return not sites and trace.label.startswith("X") and _has_position(trace)
    return reading.kind == "unknown" and reading.name.lower() not in _NO_SIGNAL and _declared_as_eeg(trace)


def _declared_as_eeg(trace: Trace) -> bool:
    """Whether the file takes a trace for EEG: by its type, by a position, or in its label."""
    return trace.eeg or trace.picked or _has_position(trace) or says_eeg(trace.label)


def _has_position(trace: Trace) -> bool:
    return bool(trace.position is not None and np.isfinite(trace.position).all() and trace.position.any())


def _reason_left_out(reading: LabelMeaning) -> str:
    reasons = {"ear": "an ear or mastoid electrode", "trigger": "a trigger channel", "other": reading.name}
    return reasons.get(reading.kind, "not a known scalp site")


def _on_sites(readings: dict[int, LabelMeaning]) -> dict[int, str]:
    return {index: reading.name for index, reading in readings.items() if reading.kind in ("site", "pair")}


def _on_other_cap(readings: dict[int, LabelMeaning], cap: str) -> dict[int, str]:
    """Return the names of those traces that are electrodes of an EGI, BioSemi or unknown cap."""
    if cap.startswith("EGI"):
        size = int(cap.split()[1])
        net = {f"E{number}" for number in range(1, size + 1)}
        return {
            index: name if name in net else "Cz"
            for index, (_, name, _) in readings.items()
            if name in net or name.lower() in (*_VERTEX, f"e{size + 1}")
        } | {index: name for index, name in _on_sites(readings).items() if "-" not in name}
    banks = (
        sum(kind == "numbered" and is_banked(name) and name[0] != "E" for kind, name, _ in readings.values())
        > 4
    )
    return {
        index: name
        for index, (kind, name, _) in readings.items()
        if (is_banked(name) if banks else kind in ("site", "numbered"))
    }


def _settle_derivation(scalp: Scalp, readings: Sequence[LabelMeaning]) -> None:
    """Decide whether the recording is referential or bipolar, and drop the channels of the other kind.

    Pairs that all end at one electrode are referential.
    """
    pairs = [index for index in scalp.names if readings[index].kind == "pair"]
    singles = [index for index in scalp.names if index not in pairs]
    ends = {scalp.names[index].split("-")[1] for index in pairs}
    if len(pairs) <= sum(readings[index].kind == "site" for index in singles):
        scalp.drop(pairs, "a bipolar pair among single electrodes")
        if len({readings[index].reference for index in singles} & set(_EARS)) > 1:
            scalp.notes.append(
                "The two sides are referred to different ears, which re-referencing cannot undo."
            )
    elif len(ends) == 1 and len(pairs) >= 4:
        reference = ends.pop()
        scalp.drop(
            [i for i in singles if readings[i].reference != reference.upper()], f"not referred to {reference}"
        )
        scalp.names = {index: name.split("-")[0] for index, name in scalp.names.items()}
        scalp.notes.append(f"All channels are referred to {reference}, and were read as single electrodes.")
    else:
        scalp.drop(
            [i for i in singles if readings[i].kind == "site"], "a single electrode among bipolar pairs"
        )
        scalp.bipolar = True


def _keep_one_rate(scalp: Scalp, traces: Sequence[Trace]) -> None:
    rates = Counter(traces[index].sfreq for index in scalp.names)
    usual = max(rates, key=lambda rate: (rates[rate], rate), default=0.0)
    for rate in rates.keys() - {usual}:
        others = [index for index in scalp.names if traces[index].sfreq == rate]
        scalp.drop(others, f"sampled at {rate:g} Hz, the other EEG at {usual:g} Hz")


def _drop_repeats(scalp: Scalp, contents: Contents) -> None:
    """Of channels with the same name, keep one if they agree or the rest are flat, and otherwise drop them
    all.
    """
    groups = defaultdict(list)
    for index, name in scalp.names.items():
        groups[frozenset(name.split("-"))].append(index)
    for group in (group for group in groups.values() if len(group) > 1):
        name = scalp.names[group[0]]
        total = round(contents.duration * contents.traces[group[0]].sfreq)
        start = max(0, (total - _SAMPLES_COMPARED) // 2)
        data = np.nan_to_num(contents.read(group, start, min(total, start + _SAMPLES_COMPARED)))
        live = np.flatnonzero(np.ptp(data, axis=1) > 0)
        if len(live) < 2 or np.abs(np.corrcoef(data[live])).min() > 0.999:
            kept = group[live[0] if len(live) else 0]
            scalp.drop([index for index in group if index != kept], f"a duplicate of {scalp.names[kept]}")
        else:
            scalp.drop(group, f"duplicate label: {len(group)} different signals are called {name}")
            scalp.notes.append(f"{len(group)} different signals are called {name}, so none of them is used.")
