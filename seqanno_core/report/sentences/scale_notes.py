"""What the figures that people read are figures of, and how they relate to those that the method computes."""

from seqanno_core.report.sentences.vocabulary import Vocabulary


def meaning(words: Vocabulary) -> str:
    """How a unit's labels make one figure; empty where it has a single stage."""
    sentences = [_pooling(words)] if words.pooled else []
    if words.stage_count == 1:
        return "".join(sentences)
    sentences.append(_labels_counted(words))
    if words.discount < 1 and (words.is_total or words.is_per_stage):
        sentences.append(f"Each {words.stage} counts {words.discount:g} times as much as the one before.")
    if words.leavers == "lost":
        sentences.append(f"Some {words.units} left early, so this estimates what would happen if all had stayed.")
    return " ".join(sentences)


def _pooling(words: Vocabulary) -> str:
    if words.describes:
        return f"Every {words.stage} of every {words.unit} counts alike."
    later = words.stage_count - 1
    judged = f"and the next {later if later > 1 else 'one'}" if later else "alone"
    return (
        f"The change is made in one {words.stage}, and current practice then resumes. It is judged on that "
        f"{words.stage} {judged}, and averaged over all {words.stages} in which it could be made."
    )


def _labels_counted(words: Vocabulary) -> str:
    every_stage = f"{words.stage_count} {words.stages}"
    if words.terminal:
        discounted = ", discounted, so they are not on the annotators' scale" if words.is_total else ""
        return f"Figures are for each {words.unit}'s last {words.stage}{discounted}."
    if words.is_total:
        return (
            f"Figures are each {words.unit}'s total over up to {every_stage}, not the label of one. Some "
            f"{words.units} leave early, and add nothing after that."
        )
    average = "weighted averages" if words.discount < 1 else "averages"
    return f"Figures are {average} per {words.stage}, over {every_stage}."


def unconverted(words: Vocabulary, where: str) -> str:
    """Warns that the outcomes in `where` are on the method's scale; empty where that is the one shown."""
    if words.factor == 1:
        return ""
    if words.divisor == 1:
        return f"{where} give the outcome as a share of 1, not in percent."
    if words.terminal:
        kind = f"discounted to the first {words.stage}"
    else:
        kind = f"as a {'discounted ' if words.discount < 1 else ''}total over {words.stage_count} {words.stages}"
    step = f"multiply by {words.factor:.3g}" if words.is_percent else f"divide by {words.divisor:.4g}"
    return f"{where} give the outcome {kind}: {step} to compare them with the result."
