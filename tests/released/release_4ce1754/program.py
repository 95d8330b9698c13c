"""A user's program, written against release 4ce1754. It must run unchanged on every later release.

It calls what tests/released/program.py does not, and returns a result of each kind under a name.
"""

import tomllib
from pathlib import Path

import pandas as pd

import seqanno_core
from seqanno_core import (
    FileOptions,
    Rates,
    Scenario,
    Scorer,
    Study,
    Upload,
    access,
    guessing,
    planning,
    rehearse,
    rehearse_many,
    report,
    roles,
    score_table,
    scoring,
    try_table,
    workspace,
)
from seqanno_core.report import figures
from seqanno_core.spec import CURRENT_PRACTICE, load_spec, parse_spec, spec_toml
from tests.released.release_4ce1754.commands import SPEC, fill, write_inputs

RATES = Rates(minutes_per_label=6, hourly_rate=50, currency="EUR", cost_is_minutes=False)


def run_python(model_url):
    write_inputs()
    found = read_before_a_study() | sign_in()
    with workspace.reserved_path(name="A study", home="kept") as path:
        study = Study.new(path, ["first.csv"], "spec.toml", baseline=["base.csv"], actor="A")
    (found["Entry"],) = workspace.list_studies(home="kept")
    assert workspace.path_for(key=found["Entry"].key, home="kept") == study.path
    found |= amend_and_score(study, model_url)
    found |= label(study)
    found |= plan(study)
    found |= read_results(study)
    for name, result in found.items():
        if isinstance(kind := getattr(seqanno_core, name, None), type):
            assert isinstance(result, kind), name
    return found


def read_before_a_study():
    spec, draft = load_spec(source="spec.toml", adapt=dict), tomllib.loads(SPEC)
    assert parse_spec(name="spec.toml", content=spec_toml(spec=spec).encode(), adapt=dict) == spec
    assert spec.reward.number("3") == 3
    options = FileOptions(encoding="utf-8", decimal=".", dates=None, sheet=None, stack=True, chats=None)
    table = guessing.read_table(source="table.csv", options=guessing.DETECT, expect=())
    assert guessing.guess_spec(table=table)["columns"]["unit"] == "client"
    assert "visits" in guessing.column_choices(table=table, draft=draft)
    names = guessing.find_levels(table=table, draft=draft, baseline="base.csv")
    assert names.actions == ["0", "1", "2"] and guessing.with_any_policy(draft=draft).columns == spec.columns
    expect = guessing.expected_headers(spec=spec)
    files = guessing.read_files(table="table.csv", baseline="base.csv", options=options, expect=expect)
    panel = guessing.panel_of(files=files, spec=spec, gold=None)
    assert isinstance(guessing.hindsight_queries(panel=panel, spec=spec), dict)
    outlook = guessing.try_out(panel=panel, spec=spec)
    assert isinstance(guessing.nearer_questions(files=files, asked=outlook, stages=1), list)
    finding = panel.review.findings[0]
    assert load_spec(finding.remedies[0].applied(draft)) != spec
    return {
        "Spec": spec,
        "FileOptions": options,
        "Table": table,
        "Names": names,
        "ImportFiles": files,
        "Panel": panel,
        "Outlook": outlook,
        "Finding": finding,
        "sample": seqanno_core.SAMPLES["notes"],
    }


