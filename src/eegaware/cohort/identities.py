"""Which subject and visit the names of files and folders stand for, and where they leave doubt."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from eegaware.cohort.labels import is_clinical
from eegaware.recordings.tasks import task_of_path

_END = r"(?![^\W_])"
_PERSON = r"(?:sub|subj|subject|patient|pat|participant)[-_ ]?"
_OCCASION = (
    r"(?:ses|session|visit|day|week|month|timepoint|follow[-_ ]?up)[-_ ]?\d+|ses-[^\W_]+"
    r"|(?:session|visit)[-_ ]?[a-z]|follow[-_ ]?up|baseline|morning|afternoon|evening|night"
)
_TASK = r"rest(?:ing)?(?:[-_ ]?state)?|odd[-_ ]?ball|eyes[-_ ]?(?:open|closed)|task-[^\W_]+"
_ASPECT = rf"{_OCCASION}|{_TASK}|(?:run|part)[-_ ]?\d+"
"""Words that tell one person's recordings apart, and that nobody is called."""
_ENDING = rf"{_ASPECT}|pre|post|mmn|eeg|raw|e[oc]"


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


_AROUND_NAME = _pattern(rf"^(?:(?:{_ASPECT})[-_ ]+)+|(?:[-_ ]+(?:{_ENDING}))+$")
_NUMBERED = _pattern(
    rf"{_PERSON}(?:19|20)\d\d(?:[-_]\d+)+{_END}"  # patient_2019_01
    rf"|{_PERSON}\d+{_END}"
    rf"|sub(?:-(?!(?:{_ENDING}){_END})[a-z]+)+-\d+{_END}"  # sub-ICU-01
    r"|sub-[^\W_]+"
)
_CONTAINER = (
    r"eeg|edf|raw|data|recordings?|(?:\d+_)?tcp_(?:ar|le)(?:_a)?|montage|(?:bi|mono)polar|referential"
)
_NO_PERSON = _pattern(rf"(?:(?:{_ASPECT}|{_CONTAINER})\d*(?:[-_ ]+(?:e[oc]$)?|$))+")
_TASK_OR_PERSON = _pattern(
    r"p3|p300|erp|mmn|rs|rs.?eeg|e[oc]|pre|post|before|after|rest(?!r).+|odd.?ball.+|\D+odd.?ball"
)
_CODE = _pattern(rf"(?<![^\W_])(?:{_PERSON}|pt?[-_ ]?)\d+")
_NUMBERED_VISIT = _pattern(r"(?<![a-z])(?:ses|session|visit)[-_ ]?(\d+)")
_NAMED_VISIT = _pattern(rf"(?<![^\W_])(?:{_OCCASION}|pre|post|before|after){_END}")
_SCHEMES = (
    _pattern(
        r"(?P<subject>.+?)[-_]s(?P<visit>\d\d+)[-_]t\d\d+"
    ),  # Temple University Hospital: session, token
    _pattern(r"(?P<subject>\d+)_\d{3}_\d{3}_eeg(?P<visit>)"),  # I-CARE: segment, hour
    _pattern(r"(?P<subject>s[ct][47]\d\d)(?P<visit>\d)[a-z]0-psg"),  # Sleep-EDF: night
)
"""File names that state their person, whatever folder they lie in."""
_PLAINLY_A_PERSON = _pattern(rf"{_PERSON}\d|sub-.")
_LIKE_A_CODE = _pattern(r"(?!(?:rec|run|seg|part|file|block|trial|epoch|eeg|day))[a-z]{1,4}[-_]?\d\d+")
_A_GIVEN_NAME = _pattern(r"([^\W\d_]{2,}(?:[-_ ][^\W\d_]{2,})*)(?:[-_ ]?\d|[-_ ](?:\d\d|[a-z]))?")
_WORD_FOR_A_FILE = _pattern(
    r"rec|record|file|export(ed)?|signal|scan|test|trial|block|run|part|seg(ment)?|session|visit|epochs?|epo|final"
    r"|clean(ed)?|filt(ered)?|(pre)?proc(essed)?|open|closed|sleep|awake|wake|task|psg|stud(y|ies)|sample|untitled"
)


