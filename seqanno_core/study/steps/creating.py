"""Making a study file, from a table or from a simulated sample."""

import getpass

from seqanno_core.files.read.table import Sources
from seqanno_core.method.trajectories import Progress
from seqanno_core.spec import SpecSource, load_spec
from seqanno_core.study import on_demand
from seqanno_core.study.announcing import listener
from seqanno_core.study.steps.assigning import checked_name
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.study_file import StudyFile


def from_table(
    file: StudyFile,
    table: Sources,
    spec: SpecSource,
    name: str | None,
    baseline: Sources | None,
    actor: str | None,
    progress: Progress | None,
) -> None:
    lifecycle.require_free(file)  # before the import, which may be long
    listener.set(progress)
    checked = load_spec(spec)
    title = checked_name(name, "study") if name else file.path.stem
    change = on_demand.importing(table, checked, title, baseline)
    lifecycle.create(file, actor_or_login(actor), change, len(checked.extra_questions))


def from_sample(
    file: StudyFile, sample_name: str, name: str | None, actor: str | None, progress: Progress | None
) -> None:
    from seqanno_core.simulate.samples import sample_named

    sample = sample_named(sample_name)
    lifecycle.require_free(file)
    listener.set(progress)
    made = sample.generate()
    spec = load_spec(made.spec)
    title = checked_name(name, "study") if name else sample.title
    change = on_demand.importing(made.table, spec, title, None, sample_name, made.gold)
    lifecycle.create(file, actor_or_login(actor), change, len(spec.extra_questions))


def actor_or_login(actor: str | None) -> str:
    """The name that goes into the history."""
    try:
        return actor or getpass.getuser()
    except (OSError, KeyError):
        return "unknown"