def sign_in():
    """Nothing here connects to the addresses that it names."""
    issuer = "https://127.0.0.1/issuer"
    person = {"name": "A", "subject": "a", "role": "annotator", "studies": ["key"]}
    auth = dict.fromkeys(access.AUTH_KEYS, issuer)
    secrets = {"auth": auth, "access": {"issuer": issuer, "allow": ["manager@example.org"], "people": [person]}}
    allowed, claims = access.allow_list(secrets=secrets, hosts=["127.0.0.1"]), {"iss": issuer, "sub": "a"}
    assert access.subject_of(claims=claims) == access.Subject(issuer=issuer, subject="a")
    assert access.admits(allowed=allowed, claims=claims) and not access.admits(allowed, claims | {"sub": "b"})
    assert access.email_warning(allowed=allowed)
    settings = access.PROTECTIONS | {"server.allowedHosts": [], access.TRUSTED_ORIGINS: [], access.TRUSTED_HEADERS: {}}
    access.require_protection(setting=settings.get)
    rights = access.rights_of(secrets=secrets, claims=claims)
    assert rights.grants == (roles.Grant(role="annotator", studies=frozenset(["key"])),) and rights.name == "A"
    assert rights.acts_as(role="annotator", study="key") and not rights.acts_anywhere_as(role="analyst")
    assert roles.WITHOUT_SIGN_IN.starts_studies and not scoring.visitors_set_addresses(secrets=secrets)
    assert planning.offered_scheduler(secrets=secrets) is None
    return {"Rights": rights}


def amend_and_score(study, url):
    export = {"table": "table.csv", "spec": "spec.toml", "baseline": "base.csv"}
    assert study.preview_amend(**export).entry is None and study.amend(**export).units == 150
    amendment = study.erase(unit="149")
    assert amendment.units == 149

    assert "mock" in scoring.list_models(url=url, key=None)
    (server,) = scoring.offered_servers(secrets={"model_server": [{"url": url, "models": ["mock"]}]})
    assert scoring.Destination.of(url=server.url).departure(model="mock") == ""
    assert scoring.Prompt.of(spec=study.spec(), guide=None).request(model="mock", note="A note")["model"] == "mock"
    scorer = Scorer(url, "mock", guide="Rate it.", column="llm", key="", allow_remote=False, parallel=2, timeout=60)
    copy = {"table": "table.csv", "out": "scored.csv", "spec": "spec.toml", "progress": None}
    assert len(try_table(scorer=scorer, **copy).answers) == 10
    scored_table = score_table(scorers=[scorer], **copy)
    trial, scored = study.try_scoring(scorer=scorer), study.score(scorer=scorer)
    assert [origin.column for origin in scoring.present_origins(history=study.history(), spec=study.spec())] == ["llm"]
    return {
        "Amendment": amendment,
        "Scorer": scorer,
        "ScoredTable": scored_table,
        "scored table": pd.read_csv("scored.csv"),
        "Trial": trial,
        "Scored": scored,
        "ScoreOrigin": scored.origin,
        "scored_here": scoring.scored_here(snapshot=study.snapshot()),
    }


def label(study):
    drawn = study.draw(0.9, seed=1, annotators=["A", "B"], double_share=0.1, waves=2, stop_at=0.01)
    assert study.sheet_name(format="xlsx", annotator="A").endswith(".xlsx")
    study.label_studio(out="tasks.json", annotator="A")
    assert study.label_studio_bytes(part="tasks", annotator="A") == Path("tasks.json").read_bytes()
    desk = study.desk(annotator="A")
    desk.take()
    first = desk.queue().card
    desk.answer(item=first.item, answers={"gold": 1, "housed": 0}, note=first.note, comment="Seen", seconds=60)
    queue, card = desk.queue(), desk.earlier(steps=1)
    assert card.comment == "Seen" and desk.slip_warning(item=card.item, answers=card.answers) == ""
    for name, shift in (("A", 0), ("B", 1)):
        study.sheet(f"{name}.csv", name)
        fill(f"{name}.csv", shift, unclear=1)
        saved = study.gold(f"{name}.csv")
    for item in study.double_coding().differences["item"]:
        study.settle(item, 1)
    read_once = study.records().query("readings == 1 and annotator == 'A'")["item"]
    assert isinstance(study.second_reading(items=read_once.head(1), annotator="B"), str)
    study.close_batch()
    return {
        "Drawn": drawn,
        "Desk": desk,
        "Queue": queue,
        "Card": card,
        "GoldPreview": saved,
        "DoubleCoding": study.double_coding(),
        "Status": study.status(),
        "Upload": Upload(name="A.csv", content=b""),
        "records": study.records(),
        "note_labels": study.note_labels(),
        "uploads": study.uploads(),
        "history": study.history(),
        "progress_by_annotator": study.progress_by_annotator(),
    }


