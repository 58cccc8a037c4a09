from dataclasses import dataclass, replace
from importlib.resources import files

import numpy as np
import pytest
import yaml

from eegaware.errors import InputError
from eegaware.extraction.store import signature
from eegaware.features import summaries
from eegaware.features.base import Example, Feature
from eegaware.features.connectivity import AEC, FuzzSCCM
from eegaware.features.network import Network
from eegaware.features.nmf_states import NMFStates
from eegaware.features.swc import SWC
from eegaware.settings.parsing import instantiate, targeted
from tests.states.cases import CAP, chunk_of, entry_of, named, space_of
from tests.states.planted import ALPHA, best_matches, noisy_networks, sparse_patterns, visits

SPACE = space_of()
PATTERNS = sparse_patterns(np.random.default_rng(0), 3, 132)


def stored(values, slots=None, **more):
    slots = np.arange(len(values)) if slots is None else np.array(slots)
    return {"values": np.float32(values), "onset": 7 + 2.5 * slots, **more}


@pytest.mark.parametrize("name", ["metastates", "nmf_states", "network", "swc"])
def test_the_yaml_lists_the_defaults_and_a_saved_feature_loads(name):
    values = yaml.safe_load((files("eegaware.conf") / "features" / f"{name}.yaml").read_text())[name]
    feature = instantiate(Feature, values, name)
    assert values == targeted(type(feature)())
    assert {instantiate(Feature, targeted(feature), name)} == {feature}


def test_the_measures_entry_is_shared():
    assert NMFStates().sources()[0] == Network().sources()[0] == FuzzSCCM()
    assert SWC(bands=("alpha",), options={"orthogonalize": True}).sources() == (AEC(("alpha",), True),)
    keys = [signature(Network(measure, surrogates="long").sources()[2]) for measure in ("ccm", "sccm")]
    assert keys[0] != keys[1]


@dataclass(frozen=True)
class Holder(Feature):
    held: object


