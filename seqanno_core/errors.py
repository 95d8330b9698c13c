"""The one exception that users are meant to see."""

from seqanno_core.messages import Message


class SeqannoError(ValueError):
    """A refusal in plain words: what is wrong, where, and the remedy. Nothing was changed.

    The first of its `messages` is the reason, and any others may lie behind it. A bare sentence has the code
    "refused".
    """

    def __init__(self, *said: Message | str) -> None:
        self.messages = tuple(
            each if isinstance(each, Message) else Message.refusal("refused", str(each)) for each in said
        )
        super().__init__(" Also: ".join(message.with_spec_lines for message in self.messages))
