"""What is quoted before a draw is what the draw then takes, in labels, hours and money."""

import json
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from seqanno_core import Rates, Scenario, SeqannoError, Study, planning
from seqanno_core.cli import main
from tests.copies import copied
from tests.study.helpers import cohort, filled, label, quick_spec, refused, upload

RATES = Rates(minutes_per_label=10, hourly_rate=60, currency="€")
PRICE = re.compile(r"about (\d+) labels?(?: \(.*?\))? ([\d.]+) hours and €([\d.]+)")
TEAM = {"annotators": ["A", "B"]}


def quotes(study, budget, pilot=None, double_share=None, waves=None, stop_at=None, rates=None):
    """Each price in the question that Plan asks before it draws."""
    snapshot = study.snapshot()
    plan, prices = (
        study.plan(budget, pilot, double_share=double_share),
        planning.Prices.of(snapshot, rates or study.rates()),
    )
    question = planning.draw_question(plan, prices, waves=waves, stop_at=stop_at).replace(",", "")
    return [[float(figure.rstrip(".")) for figure in found] for found in PRICE.findall(question)]


def taken(study, effort, after_batch=0):
    """Counted from the items on the sheets, without the planning code. `effort` is each record's, with a mean of 1."""
    items = study.snapshot().assignments.query("batch > @after_batch and status != 'dropped'")
    hours = effort[items["unit_index"], items["stage_index"]].sum() * 10 / 60
    return len(items), hours, hours * 60


def assert_matches(quoted, actual, *, is_cap, uneven, doubled):
    """A whole budget is a cap that may leave a little unspent, and a pilot's price is an average.

    Records are drawn at a fixed total cost, so that cost is off by a client or two at most. The chance in a count is
    that of which records are dear, and of which clients are read twice: its variance is at most the count itself.
    """
    (labels, hours, money), chance = quoted, 3 * quoted[0] ** 0.5 * (uneven or doubled)
    a_client = 4 if uneven else 2
    assert actual[0] == pytest.approx(labels, abs=2 * a_client + chance)
    assert money == pytest.approx(60 * hours, rel=0.05)  # hours are shown to two digits
    assert actual[2] == pytest.approx(money, abs=10 * (2 * a_client + chance * doubled / 2))
    assert not is_cap or actual[2] <= money + 0.51


