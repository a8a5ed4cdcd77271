"""Builds the book in _site/ from the notebooks' saved outputs. It can be read offline."""

import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import nbformat
import pages
from nbdev.serve import proc_nbs
from sphinx.cmd.build import main as sphinx

ROOT = Path(__file__).resolve().parents[1]
CACHE, SITE = ROOT / ".cache", ROOT / "_site"
KATEX = "0.16.22"  # the version whose script sphinxcontrib-katex ships
PARTS = {
    "Start here": range(3),
    "The paper": range(3, 9),
    "Beyond the paper": range(9, 20),
    "How to": range(20, 30),
    "Reference": range(30, 50),
    "Under the hood": range(50, 100),
}


def copy_katex(folder: Path) -> None:
    """KaTeX's styles and fonts, which the pages would otherwise load from the network."""
    if not (archive := CACHE / f"katex-{KATEX}.tgz").exists():
        if (npm := shutil.which("npm")) is None:
            sys.exit("The site takes KaTeX's fonts from npm, once. Install Node.js with npm, and try again.")
        subprocess.run([npm, "pack", "--silent", f"katex@{KATEX}"], cwd=CACHE, check=True)
    (folder / "fonts").mkdir(parents=True)
    with tarfile.open(archive) as package:
        for member in package:
            name = Path(member.name).name
            if (name == "katex.min.css" or name.endswith(".woff2")) and (file := package.extractfile(member)):
                (folder / ("" if name.endswith(".css") else "fonts") / name).write_bytes(file.read())


def contents(names: list[str]) -> str:
    trees = []
    for caption, numbers in PARTS.items():
        entries = "\n".join(name for name in names if name != "index" and int(name[:2]) in numbers)
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```")
    return "\n\n".join(trees)


def main() -> int:
    os.chdir(ROOT)
    source, build = CACHE / "pages", CACHE / "build"
    for folder in (ROOT / "_proc", source, build, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "tools/site", source)
    copy_katex(source / "static/katex")
    processed = proc_nbs(n_workers=0, force=True)
    notebooks = {path.stem: nbformat.read(path, 4) for path in sorted(processed.glob("*.ipynb"))}
    documented = pages.api_names(notebooks[pages.API])
    for name, notebook in notebooks.items():
        pages.convert(notebook, name, documented)
        if name == "index":
            notebook.cells.append(nbformat.v4.new_markdown_cell(contents(list(notebooks))))
        nbformat.write(notebook, source / f"{name}.ipynb")
    # myst-nb leaves working files beside the output folder, so that folder starts in the cache.
    status = sphinx(["-W", "-q", "-d", str(build / "doctrees"), str(source), str(build / "html")])
    if not status:
        shutil.move(build / "html", SITE)
        print("The site is ready: open _site/index.html")
    return status


if __name__ == "__main__":
    sys.exit(main())
