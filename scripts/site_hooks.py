"""Lets the manual be plain Markdown in the repository, and still make a good site."""

import re
import textwrap
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

BLOCK = r"(```{}\n(?:(?!```).*\n)*```\n)"
SHELL_THEN_PYTHON = re.compile(BLOCK.format("sh") + "\n" + BLOCK.format("python"))
BESIDE_THE_DOCS = re.compile(r"\]\(\.\./(CHANGELOG\.md|examples/)")
FETCHED = re.compile(
    r"""<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=["']?((?:https?:)?//\S+)"""
)


class Choices(griffe.Extension):
    """Griffe takes the first of `{"a", "b"}` for the default, even where that is None."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r" : \{(.*)\}", r" : Literal[\1]", obj.docstring.value)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent
    recipe = "examples/predict_in_numpy.py"
    files.append(File.generated(config, recipe, abs_src_path=str(root / recipe)))
    changelog = (root / "CHANGELOG.md").read_text()
    files.append(File.generated(config, "CHANGELOG.md", content=changelog.replace("](docs/", "](")))
    return files


def as_tabs(blocks: re.Match[str]) -> str:
    shell, python = (textwrap.indent(block, "    ") for block in blocks.groups())
    return f'=== "Command"\n\n{shell}\n=== "Python"\n\n{python}'


def on_page_markdown(markdown: str, **_: Any) -> str:
    return BESIDE_THE_DOCS.sub(r"](\1", SHELL_THEN_PYTHON.sub(as_tabs, markdown))


def on_post_page(html: str, **_: Any) -> str:
    if found := FETCHED.search(html):
        raise PluginError(f"The site must work without a network, but would fetch {found[1]}")
    return html
