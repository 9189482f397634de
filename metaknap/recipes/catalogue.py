"""Plugins described in words, for `metaknap plugins` and the manual."""

from collections.abc import Iterator

from metaknap.core.hookspecs import HOOKS
from metaknap.recipes.recipe import Recipe
from metaknap.recipes.registry import Plugin
from metaknap.recipes.settings import settings_of


def hook_names(plugin: Plugin) -> str:
    hooks = sorted(plugin.hooks, key=lambda hook: HOOKS.index(hook.hook))
    return ", ".join(("wraps " if hook.is_wrapper else "") + hook.hook for hook in hooks)


def setting_rows(recipe: Recipe) -> Iterator[tuple[str, str, str, str]]:
    """The name, value, owner and meaning of each setting that has an effect."""
    for plugin in [*reversed(recipe.plugins), Plugin("budget", recipe.budget, ())]:
        for key, field in settings_of(plugin.instance).items():
            if not recipe.why_unused(plugin, key):
                value, meaning = getattr(plugin.instance, key), field.metadata.get("help", "")
                if choices := field.metadata.get("choices"):
                    meaning += f" One of {', '.join(choices)}."
                shown = (
                    str(value).lower() if value is None or isinstance(value, bool) else str(value)
                )
                yield key, shown, plugin.name, meaning
