"""Which columns of a table some names and patterns stand for."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from fnmatch import translate

import pandas as pd

from eegaware.cohort.cases.columns import matching_key
from eegaware.cohort.cases.roles import NO_ROLE, role_of
from eegaware.cohort.headers import ROLES, header_key, names_a_role
from eegaware.errors import check, listed

_IDENTIFIER = re.compile(
    r"(.*[\W_])?(id|uuid|mrn|date|dob|filename|path)"
    r"|(unnamed|column|level)\W*_?\d*|index|row|fold|repeat|split|onset|window|epoch|segment|simulated|y|outcome"
)
_NOT_FEATURES = (*ROLES, "simulated")


def chosen_columns(
    table: pd.DataFrame, wanted: Sequence[str], unwanted: Sequence[str], taken: Collection[str], setting: str
) -> tuple[dict[str, bool], dict[str, str]]:
    """The headers that are ``wanted`` and not ``unwanted``, in the table's order, and those that are passed over.

    Each chosen header comes with whether it was named in full. A pattern passes over whatever is no EEG feature by
    its header, and over the columns that are ``taken`` for something else; each of those comes with the reason.
    """
    headers = [str(header) for header in table]
    in_full = headers_named(headers, wanted)
    for name in wanted:
        check(
            in_full.get(name) not in _NOT_FEATURES,
            f"{setting}.columns: {name} says who or what a row is, and cannot be a feature. Leave it out.",
        )
    matched = headers_matching(headers, wanted, f"{setting}.columns")
    excluded = headers_matching(headers, unwanted, f"{setting}.exclude")
    named, chosen, passed_over = set(in_full.values()), {}, {}
    for header in (header for header in headers if header not in excluded):
        if header in named:
            chosen[header] = True
        elif header in matched and (reason := _why_no_feature(header, taken)):
            passed_over[header] = reason
        elif header in matched:
            chosen[header] = False
    # Every cohort has these columns, even where the user's table does not.
    return chosen, {name: why for name, why in passed_over.items() if name not in ("visit", "path", "task")}


def headers_named(headers: Sequence[str], names: Iterable[str]) -> dict[str, str]:
    """The header for each of ``names`` that has one: the same text, or else the only one that is spelled alike."""
    exact, names, alike = set(headers), list(names), defaultdict(list)
    for header in exact.difference(names):
        alike[matching_key(header)].append(header)
    found = {name: [name] if name in exact else alike[matching_key(name)] for name in names}
    return {name: options[0] for name, options in found.items() if len(options) == 1}


def headers_matching(headers: Sequence[str], patterns: Sequence[str], setting: str = "") -> set[str]:
    """The headers that some names or patterns stand for. If they come from a ``setting``, each must match."""
    named = headers_named(headers, patterns)
    found = set(named.values())
    for pattern in (pattern for pattern in patterns if pattern not in named):
        # Square brackets are common in headers, so they list alternatives only if nothing matches otherwise.
        forms = (
            re.compile(translate(form), re.IGNORECASE) for form in (pattern.replace("[", "[[]"), pattern)
        )
        matches = next(filter(None, (set(filter(form.match, headers)) for form in forms)), set())
        check(
            matches or not setting,
            f"{setting}: no column is called {pattern!r}. Correct the name, or use * for any text. The columns "
            f"are: {listed((header for header in headers if header not in ROLES), 12)}.",
        )
        found |= matches
    return found


def _why_no_feature(header: str, taken: Collection[str]) -> str:
    if header in taken:
        return "another feature or setting reads them"
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold().strip("_")
    if names_a_role(header_key(header)) or _IDENTIFIER.fullmatch(words):
        return "they are labels or identifiers"
    return "" if role_of(header) is NO_ROLE else "they are clinical facts"
