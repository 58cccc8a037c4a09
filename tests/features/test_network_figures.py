"""The lag scan as a feature, and the pictures of networks."""

from dataclasses import replace

import numpy as np
import pytest

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import InputError
from eegaware.features.base import Column, Example
from eegaware.features.network import Network
from eegaware.features.network.exhibits import mirrors
from eegaware.features.network.lags import Lags
from eegaware.features.network.sweep import THRESHOLDS, KSweep
from eegaware.files.output import OutputFolder
from eegaware.report.figures.scalp import Head
from eegaware.report.parts.page import Page
from eegaware.report.sections.exhibits import add_exhibit
from tests.connectivity import plain

SPACE = Space(("F3", "F4", "P3", "P4"), np.full((4, 3), np.nan), 100.0, {"wide": (4, 30)}, 400, 400)


def test_the_lag_scan_reports_a_planted_delay_and_only_unscanned_arrows_carry_the_caveat(tmp_path):
    x = plain.band_noise((4, 1200), (2, 40))
    x[2, 3:] = x[0, :-3] + 0.3 * x[2, 3:]
    feature, starts = Lags(max_lag=0.05), ([0, 400], [800])
    entries = [feature.extract(Chunk(SPACE, x.astype(np.float32), np.array(firsts))) for firsts in starts]
    values = feature.transform(entries, SPACE, [{}])[0].case
    found = dict(zip(feature.columns(SPACE, "case", {}), values, strict=True))
    pairs = [("wide", "F3", "P3"), ("wide", "P3", "F3")]
    assert [found[Column("lag_scan_ccm_lag", *pair)] for pair in pairs] == [30, -30]
    forward, backward = (found[Column("lag_scan_ccm_supported", *pair)] for pair in pairs)
    assert 0.8 < forward < 1 and backward == 0
    [arrows] = feature.describe([Example("s", "MCS", entries)], SPACE, {}, 0)
    assert arrows.panels["MCS"][0, 2] == 1
    for scanned in (True, False):
        page = Page(OutputFolder(tmp_path), "", "", False)
        page.section("Pictures", "")
        add_exhibit(page, 1, replace(arrows, scanned=scanned), Head.of(SPACE), ["MCS"])
        assert ("can point the wrong way" in page.write().read_text()) is not scanned


def test_a_scan_longer_than_the_windows_allow_is_refused_before_extraction():
    with pytest.raises(InputError, match="too short for lags"):
        Lags(max_lag=1).validate(SPACE)


def test_the_pictures_show_a_network_that_lies_on_the_left():
    edges = np.zeros((4, 4), np.float32)
    edges[0, 2] = 1
    entry = {"values": edges[~np.eye(4, dtype=bool)][None], "power": np.array([[[3.0, 1, 3, 1]]])}
    indices, degrees, sides = Network().describe([Example("s", "UWS", [entry])] * 2, SPACE, {}, 0)
    found = {title: groups["UWS"].tolist() for title, groups in indices.panels.items()}
    assert found == {"LR, wide": [1], "PSD asymmetry, wide": [0.5], "AP, wide": [0]}
    assert degrees.panels["UWS\nwide"].tolist() == [1, 0, 1, 0]
    assert sides.panels["UWS\nwide"].tolist() == [1, 1, 1, 1]


def test_the_sweep_gives_the_lr_that_the_network_has_at_each_k():
    chunk = Chunk(SPACE, plain.band_noise((4, 1200), (2, 40)).astype(np.float32), np.arange(3) * 400)
    swept = KSweep("wide", cost=0.4).extract(chunk)["values"]
    for at, k in enumerate(THRESHOLDS):
        network = Network(options={"k": k}, cost=0.4)
        entry = {name: array for source in network.sources() for name, array in source.extract(chunk).items()}
        lr = network.columns(SPACE, "window", {}).index(Column("network_lr", "wide"))
        assert swept[:, at] == pytest.approx(network.transform([entry], SPACE, [{}])[0].windows[:, lr])
    assert np.ptp(swept, axis=1).any()


def test_the_sweep_counts_a_subject_once_and_warns_against_choosing_k(tmp_path):
    cases = [("a", "UWS", 0.1), ("a", "UWS", 0.3), ("b", "UWS", 0.6), ("c", "MCS", 0.5)]
    examples = [Example(name, label, [{"values": np.full((2, 5), lr)}]) for name, label, lr in cases]
    samples, errors = KSweep("wide").describe(examples, SPACE, {}, 0)
    assert samples.panels["k = 0.7"]["UWS"] == pytest.approx([0.2, 0.6])
    [lines] = errors.panels.values()
    assert lines == {"UWS": pytest.approx(dict.fromkeys(THRESHOLDS, 50))}
    page = Page(OutputFolder(tmp_path), "", "", False)
    page.section("Pictures", "")
    add_exhibit(page, 1, errors, Head.of(SPACE), ["MCS", "UWS"])
    assert "only describes these subjects" in page.write().read_text()


def test_mirror_images_go_by_name_or_by_position():
    assert mirrors(replace(SPACE, channels=("F3-C3", "T7", "F4-C4", "P4"))).tolist() == [2, -1, 0, -1]
    regions = ("Crus1_L", "Crus2_L", "Crus1_R", "Crus2_R")
    at = np.array([[-0.03, -0.07, 0], [-0.03, -0.04, 0], [0.03, -0.07, 0], [0.03, -0.04, 0]])
    assert mirrors(replace(SPACE, channels=regions, positions=at)).tolist() == [2, 3, 0, 1]
    positions = np.array([[0.05, 0, 0.05], [0, 0, 0.1], [-0.052, 0, 0.05], [0.05, 0.06, 0]])
    space = replace(SPACE, channels=("E1", "E2", "E3", "E4"), positions=positions)
    assert mirrors(space).tolist() == [2, -1, 0, -1]
