"""The form that builds a spec. Each file asks for one part; seqanno_core checks the whole."""
