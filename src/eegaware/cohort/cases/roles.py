"""The clinical meaning of a column, as its header reveals it."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Role:
    """A kind of clinical column, such as age, and what the rest of the program does with it."""

    name: str
    pattern: str
    """Matches the header's words in lower case, either with single spaces between them or with none."""
    category: bool = False
    """Whether the values are categories even where they are written as numbers."""
    confound: bool = True
    """Whether every run tests it as a confound, and scores the subgroups that it defines."""
    reported: bool = True
    """Whether the table of characteristics shows it. Other columns may identify a patient."""
    of_injury: bool = False
    """Whether it does not apply to healthy controls."""
    diagnostic: bool = False
    """Whether behavioural diagnoses are made from it, so that it may give the label away."""


_TIME = "(time|delay|interval|hours|days|weeks|months|years)"
_TIME_SINCE_INJURY = (
    f"tsi|.*{_TIME}(since|post|after|from)(cardiac)?(injury|onset|insult|arrest|rosc).*"
    f"|.*since(injury|onset).*|post(injury|onset){_TIME}?"
)
_DIAGNOSIS = "(.* )?(j?crs|gcs|glasgow coma|four score|coma recovery|diagnos).*"

_LIFE_SUPPORT = (
    "(life(support|sustaining|prolonging)(therapy|therapies|treatments?|measures|care)?|lst|care|treatment)"
)
_WHEN = "(date|time|days?|hours?|hrs?)"
_WITHDRAWAL = (
    f"({_WHEN}(of|to|until)?|any|had|has|is)?"
    f"(wo?ls[tm]?|wolst|withdraw(al|n)((of)?{_LIFE_SUPPORT})?|{_LIFE_SUPPORT}withdraw(al|n)|comfort(care|measures)(only)?)"
    f"(wlst)?({_WHEN}|yn|yesno|status|flag|done)?"
)

SINCE_INJURY = Role("time since injury", _TIME_SINCE_INJURY, of_injury=True)
WITHDRAWAL = Role("withdrawal of life support", _WITHDRAWAL, confound=False, reported=False)
CLINICAL_ROLES = (
    WITHDRAWAL,
    Role("site", "site|cent(re|er)|hospital", category=True),
    Role("age", "age .+|age(in)?(y|yrs|years|months)?|ageat.+"),
    Role("sex", "sex|gender", category=True),
    Role("aetiology", "a?etiology.*|cause(ofinjury)?", category=True, of_injury=True),
    Role("sedation", "sedat.*"),
    SINCE_INJURY,
    Role("bedside scale", "(crs|gcs).*", confound=False, diagnostic=True),
    Role("diagnosis", _DIAGNOSIS, confound=False, reported=False, diagnostic=True),
)
NO_ROLE = Role("", "", confound=False, reported=False)


def role_of(header: object) -> Role:
    """The first role that fits a header, or ``NO_ROLE``."""
    words = re.findall("[a-z]+", str(header).lower())
    for role in CLINICAL_ROLES:
        if re.fullmatch(role.pattern, " ".join(words)) or re.fullmatch(role.pattern, "".join(words)):
            return role
    return NO_ROLE
