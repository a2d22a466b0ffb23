"""What is public. tests/test_public_api.py pins it, and the manual's reference describes it."""

import functools
import inspect
import re
import sys

import estruin as er


def is_public(name):
    return not name.startswith("_")


def signature(function):
    plain = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    ]
    return str(inspect.Signature(plain))


def members(kind):
    """Each public member's name, its signature if it has one, and the annotation of what it gives."""
    for base in kind.__mro__:
        for name, annotation in inspect.get_annotations(base).items():
            if is_public(name):
                yield name, "", annotation
    for name in filter(is_public, dir(kind)):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | functools.cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            yield name, "", getattr(getter, "__annotations__", {}).get("return")
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            yield name, signature(getattr(kind, name)), getattr(kind, name).__annotations__.get("return")


def public_objects():
    """By name, what is listed in __all__; and as <Name>, each class of ours that a public call or attribute gives."""
    roots = {name: getattr(er, name) for name in er.__all__ if name not in ("tails", "__version__")}
    roots |= {f"tails.{name}": getattr(er.tails, name) for name in er.tails.__all__}
    found, seen = list(roots.items()), set(roots.values())

    def follow(annotation, owner):
        scope = [vars(sys.modules[each.__module__]) for each in getattr(owner, "__mro__", [owner])]
        for path in re.findall(r"[\w.]+", str(annotation)):
            module, _, name = path.rpartition(".")
            homes = [vars(sys.modules[module])] if module in sys.modules else scope
            kind = next((home[name] for home in homes if name in home), None)
            if inspect.isclass(kind) and kind.__module__.startswith("estruin") and kind not in seen:
                seen.add(kind)
                found.append((f"<{name}>", kind))

    for _, item in found:
        if inspect.isfunction(item):
            follow(item.__annotations__.get("return"), item)
        else:
            for _, _, gives in members(item):
                follow(gives, item)
    return found


def public_items():
    """Each line of the promise, with the function or class that it describes if that has a signature."""
    lines = {}
    for name, item in public_objects():
        if inspect.isfunction(item):
            lines[name + signature(item)] = item
        elif issubclass(item, Exception):
            lines[f"{name}: {', '.join(base.__name__ for base in item.__bases__)}"] = None
        else:
            if not name.startswith("<") and all(map(is_public, inspect.signature(item).parameters)):
                lines[name + signature(item)] = item
            for member, parameters, _ in members(item):
                lines[f"{name}.{member}{parameters}"] = getattr(item, member) if parameters else None
    return lines
