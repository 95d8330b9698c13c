"""Public: the folder of studies that the dashboard shows, and the guard around its work."""

from seqanno_core.errors import refusing_lack_of_memory
from seqanno_core.study.study_folder import Entry, list_studies, path_for, reserved_path

__all__ = ["Entry", "list_studies", "path_for", "refusing_lack_of_memory", "reserved_path"]
