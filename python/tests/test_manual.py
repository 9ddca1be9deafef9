"""Runs the examples of the README and the manual, and follows their links.

A page's blocks run in order, in a folder that holds a copy of `data`. The language of a block says what happens to it:

| Language | Treatment |
| --- | --- |
| `sh` | run by bash |
| `python` | run in the page's namespace |
| any, with `file=NAME` | saved under that name |
| `text` | compared with the output of the block before it, if that was run |
| `rust` | compiled and run as a doctest of the crate |
| `c` | compiled and run by `capi/tests/run.py` |
| `console` | left alone: it installs something, needs a cluster or the reader's own files, or takes minutes |
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# Times, the number of threads, and numbers in exponent form, whose last digits depend on the processor.
VARYING = re.compile(r"\d+\.\d+(?= s\b)|(?<=threads: )\d+|-?\d\.\d+e[-+]?\d+(?: +\d+\.\d\d$)?", re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def comparable(text):
    return [line.split() for line in VARYING.sub("#", text).strip().splitlines()]


def run_shell(code):
    command = f'dikin() {{ "{Path(sys.executable).as_posix()}" -m dikin "$@"; }}\n{code}'
    bash = [shutil.which("bash"), "-e", "-o", "pipefail", "-c", command]
    done = subprocess.run(bash, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", check=False)
    assert done.returncode == 0, f"{code}\n{done.stdout}"
    return done.stdout


def run_python(code, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(code, namespace)  # noqa: S102
    return output.getvalue()


@each_page
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(os.path.abspath(path) for path in sys.path))
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "data", "data")
    namespace, output = {"__name__": "__main__"}, None
    for language, file, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        earlier, output = output, None
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "sh":
            output = run_shell(code)
        elif language == "python":
            output = run_python(code, namespace)
        elif language == "text" and earlier is not None:
            assert comparable(earlier) == comparable(code), earlier
        elif language == "rust":
            assert f'"../{page.relative_to(ROOT).as_posix()}"' in (ROOT / "src/lib.rs").read_text(encoding="utf-8")
        else:
            assert language in ("text", "console", "c"), f"nothing runs this block:\n{code}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_each_link_leads_to_a_file_and_a_heading(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = [(page.parent / file if file else page, anchor) for file, anchor in links]
    assert [
        (file, anchor) for file, anchor in targets if not file.exists() or anchor and anchor not in anchors(file)
    ] == []
