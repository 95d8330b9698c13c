"""The spec: what a study's columns mean, which policies it evaluates and how."""

from seqanno_core.spec.loading import SpecSource, load_spec, parse_spec, spec_toml
from seqanno_core.spec.model import CURRENT_PRACTICE, Scale, Spec

__all__ = ["CURRENT_PRACTICE", "Scale", "Spec", "SpecSource", "load_spec", "parse_spec", "spec_toml"]
