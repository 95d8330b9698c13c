"""Where the dashboard's files are."""

from pathlib import Path


def app_folder() -> Path:
    """The folder that holds app.py: inside the installed package, else the checkout."""
    package = Path(__file__).resolve().parent
    return package / "_app" if (package / "_app" / "app.py").is_file() else package.parent
