"""The pages of `docs/` as HTML, so that the manual is wherever the page is."""

from functools import cache
from html import escape
from pathlib import Path

from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin

from layouts.theme import THEME_SCRIPT

FIRST_PAGE = "page"
_FOLDER = Path(__file__).parents[1] / "docs"
_MARKDOWN = MarkdownIt("js-default").use(anchors_plugin, max_level=4)
_HTML = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Observer Lab</title>
<link rel="icon" href="../assets/icons/logo.svg">
<link rel="stylesheet" href="../assets/theme.css">
<link rel="stylesheet" href="../assets/base.css">
<link rel="stylesheet" href="../assets/manual.css">
{script}
</head>
<body class="manual">
<main>{text}</main>
<nav aria-label="The manual"><a href="../"><b>Observer Lab</b></a>{links}</nav>
</body>
</html>"""


@cache
def _sources() -> dict[str, str]:
    files = sorted(_FOLDER.glob("*.md"), key=lambda file: (file.stem != FIRST_PAGE, file.stem))
    return {file.stem: file.read_text(encoding="utf-8") for file in files}


def titles() -> dict[str, str]:
    """By the page's name."""
    return {name: text.partition("\n")[0].lstrip("# ") for name, text in _sources().items()}


@cache
def page(name: str) -> str:
    """It is served as `manual/NAME.md`, so the links between pages hold as they are written."""
    links = (
        f'<a href="{other}.md" aria-current="{str(other == name).lower()}">{escape(title)}</a>'
        for other, title in titles().items()
    )
    return _HTML.format(
        title=escape(titles()[name]),
        script=THEME_SCRIPT,
        text=_MARKDOWN.render(_sources()[name]),
        links="".join(links),
    )
