from dataclasses import replace

import numpy as np
import pytest

from eegaware.errors import InputError
from eegaware.features.base import Example
from eegaware.features.metastates import Metastates
from eegaware.features.shared.sampling import equal_sample
from eegaware.states import AmplitudeCorrelation, activation_measures, follow_states
from tests.states.cases import chunk_of, entry_of, named, space_of
from tests.states.planted import SFREQ, alpha, best_matches, planted_patterns, switching

SPACE, FEATURE = space_of(), Metastates(runs=10)
DWELL = ("metastates_dwell_time", "alpha")


@pytest.fixture(scope="module")
def examples():
    return [
        Example(f"s{seed}", label, [entry_of(FEATURE, chunk_of(switching(seed, 30, dwell)[0], SPACE))])
        for seed, (label, dwell) in enumerate([("UWS", 2.0), ("MCS", 0.4)] * 3)
    ]


@pytest.fixture(scope="module")
def state(examples):
    return FEATURE.fit(examples, SPACE, 0)


def test_planted_states_and_dwell_times_are_recovered_in_new_cases(state):
    assert len(state["patterns_alpha_0_0"]) == 3
    assert best_matches(planted_patterns(), state["patterns_alpha_0_0"]).min() > 0.9
    slow, fast = (entry_of(FEATURE, chunk_of(switching(9, 30, dwell)[0], SPACE)) for dwell in (2.0, 0.4))
    assert named(FEATURE, SPACE, [slow], state)[DWELL] > 1.3 * named(FEATURE, SPACE, [fast], state)[DWELL]


def test_windows_and_case_are_the_measures_of_their_samples(state):
    feature, data = replace(FEATURE, leap_size=True), switching(9, 20)[0]
    values = feature.transform([entry_of(feature, chunk_of(data, SPACE))], SPACE, [state])[0]
    iac, patterns = AmplitudeCorrelation.of(alpha(data)), state["patterns_alpha_0_0"]
    assert values.windows.shape == (7, 7)
    third = activation_measures(follow_states(iac.part(500, 1000), patterns), SFREQ)
    assert values.windows[2] == pytest.approx(list(third.values()))
    whole = activation_measures(follow_states(iac, patterns), SFREQ) | {
        "complexity": values.windows[:, 1].mean()
    }
    assert values.case == pytest.approx(list(whole.values()))


@pytest.mark.parametrize(
    ("block", "rejected", "seconds", "runs"),
    [(60, (), 20, 1), (60, (3,), 20, 2), (60, (2, 3), 17.5, 2), (10, (), 20, 2)],
)
def test_runs_end_at_rejected_windows_and_each_sample_counts_once(state, block, rejected, seconds, runs):
    feature = replace(FEATURE, block=block)
    one_state = {**state, "patterns_alpha_0_0": planted_patterns()[:1]}
    entry = entry_of(feature, chunk_of(switching(9, 20)[0], SPACE, rejected=rejected))
    assert named(feature, SPACE, [entry], one_state)[DWELL] == pytest.approx(seconds / runs)


def test_no_switch_is_counted_across_a_break(state):
    first, second = switching(8, 10)[0], switching(9, 10)[0]
    apart = [entry_of(FEATURE, chunk_of(data, SPACE)) for data in (first, second)]
    joined = entry_of(FEATURE, chunk_of(first, SPACE), chunk_of(second, SPACE, onset=10))
    assert named(FEATURE, SPACE, [joined], state) == named(FEATURE, SPACE, apart, state)
    runs = sum(10 / named(FEATURE, SPACE, [entry], state)[DWELL] for entry in apart)
    assert named(FEATURE, SPACE, [joined], state)[DWELL] == pytest.approx(20 / runs)


def test_a_folds_values_do_not_depend_on_the_other_folds(examples, state):
    other = FEATURE.fit(examples[2:], SPACE, 1)
    together = FEATURE.transform(examples[0].entries, SPACE, [other, state])
    assert np.array_equal(
        together[1].windows, FEATURE.transform(examples[0].entries, SPACE, [state])[0].windows
    )


def test_pooled_states_ignore_labels_and_order(examples, state):
    again = FEATURE.fit([example._replace(label="") for example in reversed(examples)], SPACE, 0)
    assert not FEATURE.reads_labels()
    assert all(np.array_equal(again[name], state[name]) for name in state)


def test_per_class_scores_every_case_against_each_class(examples):
    feature = replace(FEATURE, states="per_class", cross_fits=1)
    found = named(feature, SPACE, examples[0].entries, feature.fit(examples, SPACE, 0))
    assert len(found) == 12
    for label in ("UWS", "MCS"):
        alone = FEATURE.fit([example for example in examples if example.label == label], SPACE, 0)
        wanted = named(FEATURE, SPACE, examples[0].entries, alone)[DWELL]
        assert found[f"metastates_dwell_time ({label} states)", "alpha"] == wanted


