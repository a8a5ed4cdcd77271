"""Turns the notebooks that nbdev's processor has written for Quarto into ones that Sphinx can read."""

import ast
import re
from typing import Any

import yaml
from nbformat.v4 import new_markdown_cell

API = "30_api"
_TAGS = {"echo: false": "remove-input", "code-fold: true": "hide-input"}
_BLOCK = re.compile(r"^### (\S+)\n+(?:```python\n(.*?)\n```)?(.*)", re.S | re.M)


def _markdown_output(cell: Any) -> str:
    return "".join(output.get("data", {}).get("text/markdown", "") for output in cell.get("outputs", []))


def api_names(notebook: Any) -> set[str]:
    return {found[1] for cell in notebook.cells if (found := _BLOCK.search(_markdown_output(cell)))}


def _anchor(name: str) -> str:
    """Anchors ignore case, and `Tradeoff` is not `tradeoff`."""
    return f"{'type' if name[0].isupper() else 'function'}-{name.lower()}"


def _signature(name: str, source: str) -> str:
    """The call as a user types it, without annotations."""
    function: Any = ast.parse(f"{source}\n    pass").body[0]
    for node in ast.walk(function.args):
        if isinstance(node, ast.arg):
            node.annotation = None
    returns = ast.unparse(function.returns) if function.returns else "None"
    arrow = "" if returns in ("None", "Any") else f" -> {returns}"
    return f"```python\n{name}({ast.unparse(function.args)}){arrow}\n```"


def _section(found: re.Match[str]) -> str:
    """A numpydoc section as a list."""
    items = []
    for head, body in re.findall(r"^(\S.*)((?:\n    .*)*)", found[2], re.M):
        names, _, kind = head.partition(" : ")
        text = " ".join(body.split())
        items.append(f"- `{names}`" + (f" ({kind})" if kind else "") + (f": {text}" if text else ""))
    return f"**{found[1]}**\n\n" + "\n".join(items)


def _api_block(block: re.Match[str]) -> str:
    name, source, text = block.groups()
    text = re.sub(r"^\*(.*)\*$", r"\1", text.strip(), count=1, flags=re.M)
    text = re.sub(r"^(\w+)\n-{4,}\n(.+(?:\n.+)*)", _section, text, flags=re.M)
    called = source and "**Attributes**" not in text and "*args" not in source  # users make no results or errors
    return f"({_anchor(name)})=\n### {name}\n\n{_signature(name, source) if called else ''}\n\n{text}"


def _relink(text: str, documented: set[str]) -> str:
    """nbdev links a name to the notebook that defines it. A reader wants the reference, or no link."""

    def link(found: re.Match[str]) -> str:
        return f"[`{found[1]}`](#{_anchor(found[1])})" if found[1] in documented else f"`{found[1]}`"

    automatic = r"\[`([^`]+)`\]\((?:/|https?:)[^)]*\)"
    text = re.sub(rf"\[{automatic}\]", r"[`\1`]", text)  # already inside a link of ours
    return re.sub(automatic, link, text)


def convert(notebook: Any, name: str, documented: set[str]) -> None:
    cells = []
    for cell in notebook.cells:
        directives, text = re.findall(r"^#\| *(.*)", cell.source, re.M), None
        if cell.cell_type == "raw":
            front = yaml.safe_load(cell.source.strip().strip("-"))
            text = f"# {front['title']}\n\n*{front['description']}*"
        elif cell.cell_type == "markdown":
            text = cell.source
        elif "output: asis" in directives and (block := _BLOCK.search(_markdown_output(cell))):
            text = _api_block(block) if name == API else ""  # elsewhere the source itself is on show
        elif "echo: false" in directives and _markdown_output(cell):
            text = _markdown_output(cell)
        if text is None:
            cell.source = re.sub(r"^#\|.*\n", "", cell.source, flags=re.M)
            cell.metadata = {"tags": [_TAGS[directive] for directive in directives if directive in _TAGS]}
            cells.append(cell)
        elif text and not text.startswith("<!--"):
            cells.append(new_markdown_cell(_relink(text, documented)))
    notebook.cells = cells
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "python3"}
