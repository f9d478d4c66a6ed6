"""`layers.py SRC` checks that a crate's dependencies point one way: `make lint-layers`.

No files may import each other, even by way of others, and neither may top-level modules. A file
imports the file that defines an item it names, whatever re-exports lie between. To declare a module
or to re-export an item is not to import it, and tests may import anything. Only paths are read, so
a method whose `impl` lies in another file than its type goes unseen.
"""

import re
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

# From the bottom up. Each may use only those before it, and every other module lies above them all.
LAYERS = ["linalg", "random", "data", "moments", "stability", "solver", "forecast"]

NOT_CODE = re.compile(
    r"""//[^\n]*|/\*.*?\*/|\br(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.DOTALL
)
TEST_MODULE = re.compile(
    r"#\[cfg\((?:all\()?test\b[^\]]*\]\s*(?:#\[[^\]]*\]\s*)*(?:pub\S*\s+)?mod \w+\s*[;{]"
)
MODULE = re.compile(r"\bmod (\w+);")
USE = re.compile(r"(\bpub(?:\([^)]*\))?\s+)?\buse\s+([^;]+);")
PATH = re.compile(r"(?<![\w:])(?<![^.]\.)\w+(?:::\w+)*")

Names = tuple[str, ...]
# For each node, the nodes that it depends on, each with one example.
Graph = dict[str, dict[str, str]]


@dataclass(eq=False)
class Module:
    """A file, and the names that are in scope there."""

    file: Path
    top: str
    parent: "Module | None"
    children: dict[str, "Module"] = field(default_factory=dict)
    aliases: dict[str, Names] = field(default_factory=dict)
    globs: list[Names] = field(default_factory=list)
    imports: set[Names] = field(default_factory=set)
    body: str = ""

    def defines(self, name: str) -> bool:
        item = rf"\b(?:fn|struct|enum|union|trait|type|const|static|mod|macro_rules!) {name}\b"
        return re.search(item, self.body) is not None

    def descendants(self) -> Iterator["Module"]:
        for child in self.children.values():
            yield child
            yield from child.descendants()


def without_tests(code: str) -> str:
    while found := TEST_MODULE.search(code):
        end, depth = found.end(), int(found[0].endswith("{"))
        while depth:
            depth += {"{": 1, "}": -1}.get(code[end], 0)
            end += 1
        code = code[: found.start()] + code[end:]
    return code


def leaves(tree: str) -> Iterator[tuple[str, Names]]:
    """Each name that a `use` binds, with its path: `a::{b, c as d}` binds b to a::b and d to a::c."""
    prefixes: list[Names] = [()]
    for words, mark in re.findall(r"([^{},]*)([{},])", tree + ","):
        spelled, _, alias = words.partition(" as ")
        path = prefixes[-1] + tuple(re.findall(r"\w+|\*", spelled))
        if mark == "{":
            prefixes.append(path)
        elif spelled.strip():
            path = path[:-1] if path[-1] == "self" else path
            yield alias.strip() or path[-1], path
        if mark == "}":
            prefixes.pop()


def read(file: Path, top: str = "", parent: Module | None = None) -> Module:
    module = Module(file, top, parent)
    code = without_tests(NOT_CODE.sub(" ", file.read_text()))
    folder = file.parent if file.name in ("lib.rs", "mod.rs") else file.with_suffix("")
    for name in MODULE.findall(code):
        single = folder / f"{name}.rs"
        source = single if single.exists() else folder / name / "mod.rs"
        module.children[name] = read(source, top or name, module)
    for public, tree in USE.findall(code):
        for name, path in leaves(tree):
            if name == "*":
                module.globs.append(path[:-1])
                continue
            module.aliases[name] = path
            if not public:
                module.imports.add(path)
    module.body = MODULE.sub("", USE.sub("", code))
    module.imports |= {tuple(path.split("::")) for path in PATH.findall(module.body)}
    return module


def home(module: Module, path: Names, depth: int = 0) -> Module | None:
    """The file that defines what `path` names in `module`. None for a module or another crate."""
    # Globs can lead in a circle.
    if not path or depth > 16:
        return None
    name, rest = path[0], path[1:]
    if name == "crate":
        return home(module.parent, path, depth) if module.parent else home(module, rest, depth)
    if name in ("self", "super"):
        scope = module if name == "self" else module.parent
        return home(scope, rest, depth) if scope else None
    if rest and name in module.children:
        return home(module.children[name], rest, depth)
    # `use name;` exports a macro, and `use name::name;` must not be followed into itself.
    if module.aliases.get(name, (name,)) != (name,):
        return home(module, module.aliases[name] + rest, depth + 1)
    if module.defines(name):
        return module
    behind = (home(module, glob + path, depth + 1) for glob in module.globs if glob[0] != name)
    return next(filter(None, behind), None)


def graphs(root: Module) -> tuple[Graph, Graph]:
    """The dependencies among files, and among top-level modules, where re-exports count too."""
    files: Graph = {}
    tops: Graph = {}
    for module in root.descendants():
        for path in sorted(module.imports | set(module.aliases.values())):
            source = home(module, path)
            if source is None or source is module:
                continue
            named = "::".join(path)
            if path in module.imports:
                files.setdefault(str(module.file), {}).setdefault(str(source.file), named)
            if source.top and source.top != module.top:
                example = f"{named} in {module.file}"
                tops.setdefault(module.top, {}).setdefault(source.top, example)
    return files, tops


def shortest_cycle(graph: Graph, start: str) -> list[str]:
    routes, seen = deque([[start]]), {start}
    while routes:
        route = routes.popleft()
        for node in graph.get(route[-1], {}):
            if node == start:
                return route
            if node not in seen:
                seen.add(node)
                routes.append([*route, node])
    return []


def cycles(graph: Graph) -> Iterator[str]:
    """Describes the shortest cycle and takes it out of the graph, until none is left."""
    while found := [cycle for node in graph if (cycle := shortest_cycle(graph, node))]:
        cycle = min(found, key=len)
        steps = zip(cycle, cycle[1:] + cycle[:1], strict=True)
        yield "a cycle:" + "".join(f"\n    {a} uses {b} ({graph[a].pop(b)})" for a, b in steps)


def upward(tops: Graph) -> Iterator[str]:
    for height, layer in enumerate(LAYERS):
        for used in sorted(tops.get(layer, {}).keys() - LAYERS[:height]):
            yield f"{layer} uses {used}, which lies above it ({tops[layer].pop(used)})"


def main(source: Path) -> None:
    root = read(source / "lib.rs")
    files, tops = graphs(root)
    faults = [f"{layer} is not a module" for layer in LAYERS if layer not in root.children]
    faults += [*upward(tops), *cycles(tops), *cycles(files)]
    if faults:
        sys.exit("\n".join(faults))
    print(f"{len(list(root.descendants()))} files in {len(root.children)} modules depend one way.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
