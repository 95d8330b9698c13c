"""What is said of an export from Label Studio."""

from seqanno_core.report.sentences.phrases import count


def warnings(file: str, *, skipped: int, added: int, unused: int, read_twice: int) -> list[str]:
    said = {
        f"{count(skipped, 'skipped task')} will stay outstanding. Stopping early is sound only if nothing was passed "
        'over, so have them answered; "cannot tell" is an answer too.': skipped,
        f"{count(added, 'task')} came back with a second annotation that was not planned. Each counts as a second "
        "reading, on top of the budget.": added,
        f"{count(unused, 'further annotation')} will not count: a record has two readings at most, and gets no second "
        "once it has been given up.": unused,
        f"one person annotated both copies of {count(read_twice, 'record')}, which overstates agreement. Give each "
        "annotator a project with their own tasks.": read_twice,
    }
    return [f"{file}: {sentence}" for sentence, cases in said.items() if cases]
