from . import analysis as analysis
from . import plot as plot
from .analysis.errors import InputError as InputError
from .analysis.errors import LmpdriveError as LmpdriveError
from .analysis.errors import LmpdriveWarning as LmpdriveWarning
from .errors import SimulationError as SimulationError
from .errors import StorageError as StorageError
from .io.flow_curves.reader import read_flow_curves as read_flow_curves
from .io.log import read_log as read_log
from .io.stress_strain import read_stress_strain as read_stress_strain
from .io.trajectories.data import read_data as read_data
from .io.trajectories.reader import read_frames as read_frames
from .io.trajectories.writer import write_frames as write_frames
from .report.results import Results as Results
from .study.model import Study as Study
from .workflows.analyze import analyze as analyze
from .workflows.compare import compare as compare
from .workflows.local_yield import local_yield as local_yield
from .workflows.open_run import Run as Run
from .workflows.open_run import load as load
from .workflows.open_run import open_run as open_run
from .workflows.run import run as run

__version__: str
