from .edf_writing import write_edf as write_edf
from .labels.cohort import CohortEntry as CohortEntry
from .labels.cohort import read_cohort as read_cohort
from .labels.reading import Labels as Labels
from .labels.reading import read_labels as read_labels
from .labels.references import read_reference as read_reference
from .positions import Positions as Positions
from .positions import read_positions as read_positions
