"""The manual is true: its commands and examples run, and its links lead somewhere."""

import importlib
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from daq.cli import build_app
from tests.daq.processes import Lab
from tests.daq.rig import method_text, write_config

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
CLIENTS = {"start", "status", "sequence"}
ENDLESS_OR_ON_HARDWARE = {"serve", "emulate", "view", "watch", "doctor"}
"""Their own tests run these; here their flags are checked."""
# The page on exports goes on from the tutorial's result.
CONTINUED = {DOCS / "tutorial.md": [DOCS / "how-to/export.md"]}
# A test opens no browser and takes no well-known port.
UNOBTRUSIVE = {
    "demo": ["--headless", "--listen", "127.0.0.1:0", "--web", "off"],
    "replay": ["--listen", "127.0.0.1:0"],
}


def blocks(page, language):
    found = FENCE.findall(page.read_text("utf-8"))
    return [re.sub(f"(?m)^{indent}", "", text) for indent, kind, text in found if kind == language]


def each_page(language=None, but=()):
    pages = [page for page in PAGES if page not in but and (not language or blocks(page, language))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def links(page):
    """The file and the anchor of each link within the project."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


def commands(group=None, prefix=""):
    """Every command of `gcvuv` by its full name, such as `library check`."""
    for name, command in (group or typer.main.get_command(build_app())).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def flags_in(text):
    return set(re.findall(r"`(--[\w-]+)`", text))


@each_page()
def test_every_link_leads_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path)


@each_page()
def test_no_link_lies_within_another(page):
    """Markdown renders only the inner one, and leaves the outer one's address in the text."""
    assert not re.findall(r"\[[^][]*(?<!!)\[[^][]*\]\([^)]*\)[^][]*\]\([^)]*\)", prose(page))


def test_the_readme_lists_every_page():
    assert set(PAGES) - {path for path, _ in links(ROOT / "README.md")} == {ROOT / "README.md"}


def test_the_reference_has_every_command_and_flag_and_no_others():
    listed = {}
    for section in (DOCS / "reference/commands.md").read_text("utf-8").split("\n## ")[1:]:
        shared = flags_in(section.partition("|")[0])
        rows = section.replace("review RESULT ", "review ")
        for name, own in re.findall(r"(?m)^\| `([a-z ]+)\b[^|]*\|([^|]*)\|", rows):
            listed[name.strip()] = shared | flags_in(own)
    assert listed == {
        name: {each.opts[0] for each in command.params if each.opts[0].startswith("--")}
        for name, command in commands()
    }


@each_page()
def test_every_command_that_is_shown_is_well_formed(page):
    known = dict(commands())
    text = "".join(blocks(page, "sh") + blocks(page, "console"))
    for line in re.findall(r"(?m)^(?:\$ )?gcvuv (.*)", text):
        words = shlex.split(line.replace(" ID", " 1"), comments=True)
        if words[0] == "review":  # its result folder stands before the step
            del words[1]
        length = 1 if words[0] in known else 2
        known[" ".join(words[:length])].make_context("gcvuv", words[length:])


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A reader's folder, with the examples."""
    shutil.copytree(DOCS / "examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def start_daemon(tmp_path_factory, monkeypatch):
    with Lab(tmp_path_factory.mktemp("lab")) as lab:

        def start():
            write_config(lab.folder, example=method_text(), gases=method_text())
            broker = lab.mosquitto()
            lab.serve_until_idle(broker, lab.subscriber(broker.port))
            monkeypatch.setenv("GCVUV_BROKER", broker.url)

        yield start


def run(words):
    """Run a command; RUN stands for the run that has been recorded."""
    if recorded := next(Path().glob("**/runs/*.h5"), None):
        words = [word.replace("RUN", recorded.stem) for word in words]
    words = [*words, *UNOBTRUSIVE.get(words[0], [])]
    result = CliRunner().invoke(build_app(), words, catch_exceptions=False)
    assert (result.exit_code, "warning" in result.stderr) == (0, False), result.output
    return result.stdout.splitlines()


@pytest.mark.slow
@each_page("console", but=[page for pages in CONTINUED.values() for page in pages])
def test_commands_print_what_the_page_shows(page, desk, start_daemon):
    pages = [page, *CONTINUED.get(page, ())]
    text = "".join(block for each in pages for block in blocks(each, "console"))
    examples = [
        (shlex.split(command), shown.splitlines())
        for command, shown in re.findall(r"(?m)^\$ gcvuv (.*)\n((?:[^$].*\n)*)", text)
    ]
    assert len(examples) == text.count("$ ")
    if CLIENTS & {words[0] for words, _ in examples}:
        start_daemon()
    if "RUN" in text and examples[0][0][0] != "demo":
        run(["demo", "--method", "gases", "--speed", "200", "--data", "."])
    for words, shown in examples:
        if words[0] not in ENDLESS_OR_ON_HARDWARE:
            assert set(shown) - {"..."} <= set(run(words))


@pytest.mark.slow
@each_page("python")
def test_python_examples_print_what_their_comments_show(page, desk, capsys):
    shutil.copytree(ROOT / "tests/daq/storage/version-1", desk, dirs_exist_ok=True)
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), {})
        shown = re.findall(r"(?m)^print\(.*\)  # (.*)", code)
        assert set(shown) <= set(capsys.readouterr().out.splitlines())


def test_the_public_names_exist_and_no_package_offers_others():
    text = (DOCS / "reference/python.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| `([a-z_.]+)` \|([^|]*)\|", text.partition("## Public names")[2])
    assert rows
    for name, cell in rows:
        module, listed = importlib.import_module(name), set(re.findall(r"`(\w+)`", cell))
        assert all(hasattr(module, each) for each in listed), name
        assert set(getattr(module, "__all__", listed)) == listed, name
