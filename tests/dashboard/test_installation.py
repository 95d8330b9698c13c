"""The package as users get it: installed outside the checkout, from a wheel or a git URL."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.dashboard.browser import Visitor, free_port, running
from tests.dashboard.studies import from_template

ROOT = Path(__file__).resolve().parents[2]


def pip(*arguments):
    offline = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *offline], check=True)


@pytest.fixture(params=["wheel", "git"])
def command(request, tmp_path, monkeypatch):
    """The installed `seqanno`, whose package comes before the checkout's on the path."""
    if request.param == "wheel":
        pip("wheel", ROOT, "--wheel-dir", tmp_path)
        (source,) = tmp_path.glob("*.whl")
    elif shutil.which("git") and (ROOT / ".git").exists():
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    site = tmp_path / "site"
    pip("install", source, "--target", site)
    assert {path.name.split("-")[0] for path in site.iterdir()} <= {"bin", "Scripts", "seqanno", "seqanno_core"}
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.chdir(tmp_path)
    where = "from seqanno_core.cli.serve import app_folder; print(app_folder())"
    assert Path(subprocess.check_output([sys.executable, "-c", where], text=True).strip()).is_relative_to(site)
    return next(site.glob("[bS]*/seqanno*"))


def test_the_installed_demo_and_dashboard_run(command, browser, tmp_path):
    demo = json.loads(subprocess.check_output([command, "demo", "--json"]))
    assert [row["policy"] for row in demo["estimates"]] == ["current practice", "more outreach"]
    port = free_port()
    with running([command, "app", "--no-browser", "--port", str(port)], port, tmp_path) as url:
        visitor = Visitor(browser, url)
        visitor.skip_animations()
        visitor.open()
        visitor.click("Start a new study")
        assert visitor.sees(visitor.main.get_by_role("heading", name="Data", level=1)).is_visible()
        (tmp_path / "studies").mkdir(exist_ok=True)
        from_template(tmp_path / "studies")
        visitor.open("plan", "own")  # its figures are drawn by a script, and laid out by styles, that must ship too
        visitor.sees("Provisional margin of error")
        assert visitor.sees(visitor.main.locator(".live-chart .plot")).bounding_box()["height"] > 100
        visitor.context.close()
