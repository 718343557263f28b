"""Runs the manual.

The sh and python blocks of a page run in order, in one folder that holds a copy of scenes/, and
share one Python namespace. An output block must match what the block above it printed, with … for
anything. A yaml block that is a whole scene must load. Other blocks, such as text, are not run.

The README's commands go through a shell. Elsewhere, a block of plain gcsplan commands runs in this
process, which spares each its start-up.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
import yaml

import gcsplan
from gcsplan import limits
from gcsplan.cli import main
from gcsplan.cli.commands import COMMANDS, application
from gcsplan.scene.kinds import KINDS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Installing, testing and benchmarking take minutes, or would start this test again.
NOT_RUN = re.compile(r"\bpip install\b|-m venv\b|\bgit clone\b|\bpytest\b|\.ci/run|-m tools\.")
PLAIN_COMMAND = re.compile(r"gcsplan [^|&;<>$`*?~(){}]*")


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def run_commands(script, capsys, by_shell):
    lines = script.replace("\\\n", " ").splitlines()
    lines = [line for line in lines if not NOT_RUN.search(line)]
    if by_shell or not all(map(PLAIN_COMMAND.fullmatch, lines)):
        return run_shell("\n".join(lines))
    for line in lines:
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(line, comments=True)[1:])
        assert not ended.value.code, f"{line}\n{capsys.readouterr()}"
    return capsys.readouterr().out


def run_shell(script):
    if shutil.which("sh") is None:
        pytest.skip("needs a POSIX shell")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        ["sh", "-ec", script],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PATH": path, "PYTHONUTF8": "1"},
        timeout=300,
    )
    assert run.returncode == 0, f"{script}\n{run.stdout}\n{run.stderr}"
    return run.stdout


def load_if_scene(text):
    document = yaml.safe_load(text)
    if isinstance(document, dict) and document.keys() & set(KINDS):
        Path("from-the-page.yaml").write_text(text, encoding="utf-8")
        gcsplan.load_scene("from-the-page.yaml")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_snippets(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "scenes", tmp_path / "scenes")
    monkeypatch.chdir(tmp_path)
    namespace, printed = {"__name__": "__main__"}, ""
    for language, text in BLOCK.findall(read(page)):
        if language in ("sh", "bash"):
            printed = run_commands(text, capsys, by_shell=page.name == "README.md")
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif language == "yaml":
            load_if_scene(text)
        elif language == "output":
            pattern = ".*".join(map(re.escape, text.split("…")))
            assert re.fullmatch(pattern, printed, re.DOTALL), f"{text}\nbut it printed\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_tools_exist(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", BLOCK.sub("", read(page))):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(file).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
    for tool in re.findall(r"\btools/[\w/]+\.py", read(page)):
        assert (ROOT / tool).exists(), tool
    for module in re.findall(r"-m (tools[\w.]+)", read(page)):
        assert (ROOT / f"{module.replace('.', '/')}.py").exists(), module


def test_every_option_is_in_the_manual():
    manual = "".join(map(read, PAGES))
    for command in typer.main.get_command(application(COMMANDS)).commands.values():
        for parameter in command.params:
            if parameter.param_type_name == "option":
                assert any(flag in manual for flag in parameter.opts), parameter.opts


def test_every_public_name_is_in_the_manual():
    assert [name for name in gcsplan.__all__ if f"`{name}`" not in read("docs/python-api.md")] == []


def test_stated_limits_are_the_real_ones():
    stated = re.findall(r"\| ([\d,]+) \|$", read("docs/scene-format.md"), re.MULTILINE)
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]
