"""Which column of a cohort holds the subject, the path, the label and the other roles that loading needs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from eegaware.cohort.fields import code
from eegaware.cohort.labels import spelling_key
from eegaware.errors import listed, raise_all
from eegaware.files.spreadsheets import MISSING

# A header that is the role's own name always wins. Weak names count only where no other fits.
_HEADERS = {
    "subject": r"(subject|subj|sub|participant|patient|pat|person)(id|code|no|nr|number|name)?",
    "path": r"(eeg|edf|data|recording)?(file|path|filename|filepath)|(eeg)?recording",
    "label": r"(clinical|crsr)?diagnosis|dx|group|class",
    "visit": r"(visit|session|ses)(id|no|nr|number)?|timepoint",
    "site": r"(site|centre|center|hospital)(id|name)?",
    "task": r"paradigm",
    "start": r"(start|tmin)(s|sec|seconds)?",
    "stop": r"(stop|end|tmax)(s|sec|seconds)?",
    "sfreq": r"(sfreq|fs|srate|samplerate|samplingrate|samplingfrequency)(hz)?",
    "channels": r"channelnames|channellabels|chnames|channelorder",
    "unit": r"units",
    "timeline": r"timeline(file|path)",
    "bad_channels": r"bad(channel|chan|ch|electrode)s?|bads",
}
_WEAK_HEADERS = {
    "subject": r"id|code|name|case|caseid",
    "path": r"eeg|edf",
    "label": r"state|condition|category|target",
}
_LAST_HEADERS = {"subject": r"recordid|studyid|mrn"}
REDCAP_REPEAT = r"(redcap)?repeat(instrument|instance)"
_REDCAP_HEADERS = {
    "subject": r"recordid",
    "visit": r"(redcap)?eventname",
    "site": r"(redcap)?dataaccessgroup",
}
ROLES = tuple(_HEADERS)
_KNOWN_EXTRAS = ("age", "sex", "aetiology", "etiology", "simulated")


class Entry(NamedTuple):
    """One recording as its cohort describes it, all in text."""

    place: str
    """The row or file that describes it, as messages name it."""
    cells: dict[str, str]

    def has(self, name: str) -> bool:
        """Whether the entry has a value in the column ``name``."""
        return self.cells.get(name, "").lower() not in MISSING

    @property
    def visit(self) -> str:
        """The key of the entry's visit, which all spellings of that visit share."""
        return visit_key(self.cells.get("visit", ""))


def visit_key(text: str) -> str:
    return spelling_key(code(text))


@lru_cache(maxsize=2**15)
def header_key(header: str) -> str:
    """A header in lower case, with letters and digits alone."""
    return re.sub(r"[\W_]", "", header.casefold())


def names_a_role(key: str) -> bool:
    """Whether a ``header_key`` could be taken for any role, however weakly."""
    patterns = [*ROLES, *_HEADERS.values(), *_WEAK_HEADERS.values(), *_LAST_HEADERS.values()]
    return bool(re.fullmatch("|".join(patterns), key))


def is_redcap(headers: Iterable[str]) -> bool:
    """Whether a table is a REDCap export, whose first column names the person."""
    return any(re.fullmatch(f"redcap.+|{REDCAP_REPEAT}", header_key(header)) for header in headers)


def candidates(role: str, headers: Sequence[str], named: Mapping[str, str]) -> list[int]:
    """The indices of the columns that the user ``named`` for a role, or else of those whose headers fit it best."""
    keys = [header_key(header) for header in headers]
    if named.get(role) == "":
        return []
    if role in named:
        exact = [index for index, header in enumerate(headers) if header == named[role]]
        return exact or [index for index, key in enumerate(keys) if key == header_key(named[role])]
    taken = {header_key(header) for header in named.values()}
    patterns = [role, _HEADERS[role], _WEAK_HEADERS.get(role, role), _LAST_HEADERS.get(role, role)]
    if is_redcap(headers):
        patterns.insert(2, _REDCAP_HEADERS.get(role, role))
        if role == "subject" and not any(role_columns(other, headers[:1]) for other in ROLES):
            patterns.insert(3, re.escape(keys[0]) if not is_redcap(headers[:1]) else role)
    for pattern in patterns:
        if found := [
            index for index, key in enumerate(keys) if re.fullmatch(pattern, key) and key not in taken
        ]:
            return found
    return []


def role_columns(role: str, headers: Sequence[str]) -> list[int]:
    """The indices of the columns whose header plainly names a role."""
    return [
        i for i, header in enumerate(headers) if re.fullmatch(f"{role}|{_HEADERS[role]}", header_key(header))
    ]


def assign_roles(
    headers: Sequence[str], named: Mapping[str, str], needed: Sequence[str], roles: Sequence[str] = ROLES
) -> list[str]:
    """The name of each column in the cohort: its role, or else its header, made unique."""
    names = [""] * len(headers)
    faults = []
    present = listed(filter(None, headers), 30)
    for role in roles:
        found = candidates(role, headers, named)
        if len(found) == 1:
            names[found[0]] = role
        elif found:
            options = " and ".join(repr(headers[index]) for index in found)
            faults.append(
                f"the columns {options} could each be the {role}. Choose with data.columns.{role}=NAME."
            )
        elif named.get(role):
            faults.append(f"data.columns.{role} is {named[role]!r}, but the columns are: {present}.")
        elif role in needed and not (role == "label" and candidates("timeline", headers, named)):
            faults.append(
                f"no `{role}` column among: {present}. Add one, or name it with data.columns.{role}=NAME."
            )
    raise_all(faults)
    used = set(ROLES)
    for index, header in enumerate(headers):
        name = header or f"column {index + 1}"
        name = name.lower() if name.lower() in _KNOWN_EXTRAS else name
        while not names[index]:
            if name in used:
                name += "_"
            else:
                names[index] = name
                used.add(name)
    return names
