"""A run in a few lines, from its manifest alone: for the terminal and for a shared model."""

from collections.abc import Iterator, Sequence

from eegaware.evaluation.evidence import PUBLISHED_AUC, far_above_published
from eegaware.evaluation.summary import Metrics
from eegaware.report.parts.page import Finding
from eegaware.report.parts.text import count, interval, listing
from eegaware.training.saved.about import About


def brief_verdict(about: About) -> list[Finding]:
    """The verdict, the confounds, and what else qualifies it."""
    metrics, evidence = about.metrics, about.evidence
    if metrics.headline["value"] is None:
        verdict = Finding("warning", "The model could not be judged.")
    elif not evidence.above_chance:
        verdict = Finding("warning", "This run does not show that the model is better than chance.")
    elif evidence.confounds:
        verdict = Finding(
            "warning", "The model is better than chance, but a confound may explain part or all of it."
        )
    elif metrics.gives_label_away:
        verdict = Finding(
            "warning", "The model is better than chance, but a clinical column may give the label away."
        )
    else:
        verdict = Finding("good", "The model is better than chance.")
    if evidence.confounds:
        lead = f"The label can be predicted without the brain signal, from {listing(evidence.confounds)}."
        return [verdict, Finding("warning", lead), *_remarks(metrics, about.classes)]
    checked = about.settings.checked_confounds
    return [
        verdict,
        Finding("plain", "No confound was flagged." if checked else "Confounds were not checked."),
        *_remarks(metrics, about.classes),
    ]


def too_good_findings(metrics: Metrics, classes: Sequence[str], where: str = "") -> list[Finding]:
    """A remark if UWS is told from MCS far better than in any large study."""
    auc = metrics.judged["roc_auc"] if set(classes) == {"UWS", "MCS"} else metrics.uws_against_mcs
    if auc is None or not far_above_published(auc):
        return []
    lead = (
        f"The AUC of {auc['value']:.2f} for UWS against MCS{where} is far above the {PUBLISHED_AUC} of the "
        "best-validated study (Engemann et al. 2018)."
    )
    if metrics.simulated:
        return [Finding("plain", lead, "Simulated patients are easier to tell apart than real ones.")]
    detail = (
        "Before you believe it, look for what else differs between the groups, such as equipment, sedation or "
        "muscle activity, for one patient under two names, and for luck in a small cohort."
    )
    return [Finding("warning", lead, detail)]


def _remarks(metrics: Metrics, classes: Sequence[str]) -> Iterator[Finding]:
    yield from too_good_findings(metrics, classes)
    if found := metrics.gives_label_away:
        yield Finding("warning", f"The label may be given away by {listing(found)}.")
    if lacking := metrics.cases_lacking_values:
        yield Finding(
            "warning", f"Most of the EEG values, or a whole feature, are missing in {count(lacking, 'case')}."
        )
    if (gain := metrics.added_value) and gain["value"] is not None:
        yield Finding("plain", f"Added value of the EEG over the clinical columns: {interval(gain, '+.2f')}.")
