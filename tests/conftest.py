import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests run side by side on small arrays
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

SLOW = (
    *("audit/test_audit.py", "audit/test_checks.py", "cli/test_commands.py", "cli/test_ctn.py", "dashboard/"),
    *("files/test_formats.py", "files/test_limits.py", "method/test_estimates.py", "method/test_worlds.py"),
    *("planning/test_quotes.py", "questions/", "released/", "report/test_documents.py", "report/test_odd_studies.py"),
    *("silver/test_llama_cpp.py", "silver/test_scored_studies.py", "simulate/", "study/test_amending.py"),
    *("study/test_annotators.py", "study/test_any_order_of_steps.py", "study/test_erasing.py", "study/test_loop.py"),
    *("study/test_replacing_files.py", "study/test_safety.py", "study/test_store.py", "study/test_waves.py"),
    *("method/test_small_studies.py", "study/test_readers.py", "files/test_exports.py"),
)
"""Files and folders under tests/. They are listed here, since those of a release must stay as they are."""
LONG = (
    # Monte Carlo runs and sweeps
    "audit/test_checks.py::test_no_sample_fails_a_check",
    "files/test_formats.py::test_a_damaged_file",
    "method/test_estimates.py::test_every_kind_of_policy_finds",
    "method/test_worlds.py",
    "planning/test_quotes.py::test_every_quote_matches",
    "planning/test_quotes.py::test_second_readings_never_block",
    "questions/test_coverage.py::test_intervals_miss_no_more_often",
    "report/test_odd_studies.py::test_every_output_works",
    "simulate/test_rehearsal.py::test_a_dask_cluster",
    "simulate/test_rehearsal.py::test_a_large_simulated_table",
    "simulate/test_rehearsal.py::test_intervals_cover",
    "simulate/test_rehearsal.py::test_on_real_data_the_design",
    "study/test_any_order_of_steps.py",
    "study/test_erasing.py::test_a_client_whom_the_question_needs",
    "study/test_loop.py::test_each_sample_fills_in_its_own_sheets",
    "study/test_loop.py::test_the_estimate_is_the_rehearsals[chosen",
    "study/test_loop.py::test_the_estimate_is_the_rehearsals[joint",
    "study/test_loop.py::test_the_estimate_is_the_rehearsals[terminal",
    "study/test_loop.py::test_the_estimate_is_the_rehearsals[text",
    "study/test_loop.py::test_the_estimate_is_the_rehearsals[trajectory",
    "study/test_loop.py::test_the_estimate_is_the_rehearsals[uniform",
    "study/test_safety.py::test_a_killed_or_failed_write_happens_whole_or_not_at_all[draw",
    # Whole jobs in the dashboard
    "dashboard/test_accessibility.py::test_no_page_overflows",
    "dashboard/test_browser_loop.py::test_planning_from_a_target",
    "dashboard/test_browser_safety.py::test_two_browsers_and_the_command_line",
    "dashboard/test_import_review_page.py::test_halie_as_json_lines",
    "dashboard/test_installation.py::test_the_installed_demo",
    "dashboard/test_notes_to_results.py::test_from_notes_to_results",
    "dashboard/test_pages.py::test_each_page_has_an_answer_and_one_primary_button_and_writes_nothing[arena",
    "dashboard/test_pages.py::test_each_page_has_an_answer_and_one_primary_button_and_writes_nothing[placement",
    "dashboard/test_periods.py::test_a_year_of_exports",
    "dashboard/test_questions.py::test_results_open_with",
    "dashboard/test_second_person.py::test_naming_oneself",
    "dashboard/test_second_person.py::test_scenarios_and_draws",
    "dashboard/test_second_person.py::test_settling_correcting",
    "dashboard/test_second_person.py::test_sheets_sharing_undo",
    "dashboard/test_second_person.py::test_the_spec_amending_erasing",
    "dashboard/test_second_person.py::test_the_spread_and_simulated",
    "dashboard/test_setup_steps.py::test_a_study_is_amended_and_a_unit_erased",
    "dashboard/test_setup_steps.py::test_the_same_in_a_browser",
    "dashboard/test_silver_page.py::test_from_notes_to_silver",
    "dashboard/test_typed_answers.py::test_emptied_numbers",
)
"""The starts of the names of slow tests that run only with `-m long`, so that the rest keep within CI's time."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker("slow")
        if item.nodeid.removeprefix("tests/").startswith(LONG):
            item.add_marker("long")
        starts_its_own = isinstance(item, pytest.Function) and "chromium" in item.function.__code__.co_names
        if starts_its_own or "_has_chromium" in item.fixturenames:
            item.add_marker("browser")


def pytest_collection_finish():
    """The libraries imported by now stay to the end, so spare the garbage collector from searching them again."""
    gc.freeze()
    gc.set_threshold(20_000)


def _real_data(name):
    """Real data is not part of this repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data" / name
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def ctn():
    """The folder of the CTN-0027 trial."""
    return _real_data("ctn0094")


@pytest.fixture(scope="session")
def politeness():
    """The folder of the requests that were rated for politeness."""
    return _real_data("politeness")


@pytest.fixture(scope="session")
def halie():
    """The folder of the HALIE chats."""
    return _real_data("halie")
