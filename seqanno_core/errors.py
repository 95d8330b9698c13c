"""The one exception that users are meant to see."""


class SeqannoError(ValueError):
    """A refusal in plain words: what is wrong, where, and the remedy. Nothing was changed."""
