import logging

import pytest

from eegaware.cohort.labels import canonical_label, clinical_order, merge_labels


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("UWS", ["VS", "VS/UWS", "uws", " UWS / VS ", "vs-uws", "VS - UWS", "Vegetative state", "UWS (VS)"]),
        ("healthy", ["HC", "Control", "HEALTHY", "healthy_control"]),
        ("MCS-", ["mcs-", "MCS -", "MCS\u2212", "MCS\u2013", "MCS minus", "MCS-minus"]),
        (
            "MCS-",
            ["MCS(-)", "MCS (-)", "MCS ( \u2013 )", "MCS[-]", "(MCS-)", "Minimally conscious state (-)"],
        ),
        ("MCS+", ["mcs+", "MCS +", "MCS_plus", "MCS(+)", "MCS [+]"]),
        ("MCS-/+", ["MCS-/+"]),
        ("MCS*", ["mcs*"]),
        ("MCS", ["mcs", "Minimally conscious state"]),
        ("eMCS", ["EMCS", "e-MCS", "emerged"]),
        ("ADHD", [" ADHD "]),
    ],
)
def test_synonyms(name, spellings):
    assert {canonical_label(text) for text in spellings} == {name}


def test_clinical_classes_come_first_and_in_order():
    order = ["coma", "UWS", "MCS-", "MCS", "MCS+", "MCS*", "eMCS", "healthy", "ADHD", "LIS"]
    assert clinical_order(order[::-1] * 2) == order


def test_case_merges_to_the_usual_spelling_and_is_logged(caplog):
    with caplog.at_level(logging.INFO):
        assert merge_labels(["adhd", "ADHD", "ADHD", "vs", ""], {}) == ["ADHD", "ADHD", "ADHD", "UWS", ""]
    assert "adhd -> ADHD" in caplog.text and "vs -> UWS" in caplog.text


def test_a_map_matches_every_spelling_and_names_unused_keys(caplog):
    label_map = {"MCS+": "mcs", "MCS-": "MCS", "vs": "", "MSC": "MCS"}
    assert merge_labels(["mcs +", "MCS minus", "eMCS", "UWS"], label_map) == ["MCS", "MCS", "eMCS", ""]
    assert "msc" in caplog.text


def test_a_map_finds_every_spelling_and_is_silent_without_labels(caplog):
    assert merge_labels(["awake", "Awake."], {"awake": "W"}) == ["W", "W"]
    assert merge_labels([""], {"MCS+": "MCS"}) == [""] and "no recording has" not in caplog.text
