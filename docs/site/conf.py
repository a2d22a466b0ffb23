"""The manual as a site: `make docs`. Its source is the whole checkout, so that a link works as in Markdown."""

import inspect
import re
import runpy
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import estruin

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "docs" / "reference"
PUBLIC = runpy.run_path(str(ROOT / ".ci" / "public_names.py"))
#: The reference's pages, each with the folders or files whose public objects it takes. The first to fit wins.
CHAPTERS = {
    "Analyses": ("api.analysis", "api.segments", "cli"),
    "Claims": ("data",),
    "Tail estimators": ("tails",),
    "Fits": ("api", "bayes", "solvency.forecast"),
    "Risk and capital": ("solvency",),
    "Reinsurance": ("reinsurance",),
    "Limit theorems": ("ruin.asymptotic",),
    "Processes": ("ruin", "levy"),
    "Claim laws": ("severity",),
    "Errors": ("errors",),
}

project, version = "estruin", estruin.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "datasets/README.md", "docs/*.md", "docs/reference/*.rst"]
exclude_patterns = [".*", "build", "out"]
myst_heading_anchors = 3
default_role = "literal"

autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"estruin {version}"
html_css_files = ["site.css"]
html_static_path = ["site.css"]
html_copy_source = html_show_copyright = False


def entry(name, item):
    """A class that only comes as a result is shown without the arguments that make one."""
    given, path = name.startswith("<"), f"estruin.{name}"
    module, _, short = (f"{item.__module__}.{item.__name__}" if given else path).rpartition(".")
    if inspect.isfunction(item):
        return f".. autofunction:: {path}\n"
    if issubclass(item, Exception):
        return f".. autoexception:: {path}\n   :show-inheritance:\n"
    if not given and all(map(PUBLIC["is_public"], inspect.signature(item).parameters)):
        head = path
    else:
        head = f"{short}()" if given else f"{path}()"
    listed = ", ".join(re.findall(r"^([\w, ]+)\n    ", inspect.getdoc(item) or "", re.M)).split(", ")
    members = ", ".join(sorted({member for member, _, _ in PUBLIC["members"](item)} - set(listed)))
    options = f"   :members: {members}\n   :inherited-members:\n   :undoc-members:\n" if members else ""
    return f".. currentmodule:: {module}\n.. autoclass:: {head}\n{options}"


def help_of(command):
    said = subprocess.check_output([sys.executable, "-m", "estruin", command, "--help"], encoding="utf-8")
    return f"{command}\n{'-' * len(command)}\n\n.. code-block:: text\n\n{textwrap.indent(said, '   ')}"


def page(title, *parts):
    return "\n".join([f"{title}\n{'=' * len(title)}\n", *parts])


def write_reference(_):
    """From the live objects, since some docstrings are completed on import."""
    entries = {title: [] for title in CHAPTERS}
    for name, item in sorted(
        PUBLIC["public_objects"](), key=lambda each: (each[0][0] == "<", each[0].lower())
    ):
        home = item.__module__.removeprefix("estruin.")
        title = next(title for title, homes in CHAPTERS.items() if home.startswith(homes))
        entries[title].append(entry(name, item))
    entries["Commands"] = map(help_of, ("inspect", "tails", "analyze", "demo"))
    shutil.rmtree(REFERENCE, ignore_errors=True)
    REFERENCE.mkdir()
    files = {title: title.lower().replace(" ", "-") for title in entries}
    for title, file in files.items():
        (REFERENCE / f"{file}.rst").write_text(page(title, *entries[title]), encoding="utf-8")
    words = (
        "Every public name, from its docstring. The classes that only come as results follow the others.\n"
    )
    tree = ".. toctree::\n   :maxdepth: 2\n"
    (REFERENCE / "index.rst").write_text(
        page("Reference", words, tree, *(f"   {file}" for file in files.values()))
    )


def convert_docstring(_app, what, _name, _item, _options, lines):
    """As an extension, Napoleon would take the words before a colon in a property's docstring for its type."""
    from sphinx.ext.napoleon import Config, NumpyDocstring

    text = re.sub(r"(`\w+`)s\b", r"\1\\ s", "\n".join(lines))
    text = re.sub(r"(?<= )--\w[\w-]*", r"`\g<0>`", text)
    if what not in ("attribute", "property"):
        # Napoleon's own Attributes section allows only one name to an entry.
        text = text.replace("Attributes\n----------", "Fields\n------")
        text = str(
            NumpyDocstring(text, Config(napoleon_custom_sections=["Fields"], napoleon_use_rtype=False))
        )
    lines[:] = [*text.splitlines(), ""]


def add_contents(_, name, source):
    """The sidebar is the README's tables of pages, so a page that they leave out fails the build."""
    if name != root_doc:
        return
    for caption, table in re.findall(r"\| (.+) \| \|\n\|---\|---\|\n((?:\|.*\n)+)", source[0]):
        pages = [
            f"{title} <{path}>" for title, path in re.findall(r"^\| \[(.+?)\]\((\S+)\.md\)", table, re.M)
        ]
        pages += ["docs/reference/index"] * any("docs/api" in each for each in pages)
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])


def add_front_page(app, error):
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("autodoc-process-docstring", convert_docstring)
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_front_page)
