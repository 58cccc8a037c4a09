from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from eegaware.cleaning.filters import analytic_band
from eegaware.cleaning.recipe import Preprocess
from eegaware.extraction.store import Case
from eegaware.features.erp import ERP
from eegaware.features.shared.rebound import without_wave
from eegaware.files.output import OutputFolder
from eegaware.recordings.recording import Recording
from eegaware.report.parts.results import Tested as CaseResponses
from eegaware.report.responses import write_responses
from eegaware.report.sections.patient.responses import _remarks
from tests.features.test_erp import SPACE, cleaned, planted
from tests.markers.signals import chunk_of, entry_of, noise, space_of


def responses(feature, *runs):
    return feature.responses([entry_of(feature, chunks) for chunks in runs], runs[0][0].space, 0)


def detected(found):
    return [name for name, component in found.components.items() if component.detected]


def test_planted_components_are_detected_and_those_of_noise_are_not():
    chunk = planted()
    found = responses(ERP(band=None), [chunk])
    assert detected(found) == ["N1", "MMN"] and (found.standards, found.deviants) == (80, 20)
    assert found.components["MMN"].test.latency == pytest.approx(0.187, abs=0.02)
    noises = [replace(chunk, data=noise(SPACE, 104, seed)) for seed in range(20)]
    assert sum(bool(detected(responses(ERP(), [noise]))) for noise in noises) <= 3  # 1 is expected


def test_a_run_that_lacks_the_channel_does_not_halve_its_amplitude():
    chunk, first = planted(), np.arange(len(SPACE.channels))[:, None] == 0
    one = replace(chunk, data=np.where(first, chunk.data, noise(SPACE, 104, 1)))
    without = replace(chunk, data=noise(SPACE, 104, 2) * ~first)
    alone, both = (responses(ERP(), *runs).components["N1"] for runs in ([[one]], [[one], [without]]))
    at = both.test.channel, both.test.latency
    assert at == (0, pytest.approx(alone.test.latency, abs=0.02))
    assert both.waves == pytest.approx(alone.waves, abs=1e-4)
    assert both.test.amplitude == pytest.approx(alone.test.amplitude, rel=0.25)


def test_the_correction_over_components_is_holms():
    from statsmodels.stats.multitest import multipletests

    chunk = planted()
    found = responses(ERP(), [replace(chunk, data=chunk.data + noise(SPACE, 104, 1))]).components.values()
    assert [component.p_holm for component in found] == pytest.approx(
        multipletests([component.test.p for component in found], method="holm")[1]
    )


def test_what_cannot_be_tested_is_said_so(tmp_path):
    chunk = planted()
    late = chunk.data.copy()
    late[:, np.arange(late.shape[1]) % 100 == 55] = 1e-3
    found = [
        responses(ERP(epoch=(-0.1, 0.28), mmn=(0.1, 0.25), segment=0.28), [chunk]),
        responses(ERP(band=None, keep_share=0), [replace(chunk, data=late)]),
    ]
    assert [list(outcome.components) for outcome in found] == [["N1", "MMN"], []]
    tested = [
        CaseResponses(Case(name, "", "", ()), outcome, True)
        for name, outcome in zip("ab", found, strict=True)
    ]
    html = write_responses(OutputFolder(tmp_path), tested, [], [], [], False).read_text()
    assert html.count(">not tested") == 4 and "1 of 1 tested case" in html
    assert (
        pd.read_csv(tmp_path / "tables" / "responses.csv")["p"].notna().tolist() == [True] * 2 + [False] * 4
    )


def test_a_real_adult_has_a_p3(shared_data):
    recordings = [Recording(path, "a", task="oddball") for path in sorted(shared_data.glob("oddball/*.csv"))]
    found = responses(ERP(standard=1, deviant=2), *cleaned(recordings, Preprocess(reference="none")))
    p3 = found.components["P3"]
    assert p3.detected and found.channels[p3.test.channel] in ("TP9", "TP10")
    assert p3.test.latency == pytest.approx(0.39, abs=0.03)


def with_waves(chunk, samples, latency, width, microvolts):
    time = np.arange(chunk.data.shape[1]) / 100
    waves = np.exp(-0.5 * ((time - np.asarray(samples)[:, None] / 100 - latency) / width) ** 2).sum(axis=0)
    return replace(chunk, data=(chunk.data + 1e-6 * microvolts * waves).astype(np.float32))


@pytest.mark.parametrize("drifts", [True, False])
def test_the_n1_is_not_tested_in_discharges_that_keep_step_with_the_tones(drifts):
    background = replace(planted(), data=noise(SPACE, 104))
    for seed in range(5):
        jitter = np.random.default_rng(seed).normal(0, 3, 104)
        beats = 100 * np.arange(104) + (np.cumsum(jitter) if drifts else jitter)
        found = responses(ERP(), [with_waves(background, beats, 0.12, 0.025, -40)])
        assert "periodic" in found.untested["N1"] and list(found.components) == ["MMN", "P3"]


