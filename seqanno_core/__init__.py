"""Plan gold labels for trajectories and estimate policy values from them.

The public names are listed in __init__.pyi. Each is loaded on first use, so that `seqanno --help` starts at once.
"""

import sys

import lazy_loader

from seqanno_core.moved import MovedModules

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(MovedModules())
