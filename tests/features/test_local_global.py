from dataclasses import replace

import numpy as np
import pytest

from eegaware.cleaning.filters import analytic_band
from eegaware.errors import InputError
from eegaware.features.base import Column
from eegaware.features.local_global import LocalGlobal
from eegaware.simulate.local_global import evoked_courses, series_sequence
from tests.markers.signals import chunk_of, entry_of, noise, space_of, values_of

SPACE = space_of(("Fz", "Cz", "Pz"))
EVENTS = series_sequence(np.random.default_rng(0))[:220]
SECONDS = round(EVENTS[-1][0]) + 5
_, LOCAL, GLOBAL, CNV = evoked_courses(EVENTS, SECONDS, 100)


def session(microvolts, seed=0, noise_share=1.0):
    events = tuple((round(100 * time), code) for time, code in EVENTS)
    return chunk_of(SPACE, 1e-6 * microvolts + noise_share * noise(SPACE, SECONDS, seed), events=events)


def responses(chunk, **settings):
    feature = LocalGlobal(**settings)
    return feature.responses([entry_of(feature, [chunk])], SPACE, 0, 199)


def detected(chunk):
    return [name for name, component in responses(chunk).components.items() if component.detected]


@pytest.mark.parametrize(
    ("course", "name"),
    [(-8 * LOCAL, "local"), (8 * GLOBAL, "global"), (-8 * CNV, "CNV")],
    ids=["L", "G", "C"],
)
def test_each_effect_is_detected_alone(course, name):
    assert detected(session(course)) == [name]


def test_a_late_local_response_that_is_larger_where_it_is_rare_is_not_global():
    rare = evoked_courses([event for event in EVENTS if event[1] == "LDGD"], SECONDS, 100)[1]
    assert not any("global" in detected(session(-20 * np.roll(LOCAL + rare, 30), seed)) for seed in range(5))


def test_the_rebound_of_a_local_response_is_no_cnv():
    filtered = analytic_band(80 * LOCAL.clip(0), 100, 0.5, 50).real
    chunk, space = session(filtered), replace(SPACE, passband=(0.5, 45.0))
    found = LocalGlobal().responses([entry_of(LocalGlobal(), [chunk])], space, 0, 199).components
    assert found["local"].detected and not found["CNV"].detected
    assert "CNV" in detected(chunk)  # as it would be if the high-pass were not known


def test_decoding_peaks_where_each_effect_was_planted():
    (plot,) = responses(session(-8 * LOCAL + 8 * GLOBAL)).figures
    for panel, latency in zip(plot.panels, (760, 1100), strict=True):
        auc = panel.lines["AUC"][0]
        assert panel.x[auc.argmax()] == pytest.approx(latency, abs=80) and auc.max() > 0.9
        assert auc[panel.x < 600].mean() == pytest.approx(0.5, abs=0.04)


def test_the_eleven_markers_have_the_planted_values():
    values = values_of(LocalGlobal(), [session(-8 * LOCAL + 5 * GLOBAL, noise_share=0.01)])
    assert len(values) == 4 * 11
    expected = {"delta_mmn": -7.2, "delta_p3a": 4.2, "delta_p3b": 4.1, "cnv": 0, "p1": 0}
    assert {name: values[Column(f"{name}_mean_mean")] for name in expected} == pytest.approx(
        expected, abs=0.3
    )
    slope = values_of(LocalGlobal(), [session(-6.5 * CNV, noise_share=0.01)])[Column("cnv_mean_mean")]
    assert slope == pytest.approx(-10, rel=0.02)


def test_an_event_may_mark_the_last_tone():
    first = session(-8 * LOCAL)
    last = replace(first, events=tuple((sample + 60, code) for sample, code in first.events))
    assert values_of(LocalGlobal(marks="last"), [last]) == pytest.approx(values_of(LocalGlobal(), [first]))


def test_the_habituation_is_left_out():
    codes = [code for _, code in EVENTS]
    before_first_rare = codes.index("LDGD") + codes[110:].index("LSGD")
    found = responses(session(0 * LOCAL))
    assert (found.standards, found.deviants) == (180 - before_first_rare, 40)


def test_what_cannot_be_contrasted_is_explained():
    chunk = session(0 * LOCAL)
    assert "check the four codes" in responses(chunk, lsgd="LDGD", ldgd="LSGD").untested["global"]
    every_tone = tuple((sample + 15 * tone, code) for sample, code in chunk.events for tone in range(5))
    with pytest.raises(InputError, match="one tone of each series"):
        responses(replace(chunk, events=every_tone))
    with pytest.raises(InputError, match=r"1 \(lsgs\). Codes found: LSGS \(90x\)"):
        responses(chunk, lsgs=1)


def test_each_component_counts_its_own_trials():
    chunk, feature = session(0 * LOCAL), LocalGlobal()
    counts = feature.series([entry_of(feature, [chunk])], SPACE).counts
    found = {name: part.details for name, part in responses(chunk).components.items()}
    assert found["local"]["deviants"] == counts["LDGS"] + counts["LDGD"]
    assert found["global"]["deviants"] == counts["LSGD"] + counts["LDGD"] != found["local"]["deviants"]
    totals = {np.nansum([details["standards"], details["deviants"]]) for details in found.values()}
    assert totals == {sum(counts.values())}
