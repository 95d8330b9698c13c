"""The dashboard: one script a page. Pages display; the work is done in seqanno_core."""
