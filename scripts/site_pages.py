"""MkDocs hooks that make pages of the README, the changelog and the code that the manual links to.

These lie outside docs/, and all links are written for readers of the repository. So each link is
pointed at the place that its target has in the site.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+")

# The page that is made of each Markdown file at the top of the repository.
PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
}
SOURCES = {page: source for source, page in PAGES.items()}


def on_files(files, config):
    for source, page in PAGES.items():
        files.append(File.generated(config, page, content=read(source)))
    for source in linked_code(files):
        language = "python" if source.endswith(".py") else "text"
        listing = f"# `{source}`\n\n````{language}\n{read(source)}````\n"
        hidden = InclusionLevel.NOT_IN_NAV
        files.append(File.generated(config, place(source), content=listing, inclusion=hidden))
    return files


def on_page_markdown(markdown, page, **_):
    here = page.file.src_uri
    folder = posixpath.dirname(here) or "."
    return LINK.sub(lambda link: posixpath.relpath(place(target(here, link[0])), folder), markdown)


def read(source):
    return (ROOT / source).read_text(encoding="utf-8")


def target(page, link):
    """The path in the repository to which a link on a page leads."""
    folder = posixpath.dirname(SOURCES.get(page, f"docs/{page}"))
    return posixpath.normpath(posixpath.join(folder, link))


def place(source):
    """The path in the site of a file of the repository."""
    if source.startswith("docs/"):
        return source.removeprefix("docs/")
    return PAGES.get(source, f"code/{source}.md")


def linked_code(files):
    targets = {
        target(page.src_uri, link)
        for page in files.documentation_pages()
        for link in LINK.findall(page.content_string)
    }
    return sorted(t for t in targets if place(t).startswith("code/") and (ROOT / t).is_file())
