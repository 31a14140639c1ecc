from . import phantoms as phantoms
from .ct.checks import InputError as InputError
from .ct.checks import InputWarning as InputWarning
from .ct.geometry import FanBeam as FanBeam
from .ct.geometry import ParallelBeam as ParallelBeam
from .ct.sinogram import Sinogram as Sinogram

__version__: str
