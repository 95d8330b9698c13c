"""Public: what the Silver page needs beyond `Study.score`. Only `list_models` opens a connection."""

from seqanno_core.silver.destination import Destination, Server, offered_servers, visitors_set_addresses
from seqanno_core.silver.model_client import list_models
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.scorer import EFFORTS, MOST_PARALLEL, REASONING_TOKENS
from seqanno_core.study.audit.silver_worth import worth_sentence, worth_table
from seqanno_core.study.scoring.kept_scores import scored_here
from seqanno_core.study.scoring.origins import blanks_of, present_origins

__all__ = [
    "EFFORTS",
    "MOST_PARALLEL",
    "REASONING_TOKENS",
    "Destination",
    "Prompt",
    "Server",
    "blanks_of",
    "list_models",
    "offered_servers",
    "present_origins",
    "scored_here",
    "visitors_set_addresses",
    "worth_sentence",
    "worth_table",
]
