"""Which columns of the cohort table a run read."""

from collections.abc import Mapping

from eegaware.report.parts.results import Results


def clinical_setting(results: Results, key: str) -> list[str]:
    """The ``columns`` or the ``categories`` of the feature ``clinical``; empty without it."""
    settings = results.config["features"].get("clinical")
    return list(settings.get(key, ())) if isinstance(settings, Mapping) else []
