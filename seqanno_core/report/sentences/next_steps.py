"""The one next step, at each point of a study."""

from seqanno_core.report.sentences import phrases

ALL_HELD = "Every label is already held. Read the results."
EARLIER_SAMPLE = "Your earlier sample gives a result as it is. Read it, then plan a top-up if it is too wide."
NOTHING_DRAWN = "Choose a budget and draw the first batch."
TOP_UP_CANCELLED = "The top-up was closed without any labels. The earlier results stand."
BATCH_CANCELLED = "The last batch was closed without any labels. Draw again."
PILOT_LABELLED = "The pilot's labels are in. Draw the next batch."
WAVE_LABELLED = "This wave's labels are in. Draw the next batch."
PRECISE_ENOUGH = "Work stopped at the margin of error that you asked for, with budget to spare. Read the results."
STAGE_LABELLED = "This stage's labels are in. Draw the next stage."
AMENDED = "The amendment brought records that have had no chance of a label. Draw the next batch."
ALL_LABELLED = "The labels are in. Read the results."


def still_out(items: int, more_to_come: bool) -> str:
    left = f"{phrases.count(items, 'item')} to go{', before the next batch is planned' if more_to_come else ''}"
    return f"Label in the browser, or send out the sheet and upload it again: {left}."