@settings(max_examples=8)
@given(
    uneven=st.booleans(),
    order=st.sampled_from(["any", "forward"]),
    double_share=st.sampled_from([0.0, 0.2, 0.5, 1.0]),
    rounds=st.sampled_from([{"pilot": 0.0}, {"pilot": 0.12}, {"pilot": None}, {"waves": 3}, {"stop_at": 0.6}]),
    closes=st.booleans(),
    seed=st.integers(0, 1000),
)
@example(uneven=False, order="any", double_share=0.5, rounds={"pilot": 0.12}, closes=False, seed=1)
@example(uneven=True, order="any", double_share=0.0, rounds={"pilot": 0.12}, closes=True, seed=2)
@example(uneven=True, order="forward", double_share=0.2, rounds={"stop_at": 0.6}, closes=False, seed=3)
@example(uneven=False, order="forward", double_share=1.0, rounds={"waves": 3}, closes=True, seed=4)
def test_every_quote_matches_its_draw(uneven, order, double_share, rounds, closes, seed):
    table = cohort(400, seed=seed)
    table["effort"] = table["minutes"] ** 2 if uneven else 1
    effort = (table["effort"] / table["effort"].mean()).to_numpy().reshape(-1, 2)
    rounds, kind = {"pilot": 0.0} | rounds, {"uneven": uneven, "doubled": double_share > 0}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "s.duckdb"
        study = Study.new(path, table, quick_spec(columns={"cost": "effort"}, annotation={"order": order}))
        *pilot, whole = quotes(study, 0.4, double_share=double_share, rates=RATES, **rounds)
        study.draw(0.4, seed=seed, double_share=double_share, rates=RATES, **TEAM, **rounds)
        if pilot:
            assert_matches(pilot[0], taken(study, effort), is_cap=False, **kind)
        while study.snapshot().batches["continues"].iloc[-1]:
            label(study, table)
            study.draw_next()
        if study.snapshot().batches["stopped"].any():
            assert taken(study, effort)[2] < whole[2]
        else:
            assert_matches(whole, taken(study, effort), is_cap=True, **kind)
            sheet = filled(study, table)
            study.gold(upload(sheet[: len(sheet) // 2] if closes else sheet))
        if study.status().outstanding:
            study.close_batch()

        later, batches = Study(path), len(study.snapshot().batches)  # someone who knows none of the settings
        labels, _, money = taken(study, effort)
        spending = planning.spending_sentence(later.snapshot())
        assert f"{labels} labels" in spending and f"hours and {RATES.money(money)}," in spending
        budget = planning.Prices.of(later.snapshot()).to_share(4500, "money")
        [top_up] = quotes(later, budget)
        assert top_up[2] == pytest.approx(4500 - money, abs=0.51)
        main(["draw", str(path), "--money", "4500", "--seed", str(seed)])
        assert_matches(top_up, taken(study, effort, after_batch=batches), is_cap=True, **kind)


@pytest.fixture
def table():
    return cohort()


@pytest.fixture(scope="module")
def _original(tmp_path_factory):
    made = Study.new(tmp_path_factory.mktemp("quotes") / "s.duckdb", cohort(), quick_spec(annotation={"order": "any"}))
    made.draw(0.3, 0.0, seed=1, rates=RATES, **TEAM)
    label(made, cohort())
    return made


@pytest.fixture
def study(_original, tmp_path):
    """120 labels are back, for €1,200."""
    return copied(_original, tmp_path)


def reply(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_commands_and_documents_take_the_studys_rates_and_team(study, tmp_path, capsys):
    plan = reply(capsys, "plan", study.path, "--money", 2000)
    assert (plan["new_labels"], plan["new_money"], plan["rates"]["currency"]) == (
        pytest.approx(80),
        pytest.approx(800),
        "€",
    )
    study.brief(tmp_path / "brief.html", 0.5)
    study.report(tmp_path / "report.html")
    assert "80 of them new, for €800" in (tmp_path / "brief.html").read_text(encoding="utf-8")
    for document in ("brief.html", "report.html"):
        assert "120 labels, 20 hours and €1,200" in (tmp_path / document).read_text(encoding="utf-8")
    drawn = reply(capsys, "draw", study.path, "--money", 2000)
    assert (drawn["items"], drawn["money"], list(study.status().annotators)) == (80, pytest.approx(800), ["A", "B"])


def test_what_is_spent_keeps_its_price_when_the_rates_change(study, table, capsys):
    drawn = reply(capsys, "draw", study.path, "--money", 2000, "--hourly-rate", 120)
    assert (drawn["items"], drawn["money"]) == (40, pytest.approx(800))
    assert study.rates() == Rates(10, 120, "€")
    assert "160 labels, 27 hours and €2,000, at the rates of each draw" in planning.spending_sentence(study.snapshot())


@pytest.mark.parametrize("minutes", [2, 10, 20])
def test_quoted_rates_stand_and_a_measured_pace_that_differs_is_priced_beside_them(tmp_path, table, minutes):
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(annotation={"order": "any"}))
    study.draw(0.2, 0.05, seed=1, rates=RATES)
    desk = study.desk("A")
    desk.take()
    for _ in range(10):
        desk.answer(desk.queue().card.item, 1, seconds=60 * minutes)
    spending = planning.spending_sentence(study.snapshot())
    assert study.rates() == RATES and "That leaves €600 of the budget of €800" in spending
    assert (f"the same work would cost €{20 * minutes}." in spending) == (minutes != 10)
    assert planning.overrun_sentence(study.snapshot(), 0.2).endswith("€800 would come to €1,600.") == (minutes == 20)


def test_a_scenario_keeps_its_own_currency(study, tmp_path):
    study.save_scenario("abroad", Scenario(0.5, rates=Rates(6, 50, "$")).as_dict())
    assert study.rates() == RATES
    assert planning.compare_scenarios(study.snapshot(), study.scenarios())["price"].tolist() == ["$1,400"]
    study.brief(tmp_path / "brief.html", 0.5)
    assert "$1,400" in (tmp_path / "brief.html").read_text(encoding="utf-8")


def test_after_closing_early_a_plan_starts_from_the_labels_that_came(study, table):
    study.draw(0.6, seed=2)
    study.gold(upload(filled(study, table)[:20]))
    study.close_batch()
    spent = study.plan(planning.default_budget(study.snapshot()))
    assert (spent.labels, spent.new_labels, spent.top_up) == (pytest.approx(140), pytest.approx(0), False)
    assert "That leaves €1,000 of the budget of €2,400" in planning.spending_sentence(study.snapshot())
    rest = study.plan(0.6)
    assert rest.top_up and rest.se < spent.se and rest.new_labels == pytest.approx(study.draw(0.6).items, abs=1)


def test_chosen_second_readings_leave_a_budget_that_can_be_planned(study, table):
    items = study.records()["item"][:6]
    assert planning.second_reading_price(study.snapshot(), items) == "1.0 hours and €60"
    study.second_reading(items, "C")
    label(study, table)
    assert study.plan(planning.default_budget(snapshot=study.snapshot())).all_labels == pytest.approx(126)
    assert "€60 over the budget of €1,200" in planning.spending_sentence(study.snapshot())
    assert study.plan(0.32).new_labels == pytest.approx(study.draw(0.32).items, abs=0.01)


def test_with_second_readings_a_budget_above_the_full_cost_labels_everything(tmp_path, table):
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(annotation={"order": "any"}))
    with refused(study, "at most 1,"):
        study.draw(1.2)
    assert not study.plan(1.0, double_share=0.2).labels_everything
    plan = study.plan(planning.highest_budget(study.snapshot(), 0.2), double_share=0.2)
    assert (plan.labels_everything, plan.all_labels) == (True, pytest.approx(480))
    assert study.draw(plan.budget, seed=1, double_share=0.2, **TEAM).items == 480
    with pytest.raises(SeqannoError, match=r"at most 1\.2,"):
        study.plan(1.3)


@pytest.mark.parametrize("double_share", [0.0, 0.3])
@pytest.mark.parametrize("order", ["any", "forward"])
def test_second_readings_never_block_the_draw_for_a_later_export(tmp_path, order, double_share):
    table = cohort(61)
    study = Study.new(tmp_path / "s.duckdb", table[:120], quick_spec(annotation={"order": order}))
    study.draw(1.0, 0.0, seed=1, double_share=double_share, **TEAM)
    label(study, table)
    study.second_reading(study.records().query("readings == 1")["item"][:4], "Z")
    label(study, table)
    amendment = study.amend(table)
    assert study.plan(amendment.budget).new_labels > 0
    while study.draw_next().items:
        label(study, table)
    assert study.status().spent <= amendment.budget * 122 + 1e-9 and len(study.estimate().estimates) == 2


def test_the_audit_plans_for_second_readings_too(tmp_path, table):
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(annotation={"order": "any"}))
    study.draw(0.3, 0.0, seed=1, double_share=1.0, **TEAM)
    assert study.audit().spend[["planned_cost", "spent"]].sum().tolist() == pytest.approx([120, 120])


def test_neither_a_later_export_nor_an_erasure_changes_what_was_spent(tmp_path):
    table = cohort().assign(effort=lambda rows: rows["minutes"].where(rows.index < 300, 40))
    study = Study.new(tmp_path / "s.duckdb", table[:300], quick_spec(columns={"cost": "effort"}))
    study.draw(0.4, 0.0, seed=1, rates=RATES)
    label(study, table)

    def drawn_so_far():
        return re.search(r".* and €[\d,]*\d", planning.spending_sentence(study.snapshot()).split(" at ")[0])[0]

    before = drawn_so_far()
    study.amend(table)
    assert drawn_so_far() == before
    study.erase(study.records()["unit"][0])
    assert drawn_so_far() == before


def test_the_saving_adds_up_after_the_rates_have_changed(study):
    sentence = planning.gain_sentence(study.snapshot(), study.plan(0.5), Rates(10, 240, "€")).replace(",", "")
    saved, percent, at_random = map(float, re.search(r"€(\d+): ([\d.]+)% of the €(\d+)", sentence).groups())
    assert percent == pytest.approx(100 * saved / at_random, abs=0.6)


def test_work_keeps_the_rates_in_force_when_it_went_out(tmp_path, table):
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(annotation={"order": "any"}))
    study.draw(0.1, 0.0, seed=1)  # at no stated rates
    label(study, table)
    study.set_rates(RATES)
    study.set_rates(Rates(10, 120, "€"))
    study.second_reading(study.records()["item"][:5])
    assert "45 labels (5 of them second readings), 7.5 hours and €500," in planning.spending_sentence(study.snapshot())


@pytest.mark.parametrize(("hourly_rate", "erased", "labels"), [(120, 0, 30), (30, 0, 60), (60, 5, 60), (10**5, 0, 0)])
def test_the_next_batch_keeps_to_the_agreed_money(tmp_path, table, hourly_rate, erased, labels):
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(annotation={"order": "any"}))
    study.draw(0.25, 0.1, seed=1, rates=RATES)  # €1,000, of which the pilot takes €400
    label(study, table)
    study.set_rates(Rates(10, hourly_rate, "€"))
    for unit in study.records()["unit"].unique()[:erased]:
        study.erase(unit)
    assert study.draw_next().items == labels
