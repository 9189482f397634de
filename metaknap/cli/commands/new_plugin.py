"""`metaknap new-plugin`."""

import re
import shutil
from pathlib import Path
from string import Template

import click

from metaknap.cli.render.terminal import say
from metaknap.errors import InputError, quoted

_TEMPLATES = Path(__file__).parents[1] / "templates"
_NAME = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*")
_LONGEST_NAME = 60


@click.command("new-plugin")
@click.argument("name")
def new_plugin(name: str) -> None:
    """Start a working plugin, with a test, in a new folder metaknap-NAME."""
    from metaknap.recipes.registry import installed

    name = name.removeprefix("metaknap-")
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"a name is lower-case words between hyphens, like best-only, not {quoted(name)}"
        )
    folder = Path(f"metaknap-{name}")
    if folder.exists() or folder.is_symlink():
        raise InputError(f"{folder} exists already, and was left as it is")
    if name in installed() or name == "budget":
        raise InputError(f"the name {name!r} is taken; see 'metaknap plugins'")

    module = "metaknap_" + name.replace("-", "_")
    class_name = re.sub("[-_]", "", name.title()) + "Rule"
    words = {"name": name, "module": module, "Class": class_name}
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"{module}.py": "module.py",
        f"tests/test_{module}.py": "test.py",
    }
    folder.mkdir()
    try:
        (folder / "tests").mkdir()
        for path, template in files.items():
            text = (_TEMPLATES / f"{template}.txt").read_text("utf-8")
            (folder / path).write_text(Template(text).substitute(words), "utf-8")
    except OSError:
        shutil.rmtree(folder)
        raise
    say(f"Created {folder}. The rule is in {folder / module}.py. Next:")
    say(f"  pip install -e ./{folder}")
    say(f"  metaknap solve --plugin {name}")
    say(f"  metaknap check-plugin {name}")
