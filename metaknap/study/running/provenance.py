"""A hash of a plugin's code and state.

Authors edit a rule without raising its version, and give it functions or objects that a record
cannot hold. Runs from before such a change must not be taken for finished ones.
"""

import hashlib
import inspect
import sys

from metaknap.instance.code_fingerprint import spell
from metaknap.kernels.compiling.inputs import Inputs
from metaknap.recipes.own_code import sources_of
from metaknap.recipes.registry import Plugin


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]


def provenance(plugin: Plugin) -> str:
    kind = type(plugin.instance)
    path = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    if plugin.origin and path.endswith(".py"):
        texts = (source.text for source in sources_of(kind.__module__, path).values())
        code = repr(sorted(text.removesuffix("\n") + "\n" for text in texts if text))
    else:  # Defined in a script or at a prompt, whose other lines may change freely.
        members = (m for base in kind.__mro__ for m in vars(base).items() if m[0][:2] != "__")
        code = spell({name: value for name, value in members if not name.startswith("_abc")})
    return digest(code + spell(plugin.instance))[:12]


def code_digest(plugin: Plugin) -> str:
    """A hash of the code in memory, which pickling keeps only if a worker imports the same."""
    members = (member for base in type(plugin.instance).__mro__ for member in vars(base).items())
    unwrapped = ((name, getattr(each, "__func__", each)) for name, each in members)
    functions = {name: f for name, f in unwrapped if inspect.isfunction(f) and name[:2] != "__"}
    return Inputs(*(functions[name] for name in sorted(functions))).digest
