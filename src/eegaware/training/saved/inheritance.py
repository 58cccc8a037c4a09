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
    recipe, config = saved.about.recipe, saved.about.config
    search = (config.get("model") or {}).get("search") or {}
    check(
        "_target_" not in str(search),
        f"{run}: its model.search names classes, which are not taken over. Choose the model with model=.",
    )
    values: dict[str, Any] = {
        "model_name": config["model_name"],
        "model": targeted(saved.model)
        | {"search": {k: own for k, own in search.items() if not _counts(own)}},
        "features": {name: targeted(feature) for name, feature in saved.features.items()},
        "preprocess": plain(recipe.preprocess),
        "bands": plain(recipe.bands),
        "window": plain(recipe.window),
        "context": config.get("context", []),
    }
    values["preprocess"]["channels"]["names"] = list(recipe.layout.channels)
    values["preprocess"]["sfreq"] = recipe.space.sfreq
    return values


def _counts(span: Any) -> bool:
    """Whether a range of the search is one of whole numbers. Those are sizes, which the weights have settled."""
    return isinstance(span, dict) and all(
        type(own) is int for own in span.get("choices") or (span.get("low"), span.get("high"))
    )
