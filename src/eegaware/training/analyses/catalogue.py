"""All analyses of the folds."""

from eegaware.extraction.dataset import Dataset
from eegaware.training.analyses.adaptation import Adaptation
from eegaware.training.analyses.added_value import AddedValue, Giveaways
from eegaware.training.analyses.base import Analysis
from eegaware.training.analyses.confounds import ConfoundCheck
from eegaware.training.analyses.importance import Importance
from eegaware.training.analyses.kept_models import KeptModels
from eegaware.training.analyses.leakage import LeakageAudit
from eegaware.training.analyses.learning_curve import LearningCurve
from eegaware.training.analyses.margins import FoldMargins
from eegaware.training.analyses.parts import Parts
from eegaware.training.analyses.permutation import PermutationTest
from eegaware.training.analyses.prognosis import Calls
from eegaware.training.config import TrainSettings

_IN_ORDER: tuple[type[Analysis], ...] = (
    Importance,
    FoldMargins,
    KeptModels,
    AddedValue,
    Giveaways,
    Calls,
    Parts,
    ConfoundCheck,
    LeakageAudit,
    PermutationTest,
    LearningCurve,
    Adaptation,
)


def planned_analyses(settings: TrainSettings, dataset: Dataset) -> list[Analysis]:
    """The analyses that this run asks for. One that cannot be made on this cohort raises ``InputError``."""
    return [analysis for kind in _IN_ORDER if (analysis := kind.planned(settings, dataset))]
