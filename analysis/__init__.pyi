from .errors import InsufficientDataError as InsufficientDataError
from .estimate import Estimate as Estimate
from .frame import Box as Box
from .frame import Frame as Frame
