"""Each experiment's own preprocessing, features and model, end to end."""

import pandas as pd
import pytest

from eegaware.cli.main import run
from eegaware.simulate import write_cohort
from tests.runs import configure, merged, options, train

NUNEZ = ["cv.folds=", "model.trees=10", "features.metastates.bands=[alpha]", "features.metastates.runs=3"]
TRIALS = ["window.events=deviant", "window.first=10"]  # a simulated local-global session is long
QUICK = {
    "nunez2025": NUNEZ,
    "nunez2025_local_global": [*NUNEZ, *TRIALS, "window.tasks=[oddball]", "statistics=false"],
    "nunez2025_combined": [*NUNEZ, *TRIALS, "window.tasks=[rest,oddball]", "cv.repeats=2"],
    "table": ["features.table.columns=[age]", "model.trees=5"],
    "zhang2025": ["model.population=12", "model.generations=2"],
    "zhang2025_table6": ["model=svm"],
}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """Overrides for the fewest subjects and seconds on which all experiments can run."""
    folder = tmp_path_factory.mktemp("experiments")
    oddball = {"oddball": True, "standards": 60, "deviants": 20}
    table = write_cohort(
        folder, subjects=4, classes=("coma", "healthy"), spread=0, channels=8, duration=40, **oddball
    )
    common = ["cv.folds=2", "trainer.max_epochs=2", "compute.workers=1", "explain=false"]
    return [f"data.path={table}", f"cache_dir={folder / 'cache'}", "audit.confounds=false", *common]


@pytest.mark.parametrize("name", options("experiment"))
def test_every_experiment_runs(small, tmp_path, name):
    predictions = train(tmp_path, *small, f"experiment={name}", *QUICK.get(name, [])).predictions.cases
    assert len(predictions) == 8 and predictions.filter(like="p_").sum(axis=1).round(6).eq(1).all()


def test_a_papers_experiment_writes_its_report_and_its_statistics(small, tmp_path):
    run("train", *merged(*small, "experiment=ge2023", f"output_dir={tmp_path}"))
    assert "broadband" in (tmp_path / "report.html").read_text()
    tests = pd.read_csv(tmp_path / "analysis" / "tables" / "pairwise.csv")
    assert tests["measure"].value_counts().to_dict() == {"sccm": 56, "ccm": 56}


@pytest.mark.parametrize(
    ("override", "added"),
    [
        ("model.width=2", []),
        ("model=logistic", []),
        ("bands.gamma=null", []),
        ("features.covariance.bands=[alpha]", []),
        ("~features.wsmi", []),
        ("features.fuzzsccm.score=pooled", ["fuzzsccm"]),
        ("+features=[markers,pli]", ["markers", "pli"]),
    ],
)
def test_best_accepts_the_overrides_of_its_release(override, added):
    features = configure("experiment=best", override).inputs.features
    assert set(features) == {"covariance", "coherency", "spectrum", "pooled_spectrum", *added}
