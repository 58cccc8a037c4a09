"""Warn of settings that the user gave and the command does not use."""

import logging
import re
from collections.abc import Sequence

from eegaware.configuration.config_files import FROM_FILE
from eegaware.configuration.overrides import compose, unescaped
from eegaware.settings.command import CommandSettings

log = logging.getLogger(__name__)
_RECIPES = ("experiment", "init")
"""The keys that bring in many other settings."""


def warn_of_unused(settings: CommandSettings, overrides: Sequence[str]) -> None:
    """Name each override that has no effect. None is refused, since one script may serve several commands."""
    unused: list[str] = []
    search_path = [override for override in overrides if override.startswith("hydra.searchpath")]
    for override in overrides:
        key = unescaped(re.split("[=@]", override.lstrip("+~"))[0])
        if key.startswith("hydra") or settings.uses(key):
            continue
        unused += _unused_of_recipe(settings, key, override, search_path) if key in _RECIPES else [key]
    if unused:
        names = ", ".join(dict.fromkeys(unused))
        log.warning("%s does not use these settings, so they have no effect: %s", settings.command, names)


def _unused_of_recipe(
    settings: CommandSettings, key: str, override: str, search_path: list[str]
) -> list[str]:
    """A named recipe counts as used if any part of it is. In the user's own file, every setting counts."""
    if settings.has("model") and FROM_FILE not in override:
        return []  # a training uses every recipe, and composing it again would delay the start
    defaults = compose([])
    if FROM_FILE in override:
        changed = [name for name, default in defaults.items() if settings.values[name] != default]
        return [name for name in changed if not name.endswith("_name") and not settings.uses(name)]
    recipe = compose([override, *search_path])
    changed = [name for name, default in defaults.items() if recipe[name] != default]
    return [key] if changed and not any(map(settings.uses, changed)) else []
