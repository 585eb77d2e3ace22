from . import analysis as analysis
from .analysis.errors import InputError as InputError
from .analysis.errors import LmpdriveError as LmpdriveError