class Identity(NamedTuple):
    """The subject, visit and task that a recording's path states."""

    subject: str
    visit: str
    task: str
    named_by: str
    """The folder or file that names the subject, without the words for task, visit and run."""
    above: tuple[str, ...]
    below: tuple[str, ...]
    """``above`` and ``below`` are the parts of the path before and after the one that names the subject."""

    @property
    def anonymous(self) -> bool:
        """Whether the path holds nothing that could be a person's name."""
        return bool(_NO_PERSON.fullmatch(self.named_by))


def identify(paths: Sequence[Sequence[str]], classes: Sequence[str]) -> list[Identity]:
    """The identity of each recording.

    A path is the folders below its class, then the file's name without its extension.

    The subject is the first name that is no task, visit or container. ``P3`` or ``EC`` can be a task or a person: it
    is a task only where all folders beside it can be tasks or visits too.
    """
    places = [0] * len(paths)
    for depth in range(max(map(len, paths))):
        level = {i: path[depth] for i, path in enumerate(paths) if places[i] == depth < len(path) - 1}
        no_people = len({(classes[i], name) for i, name in level.items()}) > 1 and all(
            map(_may_name_no_person, level.values())
        )
        no_people |= _folders_group_people([(classes[i], *paths[i][depth:]) for i in level])
        for i, name in level.items():
            someone_below = not all(_NO_PERSON.fullmatch(inner) for inner in paths[i][depth + 1 :])
            places[i] += bool(_NO_PERSON.fullmatch(name) or (no_people and someone_below))
    return [_identity(tuple(path), place) for path, place in zip(paths, places, strict=True)]


def _folders_group_people(paths: Sequence[Sequence[str]]) -> bool:
    """Whether the folders at one level each hold several people, as when sorted by montage or year.

    Each path begins with its class.

    A folder does if the names in it are plainly people's, or are codes that recur in the folders beside it.
    """
    inside = defaultdict(set)
    for label, folder, name, *_ in paths:
        if _PLAINLY_A_PERSON.match(folder) or _CODE.match(folder):
            return False
        person = _PLAINLY_A_PERSON.match(_person_in(name))
        if person or _LIKE_A_CODE.fullmatch(_person_in(name)):
            inside[label, folder].add((_person_in(name), bool(person)))
    names = Counter(name for people in inside.values() for name, _ in people)
    return any(
        len(people) > 1 and any(plain or names[name] > 1 for name, plain in people)
        for people in inside.values()
    )


def _may_name_no_person(name: str) -> bool:
    """Whether a name can be a task, a visit or a container rather than a person."""
    return bool(_NO_PERSON.fullmatch(name) or _TASK_OR_PERSON.fullmatch(name))


def _without_occasion(name: str) -> str:
    """A name without the words for task, visit and run around it."""
    return _AROUND_NAME.sub("", name) or name


def _person_in(stem: str) -> str:
    """The part of a file's name that names the person."""
    numbered = _NUMBERED.match(_without_occasion(stem))
    return numbered[0] if numbered else _without_occasion(stem)


def _identity(path: tuple[str, ...], place: int) -> Identity:
    """The identity of a path whose part at ``place`` names the subject."""
    above, name, below = path[:place], path[place], path[place + 1 :]
    subject = _without_occasion(name) if below else _person_in(name)
    numbered = _NUMBERED_VISIT.search("/".join(path))
    named = _NAMED_VISIT.search("/".join([*above, name.replace(subject, "", 1)]))
    visit = numbered[1] if numbered else named[0].lower() if named else ""
    task = task_of_path("/".join(path), above)
    stated = next(filter(None, (scheme.fullmatch(path[-1]) for scheme in _SCHEMES)), None)
    if (
        stated
        and not _may_name_no_person(stated["subject"])
        and not _pattern(_PERSON).fullmatch(stated["subject"])
    ):
        return Identity(stated["subject"], stated["visit"], task, stated["subject"], (), ())
    return Identity(subject, visit, task, _without_occasion(name), above, below)


