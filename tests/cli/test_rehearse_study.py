"""`seqanno rehearse --study`."""

from seqanno_core import Study
from tests.study.helpers import SPEC, cohort


def test_a_study_is_rehearsed_as_text_and_as_json(shell):
    Study.new("s", cohort(80), SPEC)
    command = "rehearse --study s --difference 0.5 --budgets 40% --designs uniform --runs 1 --jobs 1"
    found = shell.json(command)
    assert (found["simulated"], found["difference"], found["labels"]) == (True, 0.5, 0)
    assert {"power", "coverage", "width", "power_se"} <= set(found["rehearsal"][0])
    assert shell.text(command).startswith(f"Simulated, not a result. {found['sentence']}")


def test_a_study_and_a_table_do_not_mix(shell):
    assert "Leave out the table" in shell.refusal("rehearse --study s --sample outreach")
    assert "Add --study" in shell.refusal("rehearse --sample outreach --difference 1")
    assert "Give --study STUDY" in shell.refusal("rehearse")
