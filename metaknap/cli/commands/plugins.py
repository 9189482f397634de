"""`metaknap plugins`."""

import click

from metaknap.cli.render.terminal import note, say, show_table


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
        for rival in (
            entry.distribution for entry in entries if entry.distribution != plugin.origin
        ):
            note(
                f"Warning: plugin {name!r} (from {rival}) is ignored: {plugin.origin} has that name"
            )
    show_table(["name", "stages", "distribution", "summary"], rows, left=range(4))


def _show_one(name: str) -> None:
    from metaknap.recipes.catalogue import hook_names, setting_rows
    from metaknap.recipes.recipe import build_recipe

    recipe = build_recipe(name)
    for plugin in recipe.plugins[1:]:
        say(f"{plugin.name} (from {plugin.origin}): {hook_names(plugin)}", bold=True)
        for line in ["", *plugin.description.splitlines(), ""]:
            say(line)
    show_table(["setting", "default", "from", "meaning"], setting_rows(recipe), left=range(4))
