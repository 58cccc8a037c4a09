"""What the papers' experiments must be, where that is more than that they run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eegaware
from eegaware.cleaning.chunks import Chunk
from eegaware.errors import InputError
from eegaware.extraction.dataset import find_cases
from eegaware.extraction.described import computable
from eegaware.features.base import Column
from eegaware.features.swc import SWC
from eegaware.report.analysis.evoked import rest_against_evoked
from eegaware.report.analysis.ranked import describe
from eegaware.simulate import write_cohort
from eegaware.training.saved.model import SavedModel
from eegaware.workflows import analyze
from tests.runs import configure, train
from tests.states.cases import space_of

ZHANG = (
    "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz FC5 FC1 FC2 FC6 CP5 CP1 CP2 CP6 Fpz POz Oz"
)


def space_with(names):
    bands = configure("experiment=zhang2025").inputs.bands
    return replace(space_of(), channels=tuple(names), positions=np.full((len(names), 3), np.nan), bands=bands)


def test_ge_and_lins_ccm_estimates_the_first_coordinate_at_any_dimension():
    features = configure("experiment=ge2023").inputs.features
    assert (features["ccm"].horizon, features["sccm"].horizon) == (-2, 0)
    assert configure("experiment=ge2023", "features.ccm.dimension=4").inputs.features["ccm"].horizon == -3
    assert configure("features=[ccm]").inputs.features["ccm"].horizon == 0


def test_zhang_has_102_features_on_the_papers_cap_and_makes_do_with_others():
    features, space = configure("experiment=zhang2025").inputs.features, space_with(ZHANG.split())
    columns = [column for feature in features.values() for column in feature.columns(space, "case", {})]
    assert len(set(columns)) == len(columns) == 102
    assert sum(column.band == "broadband" for column in columns) == 10
    erp, muse = features["erp"], space_with(["TP9", "AF7", "AF8", "TP10"])
    peaks = [column for column in columns if column.measure == "mmn_latency"]
    assert (erp.needs(peaks, space) == [np.array(space.channels) == c.channel for c in peaks]).all()
    assert {column.channel for column in erp.columns(muse, "case", {})} == {"frontal", "temporal", ""}
    assert not erp.notes(space) and "lacks F3" in erp.notes(muse)[0]


@pytest.mark.parametrize(
    ("overrides", "modelled", "described"),
    [
        ([], "wpli aec", "swc swc_wpli swc_pli"),
        (
            ["features.swc.bands=[alpha]", "features.swc_pli.measure=dwpli", "~features.swc_wpli"],
            "wpli aec",
            "swc swc_pli",
        ),
        (["features=[aec,swc]"], "aec", "swc"),
        (["features=[swc]"], "swc", ""),
        (["features.swc.statistics_only=false"], "wpli aec swc", "swc_wpli swc_pli"),
    ],
)
def test_raveendrans_swc_is_for_the_statistics_and_takes_overrides(overrides, modelled, described):
    config = configure("experiment=raveendran2025", *overrides)
    assert list(config.inputs.features) == list(config.model_values["features"]) == modelled.split()
    assert list(config.described) == described.split()


def test_statistics_only_is_true_or_false():
    with pytest.raises(InputError, match="true or false"):
        configure("+features.aec.statistics_only=maybe")


def test_swc_reaches_no_model_and_refuses_no_subject(tmp_path, monkeypatch):
    cohort = write_cohort(tmp_path, subjects=3, classes=("coma", "healthy"), channels=4, duration=31)
    table = pd.read_csv(cohort)
    table.assign(start=0, stop=[22, *[31] * 5]).to_csv(cohort, index=False)  # one window: no SWC
    overrides = [
        "experiment=raveendran2025",
        "preprocess=unfiltered",
        "model=logistic",
        "cv.folds=2",
        "explain=false",
    ]
    overrides += [
        f"data.path={cohort}",
        f"cache_dir={tmp_path / 'cache'}",
        "compute.workers=1",
        "audit.confounds=false",
    ]
    found = train(tmp_path / "run", *overrides)
    saved = SavedModel.load(tmp_path / "run")
    assert len(found.predictions.cases) == 6 and list(saved.features) == list(
        saved.about.config["features"]
    ) == [
        "wpli",
        "aec",
    ]

    written, config = [], configure(*overrides)
    monkeypatch.setattr(analyze, "write_analysis", lambda *arguments, **_: written.extend(arguments))
    analyze.write_statistics(tmp_path, found.dataset, config)
    _, cases, values, columns, *_, notes = written
    swc = np.array([column.measure.startswith("swc_") for column in columns])
    short = (cases["subject"] == table["subject"][0]).to_numpy()
    assert swc.sum() == 30 and (np.isnan(values) == np.outer(short, swc)).all()
    assert sum(f"lack subject {table['subject'][0]}" in note for note in notes) == 3
    for place in ([], [f"output_dir={tmp_path / 'export'}", "export.formats=[]"]):
        exported = eegaware.extract(*overrides, *place)
        np.testing.assert_array_equal(exported[exported.attrs["features"]], values)
    assert pd.read_csv(tmp_path / "export" / "swc" / "cases.csv")["subject"].tolist() == list(
        cases["subject"][~short]
    )
    usable, notes = computable(find_cases(config.inputs), {"swc": SWC(bands=("sigma",))})
    assert not usable and "sigma" in notes[0]


def test_two_features_with_the_same_columns_get_names_of_their_own(tiny, monkeypatch, tmp_path):
    second = "+features.plain={_target_:eegaware.features.connectivity.AEC,orthogonalize:true}"
    table, written = eegaware.extract(*tiny, second), []
    names = table.attrs["features"]
    assert table.columns.is_unique and names[len(names) // 2] == names[0].replace("aec", "aec (plain)")
    monkeypatch.setattr(analyze, "write_analysis", lambda *arguments, **_: written.extend(arguments))
    analyze.analyze(configure(*tiny, second, f"output_dir={tmp_path}"))
    assert [column.name for column in written[3]] == names


@pytest.mark.parametrize(
    ("overrides", "shifts"),
    [([], "short"), (["features.network.surrogates=null"], None), (["~features.network"], "short")],
)
def test_lis_sccm_is_pruned_as_fuzzsccm_is(overrides, shifts):
    assert configure("experiment=li2025", *overrides).described["network_dispersion"].surrogates == shifts


def test_lis_ap_of_power_compares_the_front_with_the_back():
    feature, space = configure("experiment=li2025").described["psd_ap"], space_with(["F3", "Cz", "P3", "P4"])
    noise = np.random.default_rng(0).normal(size=space.window).astype(np.float32)
    chunk = Chunk(space, np.outer([2, 9, 1, 1], noise).astype(np.float32), np.array([0]))
    [values] = feature.transform([feature.sources()[0].extract(chunk)], space, [{}])
    np.testing.assert_allclose(values.case, [(4 - 1) / (4 + 1)] * len(space.bands), rtol=1e-4)
    with pytest.raises(InputError, match="in front and behind"):
        feature.validate(space_with(["F3", "F4"]))


def test_zhangs_rest_against_evoked_pairs_the_subjects_who_have_both():
    columns = [Column("sc", "alpha"), Column("sc", "broadband"), Column("esc", "", "frontal"), Column("esc")]
    group = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 4)), index=list("abcdefghi"))
    group.iloc[0, 3] = np.nan
    [row] = rest_against_evoked({"UWS": group, "MCS": group[:1]}, describe(columns)).itertuples()
    assert (row.group, row.measure, row.subjects) == ("UWS", "sc", 8)
    assert (row.t, row.p_t) == pytest.approx(tuple(stats.ttest_rel(group[3][1:], group[1][1:])))
    assert rest_against_evoked({"UWS": group.iloc[:, :3]}, describe(columns[:3])).empty
