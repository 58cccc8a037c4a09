"""Every public function documents its arguments and its result, and has an example that runs."""

import doctest
import inspect
import re
import shutil
from contextlib import chdir

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import eegaware

PACKAGES = {name: getattr(eegaware, name) for name in ("connectivity", "markers", "simulate", "states")}
PUBLIC = {
    f"{module.__name__}.{name}": value
    for module in (eegaware, *PACKAGES.values())
    for name in module.__all__
    if inspect.isfunction(value := getattr(module, name))
} | {
    "DataModule": eegaware.DataModule,
    "Run.predict": eegaware.Run.predict,
    "Run.network_input": eegaware.Run.network_input,
}
SETTINGS = ["features=[aec]", "cv.folds=2", "compute.workers=1", "explain=false", "audit.confounds=false"]


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    """What the examples take for granted: these names, cohort.csv, patient.edf and two finished runs."""
    with chdir(tmp_path_factory.mktemp("examples")), pytest.MonkeyPatch.context() as patch:
        # Drawing is most of the cost, and is tested with the pages.
        patch.setattr("eegaware.workflows.train._report", lambda to, found: to.write_text("report.html", ""))
        patch.setattr("eegaware.workflows.check.write_check", lambda *_, **__: None)
        patch.setattr("eegaware.report.analysis.add_contrasts", lambda *_: None)
        cohort = eegaware.simulate.write_cohort(
            ".", subjects=4, classes=("UWS", "MCS"), channels=4, duration=20
        )
        shutil.copy(eegaware.read_cohort(cohort)["path"].iloc[-1], "patient.edf")
        eegaware.train(*SETTINGS, "model=logistic", "output_dir=runs/a", cohort=cohort)
        eegaware.train(
            *SETTINGS, "model=mlp1", "trainer.max_epochs=1", "output_dir=runs/network", cohort=cohort
        )
        yield {"eegaware": eegaware, "np": np, "scipy": scipy, "settings": SETTINGS, **PACKAGES}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_whole_and_its_example_runs(name, names):
    text = inspect.getdoc(PUBLIC[name])
    described = re.findall(r"\w+", " ".join(re.findall(r"^    ([\w*, ]+):", text, re.MULTILINE)))
    assert set(inspect.signature(PUBLIC[name]).parameters) - {"self"} <= set(described)
    assert "Returns:" in text or inspect.isclass(PUBLIC[name])
    example = doctest.DocTestParser().get_doctest(text, dict(names), name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
