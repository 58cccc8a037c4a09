"""The cached stage of the ERP feature."""

from dataclasses import dataclass
from typing import ClassVar

from eegaware.features.shared.epochs import TaskEpochs
from eegaware.recordings.tasks import ODDBALL


@dataclass(frozen=True)
class Epochs(TaskEpochs):
    """The signal around every event of an oddball recording."""

    task: ClassVar[str] = ODDBALL.name
