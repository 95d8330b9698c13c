"""Public: the folder of studies that the dashboard shows."""

from seqanno_core.study.study_folder import Entry, list_studies, path_for, reserved_path

__all__ = ["Entry", "list_studies", "path_for", "reserved_path"]
