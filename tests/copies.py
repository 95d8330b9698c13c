"""Making a study is slow and copying one is quick, so tests that start alike each get a copy of one original."""

import shutil

from seqanno_core import Study


def copied(original, folder):
    """The study, with its lock file and its fits, under the same name in `folder`."""
    assert not (folder / original.path.name).exists()
    for part in original.path.parent.glob(f"{original.path.name}*"):
        if part.is_dir():
            shutil.copytree(part, folder / part.name, dirs_exist_ok=True)
        else:
            shutil.copy(part, folder)
    return Study(folder / original.path.name, actor=original.actor)
