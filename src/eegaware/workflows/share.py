"""Write a run's model and a report without what identifies its subjects."""

from pathlib import Path

from eegaware.errors import check
from eegaware.files.ledger import LEDGER, file_list
from eegaware.files.output import OutputFolder
from eegaware.files.storage import writing
from eegaware.report.shared import write_shared_report
from eegaware.training.saved.model import SavedModel, manifest_of
from eegaware.training.saved.sharing import refuse_names, remainders, write_shared
from eegaware.workflows.settings import required_run


def share(run: Path | None, output_dir: Path | None) -> tuple[Path, list[str]]:
    """Return the new folder, and a description of what in it is still derived from single subjects."""
    run = required_run(run)
    manifest, saved = manifest_of(run), SavedModel.load(run)
    path = (output_dir or Path("runs", f"{run.name}-shared")).expanduser().resolve()
    refuse_names(saved)
    folder, remaining = OutputFolder(path, command="share"), remainders(saved)
    with writing(path):
        _remove_earlier_attempt(folder)
    figures = manifest.parent.with_name("figures") if manifest.parent.name == "model" else None
    write_shared_report(folder, saved.about, figures, remaining)
    write_shared(saved, manifest, folder)
    return path, remaining


def _remove_earlier_attempt(folder: OutputFolder) -> None:
    """Empty the folder, which will be passed on whole. Refuse it if it holds anything that ``share`` did not write."""
    files = [path for path in folder.path.rglob("*") if not path.is_dir()]
    ours = [*filter(folder.is_unfinished, files), *filter(folder.owns, folder.written_by("share"))]
    ours += [file_list(folder.path, "page"), folder.path / LEDGER]
    check(
        set(files) <= set(ours),
        f"{folder.path}: holds other files, which would be passed on with the model. Give a new output_dir.",
    )
    for path in ours:
        path.unlink(missing_ok=True)
