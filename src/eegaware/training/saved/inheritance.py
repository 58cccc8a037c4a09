"""The settings that a run with ``init`` takes over from the run that it starts from."""

from pathlib import Path
from typing import Any

from eegaware.errors import check
from eegaware.files.storage import plain
from eegaware.settings.parsing import targeted
from eegaware.training.saved.model import SavedModel


def inherited(run: Path) -> dict[str, Any]:
    """Keys of the config. Classes come from the loaded model, whose ``_target_``s have been vetted."""
    saved = SavedModel.load(run)
    recipe, settings = saved.about.recipe, saved.about.settings
    search = settings.search
    check(
        "_target_" not in str(search),
        f"{run}: its model.search names classes, which are not taken over. Choose the model with model=.",
    )
    values: dict[str, Any] = {
        "model_name": settings.model_name,
        "model": targeted(saved.model)
        | {"search": {key: span for key, span in search.items() if not _is_size(span)}},
        "features": {name: targeted(feature) for name, feature in saved.features.items()},
        "preprocess": plain(recipe.preprocess),
        "bands": plain(recipe.bands),
        "window": plain(recipe.window),
        "context": list(settings.context),
    }
    values["preprocess"]["channels"]["names"] = list(recipe.layout.channels) or None  # a table has none
    values["preprocess"]["sfreq"] = recipe.space.sfreq
    if not saved.model.uses_trainer:  # a network can be given another target, and no other model can
        values |= {"target": saved.about.target.kind, "scale": plain(settings.scale)}
    return values


def _is_size(span: Any) -> bool:
    """Whether a range of the search is one of whole numbers. Those are sizes, which the weights have settled."""
    return isinstance(span, dict) and all(
        type(end) is int for end in span.get("choices") or (span.get("low"), span.get("high"))
    )
