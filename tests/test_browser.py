"""The lab and the site, in a real browser."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parents[1]
SITE = ROOT / "_site"
INSPECT = """() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.querySelector('article').cloneNode(true);
    prose.querySelectorAll('pre, code, .katex').forEach(node => node.remove());
    return {
        ids: all('[id]').map(node => node.id),
        links: all('a[href]').map(node => node.href),
        formulas: all('.katex').length,
        faults: [
            ...all('img').filter(node => !node.naturalWidth).map(node => 'image ' + node.src),
            ...all('.math').filter(node => !node.querySelector('.katex')).map(node => 'formula ' + node.textContent),
            ...all('.katex-error').map(node => node.title),
            ...(prose.textContent.match(/.*(\\$|\\\\[a-z(\\[]|\\]\\(|#\\|).*/g) ?? []),
        ],
    };
}"""


@pytest.fixture
def page():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    assert program, "These tests need chromium on the PATH."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser.new_page()
        browser.close()


@pytest.fixture
def lab_url(tmp_path):
    notebook = nbformat.v4.new_notebook(metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}})
    notebook.cells = [nbformat.v4.new_code_cell("import mixedhh as mh\nmh.explore(mh.examples.ac17())")]
    nbformat.write(notebook, tmp_path / "lab.ipynb")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    command = [sys.executable, "-m", "voila", "lab.ipynb", "--no-browser", "--Voila.ip=127.0.0.1", f"--port={port}"]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"PATH": path}) as server:
        try:
            for _ in range(300):
                with socket.socket() as probe:
                    if server.poll() is not None or probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/"
        finally:
            server.terminate()


def test_the_gamma_slider_changes_the_figure_and_the_numbers(page, lab_url):
    page.route(lambda url: not url.startswith(lab_url), lambda route: route.abort())
    page.goto(lab_url, timeout=120_000)
    figure, numbers = page.locator(".widget-output img"), page.locator(".widget-html-content td").nth(1)
    expect(figure).to_be_visible(timeout=120_000)
    picture, text = figure.get_attribute("src"), numbers.inner_text()
    page.locator(".noUi-handle").first.press("ArrowRight")
    expect(numbers).not_to_have_text(text, timeout=60_000)
    expect(figure).not_to_have_attribute("src", picture, timeout=60_000)
    before, after = (float(line.split()[2].strip(",")) for line in (text, numbers.inner_text()))
    assert after < before  # a looser bound costs less


def test_every_page_is_whole_offline(page):
    faults, pages = [], {}
    page.context.set_offline(True)
    page.on("requestfailed", lambda request: faults.append(f"cannot load {request.url}"))
    page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
    for notebook in ROOT.glob("nbs/*.ipynb"):
        page.goto((SITE / f"{notebook.stem}.html").as_uri())
        page.evaluate("document.fonts.ready")
        pages[notebook.stem] = found = page.evaluate(INSPECT)
        faults += [f"{notebook.stem}: {fault}" for fault in found["faults"]]
    for link in {link for found in pages.values() for link in found["links"] if link.startswith("file:")}:
        target, anchor = Path(unquote(urlsplit(link).path)), unquote(urlsplit(link).fragment)
        if not target.is_file() or (anchor and anchor not in pages[target.stem]["ids"]):
            faults.append(f"broken link {link}")
    assert not faults
    assert pages["03_duality"]["formulas"] > 20


def test_search_works_offline(page):
    page.context.set_offline(True)
    page.goto((SITE / "search.html").as_uri() + "?q=clairvoyant")
    expect(page.locator("ul.search a[href^='04_wiener_hopf']").first).to_be_visible(timeout=30_000)
