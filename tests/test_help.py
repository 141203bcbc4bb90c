"""`--help` explains every method, and its examples and the manual's are commands that the parser accepts."""

import argparse
import importlib
import re
import shlex

import pytest

from condrad.cli.main import COMMANDS, main
from condrad.estimation.rigs import methods
from tests.support import ROOT


def parse(command, *words):
    parser = argparse.ArgumentParser(prog=shlex.join([command, *words]).replace("%", "%%"))
    importlib.import_module(f"condrad.cli.{command}").add_arguments(parser)
    parser.parse_args(words)


def help_of(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    return capsys.readouterr().out


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_examples_that_parse(command, capsys):
    examples = [shlex.split(line) for line in help_of(command, capsys).split("examples:\n")[1].splitlines()]
    assert examples
    for words in examples:
        assert words[:2] == ["condrad", command]
        parse(*words[1:])


def test_the_manuals_commands_parse():
    pages = "\n".join(page.read_text() for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
    blocks = "\n".join(re.findall(r"```(?:sh|console)\n(.*?)```", pages, re.DOTALL)).replace("\\\n", " ")
    lines = re.findall(r"^(?:\$ )?(?:mpirun -n \d+ )?condrad (.*)", blocks, re.MULTILINE)
    assert len(lines) > 50
    for line in lines:
        parse(*shlex.split(line.replace("$SLURM_ARRAY_TASK_ID", "1"), comments=True))


def test_every_method_is_explained(capsys):
    text = help_of("fit", capsys)
    assert [name for name in methods() if f"\n  {name:15}" not in text] == []
