"""The method's name, and the few terms that a reader of the results needs."""

from seqanno_core.report.sentences.vocabulary import Vocabulary
from seqanno_core.spec import Spec


def method_used(spec: Spec) -> str:
    if spec.method.estimator == "drl" and spec.describes:
        return "Method: a prediction for every record, corrected by the expert labels (doubly robust estimation)."
    if spec.method.estimator == "drl":
        return "Method: doubly robust reinforcement learning (DRL), with models corrected by the expert labels."
    return "Method: the plug-in estimator, which trusts its models and has no valid interval."


def definitions(words: Vocabulary) -> dict[str, str]:
    terms = {
        "Gold label": "An expert's reading of one record. It is trusted, and it takes time, so only some are bought.",
        "Silver label": "A cheap guess at the same thing, such as a language model's. It may be wrong in ways that "
        "mislead, so it helps to predict gold and is never taken as the truth.",
        "Uncertainty (σ)": "How far a record's gold label may be from its prediction, times how much that record "
        "counts in the estimate. A label teaches most where σ is large.",
    }
    if words.describes:
        return terms | {
            "Correction": "Every record gets a prediction. The gold labels show how far off the predictions are, each "
            "counting for as many records as it was drawn to stand for, and the average is corrected by that much."
        }
    return terms | {
        "Doubly robust reinforcement learning (DRL)": f"Predicts how {words.units} would fare under the policy, "
        f"{words.stage} by {words.stage}. It then corrects the prediction with the gold labels, giving more weight to "
        f"{words.units} who were treated as the policy would treat them. It can survive a poor model of the outcome "
        "or of staff's choices, but not a cause of both that was never recorded.",
    }