def plan(study):
    snapshot = study.snapshot()
    choices = {"pilot": 0.0, "design": "optimal"}
    made = planning.make_plan(snapshot=snapshot, budget=0.9, agreement=planning.DEFAULT_AGREEMENT, **choices)
    prices, words = planning.Prices.of(snapshot=snapshot, rates=RATES), planning.vocabulary(snapshot)
    assert round(prices.to_share(amount=prices.from_share(share=0.5, unit="money"), unit="money"), 9) == 0.5
    assert 0 < planning.lowest_budget(snapshot) <= planning.default_budget(snapshot=snapshot) <= 1
    assert 0 < planning.budget_for_labels(snapshot=snapshot, labels=250, **choices) <= 1
    assert planning.measured_rates(snapshot=snapshot, rates=RATES).currency == "EUR"
    assert "optimal" in planning.offered_designs(snapshot=snapshot, chosen="optimal")
    assert "uniform" in planning.distinct_designs(spec=snapshot.spec) and planning.against_random(plan=made)
    assert isinstance(planning.overlap_warnings(analysis=snapshot.analysis, panel=snapshot.panel), list)
    scenario = Scenario(budget=0.9, agreement=None, rates=RATES, **choices)
    assert Scenario.from_dict(settings=scenario.as_dict()) == scenario
    saved, by = {"lean": scenario.as_dict()}, planning.groupings(snapshot=snapshot)[0]
    tables = {
        "frontier_table": planning.frontier_table(snapshot=snapshot, pilot=0.0, agreement=None, designs=("optimal",)),
        "compare_scenarios": planning.compare_scenarios(snapshot=snapshot, scenarios=saved),
        "group_aim_table": planning.group_aim_table(snapshot=snapshot, plan=made),
        "overlap_table": planning.overlap_table(analysis=snapshot.analysis, panel=snapshot.panel),
        "pilot_table": planning.pilot_table(snapshot=snapshot, plan=made),
        "sigma_table": planning.sigma_table(snapshot, by=by),
        "who_table": planning.who_table(snapshot=snapshot, plan=made, by=by),
        "worth_table": scoring.worth_table(snapshot=snapshot, rates=RATES),
        "timelines": guessing.timelines(panel=snapshot.panel, words=words),
    }
    all_text(
        RATES.money(amount=5),
        prices.text(share=0.5, unit="hours"),
        prices.money_between(lower=0.2, higher=0.5),
        prices.describe(share=0.5, labels=100),
        prices.priced(share=0.5, labels=100),
        planning.allocation_sentence(plan=made),
        planning.draw_question(plan=made, prices=prices, second_readings=True, waves=2, stop_at=0.1),
        planning.gain_sentence(snapshot=snapshot, plan=made, rates=RATES),
        planning.group_aim_sentence(snapshot=snapshot, plan=made, rates=RATES),
        planning.grouping_title(by=by, words=words),
        planning.pilot_sentence(plan=made, prices=prices),
        planning.pilot_size_sentence(plan=made, prices=prices),
        planning.sigma_sentence(snapshot=snapshot),
        planning.stage_sigma_sentence(plan=made),
        planning.why_sentence(table=tables["who_table"], by=by, words=words),
        scoring.worth_sentence(snapshot=snapshot, rates=RATES),
        report.brief_html(snapshot=snapshot, plan=made, rates=RATES, scenarios=saved),
        report.sealed_brief(snapshot=snapshot, plan=made, rates=RATES, scenarios=saved).decode(),
    )
    all_charts(
        figures.allocation(plan=made),
        figures.frontier(table=tables["frontier_table"], plan=made, prices=prices, unit="money"),
        figures.group_aim(table=tables["group_aim_table"], words=words),
        figures.overlap(table=tables["overlap_table"], words=words),
        figures.pilot(table=tables["pilot_table"], plan=made),
        figures.scenarios(comparison=tables["compare_scenarios"], words=words),
        figures.sigma(table=tables["sigma_table"], by=by, words=words),
        figures.who(table=tables["who_table"], by=by, words=words),
    )
    asked = {"snapshot": snapshot, "agreement": None, "rates": RATES, **choices}
    simulated = {"difference": 0.5, "policy": "more", "agreement": 0.6, "pilot": 0.0, "seed": 1, "scheduler": None}
    return tables | {
        "Snapshot": snapshot,
        "Plan": made,
        "Plan.as_json": made.as_json(),
        "Prices": prices,
        "Scenario": scenario,
        "Scenario.as_dict": scenario.as_dict(),
        "Pace": planning.measured_pace(snapshot=Study("timed/study.duckdb").snapshot()),
        "Verdict": planning.design_verdict(snapshot),
        "budget_for_half_width": planning.budget_for_half_width(half_width=0.6, **asked),
        "budget_for_power": planning.budget_for_power(difference=1.0, power=0.8, **asked),
        "projection_vocabulary": planning.projection_vocabulary(snapshot),
        "Simulation": study.rehearse(budgets=[0.5], designs=["optimal"], runs=1, jobs=1, **simulated),
    }


