"""The former home of `fit_linear`, for the modules that do not yet import it from `fitting`."""

from seqanno_core.method.learners.fitting import fit_linear

__all__ = ["fit_linear"]
