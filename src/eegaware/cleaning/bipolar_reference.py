"""``preprocess.reference=bipolar``: every file is opened as the longitudinal chains, whatever montage it holds."""

from dataclasses import replace

from eegaware.cleaning.steps import Preprocess
from eegaware.errors import check, listed
from eegaware.recordings.bipolar import Chains, bipolar_chains
from eegaware.recordings.channel_names import standard_order, standard_positions
from eegaware.recordings.electrode_caps import TEN_TWENTY
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording, Source


def open_for(recording: Recording, preprocess: Preprocess) -> Source:
    """Open a recording in the montage that ``preprocess`` cleans."""
    return open_recording(recording, _as_chains if preprocess.reference == "bipolar" else None)


def _as_chains(source: Source) -> Source:
    """The pairs are formed before any cleaning, so that single electrodes and a bipolar export fare alike."""
    chains = bipolar_chains(source.channels, source.positions)
    by_name = {"-".join(pair.sites): pair for pair in chains.pairs if pair.is_standard}
    check(
        by_name,
        f"its channels ({listed(source.channels, 6)}) give none of the 18 longitudinal pairs, such as Fp1-F7. "
        "Check their names (data.rename), or use another preprocess.reference.",
    )
    names = tuple(standard_order(by_name))
    chains = Chains(tuple(by_name[name] for name in names), "longitudinal")
    ends = {name: [source.channels[row] for row in by_name[name].rows] for name in names}
    unused = set(source.channels).difference(*ends.values())
    stand_ins = [f"{by_name[name].name} for {name}" for name in names if by_name[name].name != name]
    notes = [f"Nearby electrodes stand in for the chains' own: {listed(stand_ins, 4)}."] if stand_ins else []
    return replace(
        source,
        channels=names,
        positions=standard_positions(names),
        read=lambda start, stop: chains.derive(source.read(start, stop)),
        bipolar=True,
        cap=TEN_TWENTY,
        bad=tuple(name for name in names if not set(ends[name]).isdisjoint(source.bad)),
        derived_from=ends,
        dropped=source.dropped | dict.fromkeys(sorted(unused), "in none of the bipolar chains"),
        notes=(*source.notes, *notes),
    )
