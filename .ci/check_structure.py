"""Fail if files import each other in a circle, or if a folder uses another's private name.

The order of the folders is import-linter's to check. Imports inside functions and for type checkers count here too.
"""

import ast
import graphlib
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import grimp

PACKAGE = "estruin"
#: The standard library's: those of named tuples, of os and sys, and a process pool's workers. And Numba's cache.
NOT_OURS = {"_asdict", "_fields", "_make", "_replace", "_exit", "_getframe", "_processes", "_cache"}


def circles() -> Iterator[str]:
    graph = grimp.build_graph(PACKAGE, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        yield "A circle of imports: " + " -> ".join(reversed(error.args[1]))


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__") and name not in NOT_OURS


def defined(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                yield name
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                yield name


def foreign(tree: ast.AST, folder: str, own: set[str]) -> Iterator[tuple[int, str]]:
    """A subclass may use and override what it inherits. Any other private attribute must be the folder's own."""
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id="self" | "cls") | ast.Call(func=ast.Name(id="super"))):
                pass
            case ast.Attribute(attr=name) if is_private(name) and name not in own:
                yield node.lineno, name
            case ast.ImportFrom(module=str(module)) if module.split(".")[:2] != [PACKAGE, folder]:
                yield from ((node.lineno, each.name) for each in node.names if is_private(each.name))


def private_uses() -> Iterator[str]:
    folders = defaultdict(dict)
    for path in sorted(Path(PACKAGE).rglob("*.py")):
        folders[path.parts[1]][path] = ast.parse(path.read_bytes())
    for folder, trees in folders.items():
        own = {name for tree in trees.values() for name in defined(tree)}
        for path, tree in trees.items():
            for line, name in foreign(tree, folder, own):
                yield f"{path}:{line}: {name} is private to another folder"


if __name__ == "__main__":
    sys.path.insert(0, "")
    sys.exit("\n".join([*circles(), *private_uses()]) or None)