def read_results(study):
    snapshot, results, audit = study.snapshot(), study.estimate(), study.audit(rates=RATES)
    estimation, words = results.estimation, planning.vocabulary(snapshot)
    assert results.estimates["policy"].tolist() == [CURRENT_PRACTICE, "more", "fewer"]
    study.report(out="report.html", rates=RATES)
    Path("scores.csv").write_bytes(report.scores_csv(snapshot=snapshot))
    labelled = {"spec": "spec.toml", "gold": "progress", "baseline": "base.csv"}
    many = rehearse_many("table.csv", budgets=[0.5], designs=["optimal"], runs=2, jobs=1, **labelled)
    all_text(
        *report.findings(estimation=estimation, verdict=results.verdict, words=words),
        report.silver_warning(estimation=estimation, silver=results.silver, words=words),
        report.rehearsal_sentence(table=many, policy="more", target="difference"),
        report.report_html(snapshot=snapshot, audit=audit),
        report.sealed_report(snapshot=snapshot, audit=audit).decode(),
    )
    by_stage = results.stages.query("policy == 'more' and target == 'difference'")
    all_charts(
        figures.balance(table=audit.balance),
        figures.calibration(table=audit.calibration),
        figures.confusion(table=next(iter(audit.confusion.values()))),
        figures.course(rows=by_stage, time="stage", x_title="Stage", y_title="Difference", zero=True),
        figures.differences(estimation=estimation, silver=results.silver, words=words),
        figures.estimates(estimation=estimation, silver=results.silver, words=words),
        figures.forest(rows=results.differences, names=["more", "fewer"], x_title="", y_title="", zero=True, overall=0),
        figures.precision(table=audit.precision, words=words),
        figures.rehearsal(table=many, measure="width", policy="more", target="difference", confidence=0.95),
        figures.sensitivity(table=results.sensitivity, policy=0),
        figures.silver_bias(table=audit.silver, by="stage", words=words),
        figures.spend(table=audit.spend),
        figures.variance(table=audit.variance),
    )
    return {
        "Results": results,
        "Results.as_json": results.as_json(stages=True),
        "Estimation": estimation,
        "Answers": results.outcomes["housed"],
        "Answers.pooled_groups": results.answers.pooled_groups(),
        "Answers.tables": results.answers.tables(stages=True),
        "Verdict.as_json": results.verdict.as_json(),
        "Audit": audit,
        "Audit.as_json": audit.as_json(),
        "Check": audit.checks[0],
        "Rehearsed": rehearse("table.csv", budget=0.5, waves=2, stop_at=0.01, **labelled),
        "rehearse_many": many,
        "rehearse_many.attrs": many.attrs,
        "action_use": study.action_use(),
        "extra_cost": study.extra_cost(),
        "scores": pd.read_csv("scores.csv"),
    }


def all_text(*results):
    assert all(isinstance(result, str) for result in results)


def all_charts(*results):
    assert all(result.data for result in results)
