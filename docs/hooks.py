"""For MkDocs: the README is the first page, and a link to a file outside docs/ becomes text."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parent
LINK = re.compile(r"\[([^][]*)\]\((?!https?:|#)([^)#]+)[^)]*\)")


def on_files(files: Files, config: MkDocsConfig) -> None:
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    moved = re.sub(r"\]\((?!https?:|#)", "](../", readme).replace("](../docs/", "](")
    files.append(File.generated(config, "index.md", content=moved))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def kept(link: re.Match[str]) -> str:
        target = ((DOCS / page.file.src_uri).parent / link[2]).resolve()
        return link[1] if target.exists() and not target.is_relative_to(DOCS) else link[0]

    return LINK.sub(kept, markdown)