def test_per_class_scores_a_training_case_against_states_that_its_subject_did_not_form(examples):
    feature = replace(FEATURE, states="per_class")

    def values(
        seed,
    ):  # of the first case and of a bystander, when the first subject's other visit has this seed
        visit = Example("s0", "UWS", [entry_of(feature, chunk_of(switching(seed, 30)[0], SPACE))])
        state = feature.fit([*examples, visit], SPACE, 0)
        return [named(feature, SPACE, examples[index].entries, state) for index in (0, 2)]

    first, second = values(20), values(21)
    assert first[0] == second[0]
    assert first[1] != second[1]


def test_a_new_case_gets_the_mean_over_the_cross_fits(examples):
    feature = replace(FEATURE, cross_fits=2)
    state, entries = feature.fit(examples[1:], SPACE, 0), examples[0].entries
    singles = [{"sets": [""], "patterns_alpha_0_0": state[f"patterns_alpha_{part}_0"]} for part in (0, 1)]
    wanted = np.mean([values.windows for values in FEATURE.transform(entries, SPACE, singles)], axis=0)
    assert np.allclose(feature.transform(entries, SPACE, [state])[0].windows, wanted)


def test_the_unit_does_not_matter(state):
    data = switching(9, 10)[0]
    volts, microvolts = (entry_of(FEATURE, chunk_of(data * np.float32(unit), SPACE)) for unit in (1e-5, 10))
    assert named(FEATURE, SPACE, [volts], state) == pytest.approx(
        named(FEATURE, SPACE, [microvolts], state), 1e-3
    )


def test_every_subject_gives_the_same_number_of_rows():
    sizes = {"long": [900, 100], "usual": [40], "also": [45], "short": [3], "empty": [0]}
    examples = [Example(s, "", [{"x": np.full(size, s)}]) for s, lengths in sizes.items() for size in lengths]
    for most, share in ((100, 25), (1000, 42), (2, 1)):
        drawn = np.concatenate([entry["x"][rows] for entry, rows in equal_sample(examples, "x", most, 0)])
        assert np.unique(drawn, return_counts=True)[1].tolist() == [share] * 4
    rows = [np.concatenate([r for _, r in equal_sample(examples, "x", 100, seed)]) for seed in (0, 0, 1)]
    assert np.array_equal(rows[0], rows[1]) and not np.array_equal(rows[0], rows[2])


def test_the_entry_stays_near_the_size_of_the_signal():
    data = switching(0, 10, channels=64)[0]
    entry = entry_of(FEATURE, chunk_of(data, space_of([f"E{i}" for i in range(64)])))
    assert sum(array.nbytes for array in entry.values()) < 1.3 * data.nbytes


def test_four_channels_and_a_single_window():
    space = space_of(["TP9", "AF7", "AF8", "TP10"], {"delta": (1, 4), "gamma": (30, 45)})
    entry = entry_of(FEATURE, chunk_of(switching(0, 5, channels=4)[0], space))
    values = FEATURE.transform([entry], space, [FEATURE.fit([Example("a", "", [entry])], space, 0)])[0]
    assert values.windows.shape == (1, 12)
    assert np.isfinite(values.case).all() and np.allclose(values.case, values.windows[0])


def test_describe(examples, state):
    pooled, per_group, transitions = FEATURE.describe(examples, SPACE, state, 0)
    shares = [int(name.split("(")[1].rstrip("%)")) for name in pooled.panels]
    assert shares == sorted(shares, reverse=True) and sum(shares) == pytest.approx(100, abs=2)
    assert (
        best_matches(planted_patterns(), [m[np.triu_indices(12, 1)] for m in pooled.panels.values()]).min()
        > 0.9
    )
    assert [name.split(":")[0] for name in per_group.panels] == ["UWS"] * 3 + ["MCS"] * 3
    assert list(transitions.panels) == ["UWS", "MCS"]
    for matrix in transitions.panels.values():
        assert np.allclose(matrix.sum(axis=1), 1) and np.trace(matrix) == 0


def test_refusals():
    with pytest.raises(InputError, match="3 channels"):
        FEATURE.validate(space_of(["C3", "C4"]))
    space = space_of(bands={"delta": (1, 4)}, window=30, step=30)
    entry = entry_of(FEATURE, chunk_of(switching(0, 0.3)[0], space))
    with pytest.raises(InputError, match="delta band"):
        FEATURE.fit([Example("a", "", [entry])], space, 0)
    with pytest.raises(InputError, match="graph_size"):
        Metastates(graph_size=10**6)
