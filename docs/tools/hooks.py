"""Build steps for the site: the lists of plugins and commands, Copy buttons, and equations."""

import html
import re

import click
from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

from metaknap.cli.commands import commands
from metaknap.recipes import registry
from metaknap.recipes.building import build_recipe
from metaknap.recipes.catalogue import hook_names, setting_rows

_EQUATION = re.compile(r'(<(span|div) class="arithmatex">)\\[(\[](.*?)\\[)\]](</\2>)', re.DOTALL)
_CODE_BLOCK = re.compile(r'<div class="highlight">(.*?)</div>', re.DOTALL)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)", re.MULTILINE)


def on_page_markdown(markdown, **_):
    for subject, lines in (("installed plugin", _plugins), ("command", _commands)):
        marker = f"<!-- every {subject} -->"
        if marker in markdown:
            markdown = markdown.replace(marker, "\n".join(lines()))
    return markdown


def _commands():
    for name, command in commands.commands.items():
        context = click.Context(command, info_name=f"metaknap {name}", terminal_width=88)
        yield f"## {name}\n\n```text\n{command.get_help(context)}\n```\n"


def _plugins():
    for name in sorted(registry.installed()):
        recipe = build_recipe(name)
        plugin = recipe.plugins[-1]
        yield f"## {name}\n\nFrom `{plugin.origin}`. Hooks: {hook_names(plugin)}.\n"
        yield plugin.description + "\n"
        defaults = plugin.defaults
        if rows := [row for row in setting_rows(recipe) if row[2] == name or row[0] in defaults]:
            yield "| Setting | Default | Meaning |\n| --- | --- | --- |"
            yield from (f"| `{key}` | {value} | {meaning} |" for key, value, _, meaning in rows)
            yield ""


def on_page_content(content, page, **_):
    if re.search(r"--8 ?&lt;", re.sub("<[^>]*>", "", content)):
        raise PluginError(f"{page.file.src_uri} shows an include line instead of the file")

    def typeset(match):
        display = "block" if match[2] == "div" else "inline"
        return match[1] + convert(html.unescape(match[3]), display=display) + match[4]

    return _CODE_BLOCK.sub(_copy_only_commands, _EQUATION.sub(typeset, content))


def _copy_only_commands(block):
    """The theme's Copy button prefers this attribute to the text, with its prompts and output."""
    commands = _COMMAND.findall(html.unescape(re.sub("<[^>]*>", "", block[1])))
    if not commands:
        return block[0]
    copied = html.escape("\n".join(commands)).replace("\n", "&#10;")
    return f'<div class="highlight" data-copy="{copied}">{block[1]}</div>'