def test_five_targets_are_enough_for_a_late_p3():
    chunk = planted(tones=25)
    targets = [sample for sample, code in chunk.events if code == "deviant"]
    p3 = responses(ERP(), [with_waves(replace(chunk, data=noise(SPACE, 29)), targets, 0.64, 0.06, 20)])
    assert p3.deviants == 5 and p3.components["P3"].detected and not p3.components["P3"].doubt


def test_the_flank_of_a_later_wave_is_marked():
    chunk = replace(planted(), data=noise(SPACE, 104))
    late = with_waves(chunk, [sample for sample, _ in chunk.events], 0.22, 0.04, -12)
    n1 = responses(ERP(), [late]).components["N1"]
    assert n1.detected and n1.details["at_edge"] and "edge of its window" in n1.doubt


def test_three_electrodes_keep_their_reference_and_need_no_task(tmp_path):
    import edfio

    from eegaware.cli.main import main

    chunk = planted(tones=40)
    targets = [sample for sample, code in chunk.events if code == "deviant"]
    data = (
        1e6
        * with_waves(
            replace(chunk, data=noise(SPACE, 44) + noise(SPACE, 44, 1)[0]), targets, 0.55, 0.06, 30
        ).data
    )
    signals = [
        edfio.EdfSignal(data[k], 100, label=SPACE.channels[k], physical_dimension="uV") for k in range(3)
    ]
    marks = [edfio.EdfAnnotation(sample / 100, None, code) for sample, code in chunk.events]
    edfio.Edf(signals, annotations=marks).write(tmp_path / "child.edf")
    places = [f"output_dir={tmp_path / 'out'}", f"cache_dir={tmp_path / 'cache'}", "compute.workers=1"]
    main(["analyze", f"data.path={tmp_path / 'child.edf'}", "features=[erp]", *places])
    p3 = pd.read_csv(tmp_path / "out" / "tables" / "responses.csv", index_col="component").loc["P3"]
    assert p3["deviants"] == 8 and p3["detected"] and p3["amplitude"] > 10


def deviants_evoke(*waves, field=(1, 1, 1, 1)):
    """Test faint noise in which each deviant evokes ``waves`` of (latency, width, uV), with this field."""
    space = space_of(("Fz", "Cz", "Pz", "Oz"))
    events = planted().events
    chunk = chunk_of(space, np.zeros((4, 10400)), events=events)
    for wave in waves:
        chunk = with_waves(chunk, [sample for sample, code in events if code == "deviant"], *wave)
    data = chunk.data * np.array(field)[:, None] + 0.2 * noise(space, 104)
    return responses(ERP(), [replace(chunk, data=data.astype(np.float32))])


@pytest.mark.parametrize("field", [(1, 1, 1, 1), (1, 0.8, -0.3, -1.5)], ids=["rebound", "mirror"])
@pytest.mark.parametrize(
    ("wave", "name", "other"),
    [((0.18, 0.03, -10), "MMN", "P3"), ((0.25, 0.03, -10), "MMN", "P3"), ((0.35, 0.06, 10), "P3", "MMN")],
)
def test_one_wave_is_one_component(wave, name, other, field):
    found = deviants_evoke(wave, field=field)
    assert detected(found) == [name]
    assert f"mirror image of the {name}" in _remarks(found)[other]


def test_a_small_p3_is_found_after_a_large_mmn():
    found = deviants_evoke((0.18, 0.03, -10), (0.4, 0.06, 3))
    assert detected(found) == ["MMN", "P3"]
    assert found.components["P3"].test.latency == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize("high_pass", [0, 0.5, 1])
def test_a_wave_is_removed_with_its_rebound(high_pass):
    signal, span = np.zeros(2000), (np.arange(100) >= 20) & (np.arange(100) < 45)
    signal[1020:1045] = np.random.default_rng(0).normal(1, 1, 25)
    epoch = analytic_band(signal, 100, high_pass, 50).real[1000:1100]
    assert not high_pass or epoch[~span].min() < -0.1
    assert without_wave(epoch, span, 100, high_pass) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("latency", "microvolts"), [(0.8, -40), (0.12, -12)], ids=["between epochs", "small"]
)
def test_the_n1_is_not_tested_in_discharges_that_are_easily_missed(latency, microvolts):
    background = replace(planted(), data=noise(SPACE, 104))
    beats = np.array([sample for sample, _ in background.events]) + np.random.default_rng(0).normal(0, 3, 100)
    found = responses(ERP(), [with_waves(background, beats, latency, 0.025, microvolts)])
    assert "periodic" in found.untested["N1"]


def test_an_n1_whose_latency_varies_a_little_is_tested_under_regular_tones():
    background = replace(planted(), data=noise(SPACE, 104))
    onsets = np.array([sample for sample, _ in background.events]) + np.random.default_rng(0).normal(
        0, 1, 100
    )
    assert "N1" in detected(responses(ERP(), [with_waves(background, onsets, 0.1, 0.02, -10)]))
