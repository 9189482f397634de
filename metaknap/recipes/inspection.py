"""Find out which hooks a plugin implements, and refuse one that breaks the contract."""

import functools
import inspect
import weakref

from metaknap.core import hookspecs
from metaknap.core.dispatch import Implementation, new_manager
from metaknap.errors import suggestion

_PREFIX = "metaknap_"


class Malformed(Exception):
    """A plugin breaks the contract. The message reads on from the plugin's name."""


_known: weakref.WeakKeyDictionary[type, tuple[Implementation, ...]] = weakref.WeakKeyDictionary()


def implementations(plugin: object) -> tuple[Implementation, ...]:
    if type(plugin) not in _known:
        _known[type(plugin)] = _inspect(plugin)
    return _known[type(plugin)]


_manager = functools.cache(new_manager)  # Nothing is ever registered with it.


def _inspect(plugin: object) -> tuple[Implementation, ...]:
    manager = _manager()
    hooks = [_PREFIX + hook for hook in hookspecs.HOOKS]
    found = []
    for method in dir(plugin):
        if method.startswith("__"):
            continue
        options = manager.parse_hookimpl_opts(plugin, method)
        if options is None:
            if method.startswith(_PREFIX):
                raise Malformed(f"has {method} without @metaknap.hookimpl")
            continue
        hook = options.get("specname") or method
        if hook not in hooks:
            raise Malformed(f"has an unknown hook {hook!r}; {suggestion(hook, hooks)}")
        function = getattr(plugin, method)
        arguments = list(inspect.signature(function).parameters)
        if arguments not in ([], ["colony"]):
            raise Malformed(f"has {hook}({', '.join(arguments)}), but a hook takes only 'colony'")
        is_wrapper = bool(options.get("wrapper"))
        lacks_yield = is_wrapper and not inspect.isgeneratorfunction(function)
        if options.get("hookwrapper") or lacks_yield:
            raise Malformed(f"must write its wrapper of {hook} with wrapper=True and a yield")
        stage = hook.removeprefix(_PREFIX)
        found.append(Implementation(stage, method, is_wrapper, bool(arguments)))
    if not found:
        raise Malformed("implements no hook")
    return tuple(found)
