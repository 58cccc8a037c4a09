from dataclasses import replace

import numpy as np
import pandas as pd
from lxml import html

from eegaware.evaluation.clinical import added_value, prognosis
from eegaware.features.base import Column
from eegaware.files.output import OutputFolder
from eegaware.report.analysis import write_analysis
from eegaware.report.parts.page import Finding, Page
from eegaware.report.sections.clinical import add_clinical
from eegaware.report.sections.methods import add_methods
from eegaware.report.training import write_report
from eegaware.targets.columns import UNSEEN_SITE
from tests.evaluation.examples import make_cases
from tests.report.examples import make_dataset, make_results, make_space, with_tables


def test_a_giveaway_qualifies_the_verdict_and_drop_outs_are_named(tmp_path):
    results = make_results()
    both, name = results.judged, results.target.classes[0]
    arms = added_value.side_by_side(dict.fromkeys(("clinical", "eeg", "both"), both), 0)
    calls = prognosis.calls(both.rows, name, {0.95: 0.0, 1.0: 0.0})
    metrics = {
        "added_value": {"value": 0.0, "low": -0.1, "high": 0.1},
        "gives_label_away": {"CRS-R": "it is the label"},
        "prognosis": prognosis.Prognosis(name, prognosis.operating_points(calls, name)),
    }
    dataset = make_dataset(results.quality, results.space, left_out=[("gone", "", "No label")])
    results = replace(results, dataset=dataset, arms=arms, calls=calls).with_metrics(**metrics)
    page = Page(OutputFolder(tmp_path), "", "", False, Finding("good", "It works."))
    add_clinical(page, results)
    leads = " ".join(finding.lead for finding in page.findings if finding.tone == "warning")
    assert page.verdict.tone == "warning"
    assert all(words in leads for words in ("given away by CRS-R", "not shown to add", "reached 0.0%"))
    assert pd.read_csv(tmp_path / "tables" / "dropped_out.csv")["subject"][0] == "gone"
    add_methods(page, results)
    assert "Added value was the paired difference" in page.sections[-1]["blocks"][1]["text"]


def test_a_score_is_tested_for_association_and_a_covariate_can_explain_it(tmp_path):
    rng = np.random.default_rng(0)
    age = rng.normal(size=40)
    cases = make_cases(40).assign(label=age + 0.5 * rng.normal(size=40), Age=age)
    values = np.column_stack([age, cases["label"]]) + 0.2 * rng.normal(size=(40, 2))
    arguments = cases, values, [Column("aged"), Column("scored")], [], make_space(6), False, []
    write_analysis(OutputFolder(tmp_path), *arguments, target="number", classes=(), covariates=["age"])
    table = pd.read_csv(tmp_path / "tables" / "associations.csv").set_index("feature")
    assert table["p_t"]["scored"] < 0.001 and table["p_t"]["aged"] > 0.05


def test_an_outlier_does_not_turn_round_the_direction_of_a_rank_test(tmp_path):
    cases = make_cases(40, ("UWS", "MCS"))
    values = np.where(cases["label"] == "UWS", 5.0, 10.0) + np.linspace(0, 1, 40)
    values[np.argmax(cases["label"] == "UWS")] = 500
    write_analysis(
        OutputFolder(tmp_path), cases, values[:, None], [Column("peak")], [], make_space(6), False, []
    )
    page = html.parse(tmp_path / "report.html")
    _, higher, lower, effect, p, *_ = page.xpath("//tr[td[1] = 'peak']/td/text()")
    assert (higher, lower, p) == ("MCS", "UWS", "<0.001") and float(effect) < 0
    assert "means differ in the opposite direction" in page.getroot().text_content()


def test_each_unseen_site_has_one_interval(tmp_path):
    def tables_of_sites(results):
        write_report(OutputFolder(tmp_path), results)
        assert (tmp_path / "tables" / "by_site.csv").is_file()
        rows = html.parse(tmp_path / "report.html").xpath("//tr[td[1] = 'North']")
        return [row.xpath("string(ancestor::section/h2)") for row in rows]

    results = with_tables(replace(make_results(), dataset=make_dataset([], make_space())), windows=None)
    site = results.predictions.cases["subject"].map(results.cases.set_index("subject")["site"])
    apart = results.predictions.cases.assign(**{UNSEEN_SITE: site}, fold=pd.factorize(site)[0])
    assert tables_of_sites(results) == ["Subgroups"]
    assert tables_of_sites(with_tables(results, cases=apart)) == ["Unseen sites"]