def test_a_nested_features_version_is_part_of_the_key(monkeypatch):
    inner = FuzzSCCM()
    holders = [Network(surrogates="long").sources()[2], Holder({"a": (inner,)}), Holder(Holder(inner))]
    before = [signature(holder) for holder in holders]
    monkeypatch.setattr(FuzzSCCM, "version", FuzzSCCM.version + 1)
    assert all(signature(holder) != old for holder, old in zip(holders, before, strict=True))
    assert signature(AEC()) == {**targeted(AEC()), "version": AEC.version}


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: SWC(options={"lag": 2}), "swc.options.lag: no such setting"),
        (lambda: Network("aec", surrogates="long"), "cross map"),
        (lambda: Network(cost=10), "share of edges"),
        (lambda: NMFStates(min_components=15), "max_components=14"),
        (lambda: NMFStates(min_components=14).validate(space_of(CAP[:4])), "only 12 channel pairs"),
        (lambda: Network(surrogates="short").validate(space_of(window=80)), "fewer surrogates"),
        (lambda: SWC().validate(space_of(CAP[:2])), "3 channels"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


@pytest.mark.parametrize("at_once", [2**22, 150])
def test_swc_correlates_only_consecutive_windows(monkeypatch, at_once):
    monkeypatch.setattr(summaries, "_VALUES_AT_ONCE", at_once)
    values = np.random.default_rng(0).random((9, 66))
    entries = [stored(values[:7], [0, 1, 2, 3, 5, 6, 7], opens=np.arange(7) == 6), stored(values[7:], [8, 9])]
    wanted = np.diag(np.corrcoef(values), 1)[[0, 1, 2, 4, 7]]
    assert list(named(SWC(), SPACE, entries).values()) == pytest.approx(
        [wanted.mean(), wanted.std(ddof=1)], 1e-5
    )


def test_swc_of_a_single_window_is_refused():
    with pytest.raises(InputError, match="two usable windows in a row"):
        named(SWC(), SPACE, [stored(np.ones((1, 66)))])


def test_nmf_states_recovers_planted_states_and_describes_them():
    rng, feature = np.random.default_rng(1), NMFStates()
    examples = [
        Example(f"s{i}", label, [stored(noisy_networks(rng, PATTERNS, visits(rng, 40, 3, dwell)))])
        for i, (label, dwell) in enumerate([("UWS", 8), ("MCS", 2)] * 3)
    ]
    state = feature.fit(examples, SPACE, 0)
    assert len(state["components_alpha"]) == 3
    maps, transitions, degrees, samples, sizes = feature.describe(examples, SPACE, state, 0)
    bic, fit = (sizes.panels[name]["alpha"] for name in ("BIC above its lowest", "Match with the networks"))
    assert bic[3] == 0 < bic[2] and fit[3] > fit[2] + 0.1
    changes = list(samples.panels.values())[-1]
    assert changes["MCS"].mean() > changes["UWS"].mean() and len(changes["MCS"]) == 3
    assert [panel.sum() for panel in degrees.panels.values()] == [13] * 4
    assert maps.directed
    assert best_matches(PATTERNS, [m[~np.eye(12, dtype=bool)] for m in maps.panels.values()]).min() > 0.9
    assert (np.diag(transitions.panels["UWS"]) > np.diag(transitions.panels["MCS"])).all()
    assert np.allclose(transitions.panels["UWS"].sum(axis=1), 1)


def test_nmf_transitions_stop_at_a_rejected_window():
    entry = stored(PATTERNS[[0, 0, 1, 2, 2]], [0, 1, 2, 4, 5])
    found = named(NMFStates(), SPACE, [entry], {"components_alpha": PATTERNS})
    assert {key[0]: value for key, value in found.items() if value} == {
        "nmf_occurrence_1": 0.4,
        "nmf_occurrence_2": 0.2,
        "nmf_occurrence_3": 0.4,
        "nmf_transition_1_to_1": 0.5,
        "nmf_transition_1_to_2": 0.5,
        "nmf_transition_3_to_3": 1,
    }


def test_network_indices_by_hand():
    space = space_of(["F3", "F4", "P3", "P4"], {"delta": (1, 4), "alpha": ALPHA})
    networks = np.full((2, 2, 4, 4), 0.1)
    networks[:, 1, 0, 2] = networks[:, 1, 2, 0] = 0.9  # alpha: F3 <-> P3
    networks[:, 0, 0, 1] = networks[0, 0, 1, 0] = networks[1, 0, 0, 2] = (
        0.9  # delta: F3 <-> F4, then F3 -> F4, P3
    )
    power = np.tile([[1, 1, 1, 1], [1, 3, 1, 3]], (2, 1, 1))
    entry, feature = (
        stored(networks[..., ~np.eye(4, dtype=bool)].reshape(2, -1), power=power),
        Network(cost=1 / 6),
    )
    found = named(feature, space, [entry])
    assert [found["network_degree", "delta", channel] for channel in space.channels] == [2, 1.5, 0.5, 0]
    wanted = {"lr": [0.25, 1], "ap": [0.75, 0], "psd_asymmetry": [0, 0.5]}
    assert {index: [found[f"network_{index}", band] for band in space.bands] for index in wanted} == wanted
    assert found["network_relative_lr",] == 4
    assert feature.transform([entry], space, [{}])[0].windows[:, -1].tolist() == [4, 2]


def test_psd_asymmetry_is_of_band_power_in_any_unit():
    space, feature = space_of(["F3", "F4", "P3", "P4"]), Network("aec")
    data = np.float32(np.sin(2 * np.pi * np.arange(1000) / 10 + np.arange(4)[:, None]) * [[2], [1], [2], [1]])
    for unit in (1, 1e-6):
        found = named(feature, space, [entry_of(feature, chunk_of(data * unit, space))])
        assert found["network_aec_psd_asymmetry", "alpha"] == pytest.approx(3 / 5, abs=0.01)


def test_channels_of_unknown_place_give_degrees_only(caplog):
    space = space_of(["a", "b", "c", "d"])
    Network().validate(space)
    assert "no LR" in caplog.text and "no AP" in caplog.text
    assert len(named(Network(), space, [stored(np.ones((1, 12)))])) == 4


def test_pruning_keeps_a_real_edge_and_about_one_in_twenty_others():
    feature, kept = Network(cost=0.99, surrogates="long", surrogate_count=30), []
    for seed in range(4):
        data = np.random.default_rng(seed).standard_normal((12, 3000), np.float32)
        data[1] = data[0] + 0.3 * data[1]
        entry = entry_of(feature, chunk_of(data, SPACE))
        assert entry["scored"].tolist() == [0, 5, 10, 15, 20, 25]
        real = feature.sources()[2].p_values([entry], SPACE, 1000) < 0.05
        assert real[0] and real[11]
        kept.append(np.delete(real, [0, 11]).mean())
    assert 0.02 < np.mean(kept) < 0.09
    pruned, whole = (named(f, SPACE, [entry]) for f in (feature, replace(feature, surrogates=None)))
    ends = [sum(found["network_degree", "alpha", channel] for channel in CAP) for found in (pruned, whole)]
    assert ends[0] <= 2 * real.sum() < ends[1] / 4
