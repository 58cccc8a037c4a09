"""Write a run's model and a report without what identifies its subjects."""

from pathlib import Path

from eegaware.errors import InputError, check
from eegaware.files.ownership import LEDGER, Ledger
from eegaware.files.storage import writing
from eegaware.report.shared import write_shared_report
from eegaware.training.saved.model import SavedModel, manifest_of
from eegaware.training.saved.sharing import kept_metrics, refuse_names, remainders, write_shared


def share(run: Path | None, output_dir: Path | None) -> tuple[Path, list[str]]:
    """Gives the new folder, and what in it is still derived from single subjects."""
    if run is None:
        raise InputError("run is not set. Give the output_dir of a training: run=runs/a.")
    run = run.expanduser().resolve()
    manifest, saved = manifest_of(run), SavedModel.load(run)
    folder = (output_dir or Path("runs", f"{run.name}-shared")).expanduser().resolve()
    refuse_names(saved)
    ledger, remaining = Ledger(folder, "share"), remainders(saved)
    with writing(folder):
        _clear(ledger)
    with ledger.guarding():
        about = saved.about
        figures = manifest.parent.with_name("figures") if manifest.parent.name == "model" else None
        write_shared_report(folder, kept_metrics(saved), about.config, saved.evidence, figures, remaining)
        write_shared(saved, manifest, folder)
    return folder, remaining


def _clear(ledger: Ledger) -> None:
    """The folder is passed on whole, so it may hold nothing but an unfinished attempt, or an earlier one."""
    own = [path for name in ledger.written_by("share") if ledger.owns(path := ledger.folder / name)]
    own += [ledger.folder / name for name in (LEDGER, ".page-files.json") if own]
    check(
        all(path in own or path.is_dir() for path in ledger.folder.rglob("*")),
        f"{ledger.folder}: holds other files, which would be passed on with the model. Give a new output_dir.",
    )
    for path in own:
        path.unlink(missing_ok=True)
