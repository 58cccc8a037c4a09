"""The report of ``eegaware share``. It is written from a model's totals, and never sees a table of subjects."""

from collections.abc import Sequence
from pathlib import Path

from eegaware.files.output import OutputFolder
from eegaware.report.parts.page import Finding, Page, Tile
from eegaware.report.sections.brief import brief_verdict
from eegaware.report.sections.methods import model_summary
from eegaware.report.sections.performance import add_metrics
from eegaware.report.sections.verdict import metric_tiles
from eegaware.training.saved.about import About

_AGGREGATE = {
    "confusion": "Held-out predictions against labels.",
    "roc": "ROC curve of a class against the rest. The diagonal is chance.",
    "calibration": "On the diagonal, predicted probabilities match observed frequencies.",
    "confounds": "How well the circumstances of a recording predict the label. Flagged confounds are orange.",
    "permutation": "The real score among those of shuffled labels.",
    "audit": "The leakage audit. Honest protocols are blue, optimistic ones orange.",
    "importance_measure": "Importance by measure, on held-out subjects. A grey bar may be luck.",
    "importance_band": "Importance by band.",
    "importance_electrode": "Importance by electrode.",
    "importance_scalp": "Importance on the scalp. Red matters most.",
    "learning_curves": "The loss by epoch.",
}
"""The figures of a run that show no single subject, with their captions. No other is passed on."""


def write_shared_report(
    folder: OutputFolder, about: About, figures: Path | None, remaining: Sequence[str]
) -> Path:
    """Write the page, with the aggregate ``figures``. ``remaining`` is what still derives from single subjects."""
    metrics, settings = about.metrics, about.settings
    page = Page(
        folder, "Shared model", model_summary(settings.model_name, settings.features), about.simulated
    )
    page.verdict, *page.findings = brief_verdict(about)
    page.findings.append(
        Finding("plain", "Names, files and paths are left out.", "That is not anonymity: see what remains.")
    )
    page.tiles = metric_tiles(metrics)
    page.tiles.append(Tile(f"{metrics.subjects:,}", "Subjects"))

    page.section("What is still derived from single subjects")
    for text in remaining:
        page.paragraph(text)
    page.section("Performance", "Every prediction was made by a model that had seen nothing of that subject.")
    add_metrics(page, metrics)
    for name, caption in _AGGREGATE.items():
        if figures and (path := figures / f"{name}.svg").is_file() and not path.is_symlink():
            page.drawing(name, path.read_text("utf-8"), caption)
    page.section("Using it", "eegaware evaluate run=<this folder> data.path=<your recordings>")
    page.paragraph(
        "It gives the same answers as the run that it was made from. It cannot warn that a recording or a "
        "subject was among the training data, in which case a result is optimistic."
    )
    return page.write()
