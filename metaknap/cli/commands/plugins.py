"""`metaknap plugins`."""

import click

from metaknap.cli.render.terminal import note, say, show_table
from metaknap.display.table import Table


@click.command()
@click.argument("name", required=False)
def plugins(name: str | None) -> None:
    """List the installed plugins, or show one plugin's settings."""
    if name:
        _show_one(name)
    else:
        _list_all()


def _list_all() -> None:
    from metaknap.errors import PluginError
    from metaknap.recipes import registry
    from metaknap.recipes.catalogue import hook_names

    rows = []
    for name, entries in sorted(registry.installed().items()):
        try:
            plugin = registry.find(name)
        except PluginError as error:
            note(f"Warning: {error}")
            continue
        rows.append((name, hook_names(plugin), plugin.origin, plugin.summary))
        for entry in entries:
            if entry.distribution != plugin.origin:
                ignored = f"plugin {name!r} (from {entry.distribution}) is ignored"
                note(f"Warning: {ignored}: {plugin.origin} has that name")
    header = ["name", "stages", "distribution", "summary"]
    show_table(Table.of_rows("Plugins", header, rows, n_text=len(header)))


def _show_one(name: str) -> None:
    from metaknap.recipes.building import build_recipe
    from metaknap.recipes.catalogue import hook_names, setting_rows

    recipe = build_recipe(name)
    for plugin in recipe.plugins[1:]:
        say(f"{plugin.name} (from {plugin.origin}): {hook_names(plugin)}", bold=True)
        for line in ["", *plugin.description.splitlines(), ""]:
            say(line)
    header = ["setting", "default", "from", "meaning"]
    rows = [[str(cell) for cell in row] for row in setting_rows(recipe)]
    show_table(Table.of_rows("Settings", header, rows, n_text=len(header)))
