from dataclasses import replace

import mne
import numpy as np
import pytest

import eegaware
from benchmarks.equipment import OTHER_EQUIPMENT, SHARED, SLOW, SUPPRESSED, USUAL, simulated
from eegaware.extraction.equipment import equipment_table
from eegaware.files.output import OutputFolder
from eegaware.report.parts.page import Page
from eegaware.report.sections.checks import add_equipment
from tests.runs import edited, train


def varying(*groups):
    rng = np.random.default_rng(0)
    table = equipment_table([simulated(group, rng) for group in groups for _ in range(6)])
    return [name for name in table if table[name][:6].mode()[0] != table[name][6:].mode()[0]]


@pytest.mark.parametrize(
    ("change", "column"),
    [
        ("format", "file_format"),
        ("three more channels", "channel_set"),
        ("average reference", "recorded_reference"),
        ("steps of 0.5 uV", "step_size"),
        ("high-pass at 1 Hz", "measured_high_pass"),
        ("low-pass at 35 Hz, order 4", "measured_low_pass"),
        ("notch", "measured_notch"),
    ],
)
def test_each_change_of_equipment_shows_in_its_own_column(change, column):
    assert varying(USUAL, OTHER_EQUIPMENT[change]) == [column]


@pytest.mark.parametrize("equipment", SHARED)
@pytest.mark.parametrize("brain", [SLOW, SUPPRESSED], ids=["slow", "low voltage"])
def test_slowing_is_not_taken_for_equipment(equipment, brain):
    assert varying(SHARED[equipment], replace(SHARED[equipment], **brain)) == []


def test_a_flat_recording_shows_no_filter():
    rng = np.random.default_rng(0)
    table = equipment_table([simulated(group, rng) for group in (USUAL, USUAL, replace(USUAL, step=1e9))])
    assert (table.filter(like="measured").nunique() == 1).all()


def test_a_class_that_came_through_another_headbox_is_flagged(tiny, cohort, tmp_path):
    def resaved(rows):
        rows = rows[rows["task"] == "rest"].reset_index(drop=True)
        rows["label"] = np.where(rows.index % 2, "UWS", "MCS")
        for index in rows.index[1::2]:
            raw = eegaware.read_recording(rows["path"][index]).filter(None, 30, verbose="error")
            ecg = mne.create_info(["ECG"], raw.info["sfreq"], "ecg")
            raw.add_channels([mne.io.RawArray(raw.get_data(0), ecg, verbose="error")], force_update_info=True)
            rows.loc[index, "path"] = str(tmp_path / f"{index}_raw.fif")
            raw.save(rows["path"][index], verbose="error")
        return rows

    table = edited(cohort, tmp_path, resaved)
    result = train(tmp_path / "run", *tiny, f"data.path={table}", "audit.confounds=true")
    assert {"file format", "set of channels", "low-pass filter"} <= {
        cause.partition(" (")[0] for cause in result.evidence.confounds
    }
    page = Page(OutputFolder(tmp_path / "page"), "", "", False)
    page.section("Confounds")
    add_equipment(page, result.cases, result.confounds)
    rows = [[cell.text for cell in row] for row in page.sections[0]["blocks"][0]["rows"]]
    assert ["file format", "fif", "6", "0"] in rows or ["file format", "fif", "0", "6"] in rows