def split_person(identities: Sequence[Identity], classes: Sequence[str]) -> list[str]:
    """A person who seems to be split over several subject folders: the name, then those folders.

    It is empty if there is none.

    ``avg/anna_1`` and ``ears/anna_2`` have the shape of ``anna/music`` and ``ben/music``. What tells them apart is
    that people are many and mostly keep to one class, while montages and conditions are few and recur in all.
    """
    pairs = [
        (name, identity.subject, label)
        for identity, label in zip(identities, classes, strict=True)
        if not (_PLAINLY_A_PERSON.match(identity.subject) or _CODE.match(identity.subject))
        for name in map(_given_name, _people_below(identity))
        if name and name not in (label.casefold(), _given_name(identity.subject))
    ]
    group = _first_shared_key((name, folder) for name, folder, _ in pairs)
    if not group:
        return []
    names, folders = (
        {name for name, _, _ in pairs},
        {identity.subject for identity in identities if identity.below},
    )
    names_recur = _first_shared_key((name, label) for name, _, label in pairs)
    folders_recur = _first_shared_key((folder, label) for _, folder, label in pairs)
    if names_recur and not folders_recur:
        return []
    return group if 2 * len(names) >= len(folders) or (folders_recur and not names_recur) else []


def _given_name(name: str) -> str:
    """A person's code, or a name without its counter. Empty if it is only words for a file."""
    if _CODE.fullmatch(name):
        return name.casefold()
    match = _A_GIVEN_NAME.fullmatch(name)
    words = re.split("[-_ ]", match[1].casefold()) if match else []
    return " ".join(
        word
        for word in words
        if not (_WORD_FOR_A_FILE.fullmatch(word) or _may_name_no_person(word) or is_clinical(word))
    )


def doubts(identities: Sequence[Identity], classes: Sequence[str]) -> Iterator[str]:
    """An example of each way in which one person may count as two, which leaks, or two people as one."""
    for name in sorted(
        {name for identity in identities for name in identity.above if not _NO_PERSON.fullmatch(name)}
    )[:1]:
        yield f"The folder {name} is read as a task, a visit or a batch, and not as a subject."
    if len(identities) > 1 and (
        nameless := next((identity for identity in identities if identity.anonymous), None)
    ):
        yield f"{nameless.subject} counts as a subject, as no folder or file names a person."
    if group := _first_shared_key(
        (key, identity.subject) for identity in identities for key in _name_keys(identity.subject)
    ):
        yield f"{group[1]} and {group[2]} count as different subjects."
    inner = [(name, identity.subject) for identity in identities for name in _people_below(identity)]
    shared = _first_shared_key([*inner, *((identity.subject, identity.subject) for identity in identities)])
    if group := shared or split_person(identities, classes):
        yield f"{group[1]} and {group[2]} count as different subjects, though both hold the name {group[0]}."
    names = [(identity.subject, identity.named_by) for identity in identities]
    coded = [(subject, name) for name, subject in inner if re.search(r"[^\W\d][- ]?\d", name)]
    if group := _first_shared_key(names) or _first_shared_key(coded):
        yield f"{group[1]} and {group[2]} count as one subject, {group[0]}."
    if group := _first_shared_key(
        (identity.subject, label) for identity, label in zip(identities, classes, strict=True)
    ):
        yield f"{group[0]} is in several classes, and counts as one subject."


def _first_shared_key(pairs: Iterable[tuple[str, str]]) -> list[str]:
    """The first key that has several values, followed by those."""
    groups = defaultdict(set)
    for key, value in pairs:
        groups[key].add(value)
    return next(([key, *sorted(values)] for key, values in groups.items() if len(values) > 1), [])


def _name_keys(subject: str) -> list[str]:
    """What two names of one person would share: a code such as p01, or else the first word that is specific to them."""
    words = [word for word in re.split(r"[\W_]+", subject) if not is_clinical(word)]
    specific = [
        word for word in words if not _pattern(rf"{_PERSON}|.?|eeg").fullmatch(word) or word.isdigit()
    ]
    cores = _CODE.findall(subject) or [re.sub(r"(?<=\d)\D+$", "", word) for word in specific[:1]]
    return [core.casefold() for core in cores]


def _people_below(identity: Identity) -> list[str]:
    """The names in a subject's folder that may be the real subjects."""
    names = [name for name in map(_person_in, identity.below) if not _may_name_no_person(name)]
    return [name for name in names if _CODE.match(name) or not _CODE.match(identity.subject)]
