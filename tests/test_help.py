"""`--help` explains every method, and its examples are commands that the parser accepts."""

import argparse
import importlib
import shlex

import pytest

from condrad.cli.main import COMMANDS, main
from condrad.estimation.rigs import methods


def help_of(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    return capsys.readouterr().out


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_examples_that_parse(command, capsys):
    examples = [shlex.split(line) for line in help_of(command, capsys).split("examples:\n")[1].splitlines()]
    assert examples
    parser = argparse.ArgumentParser()
    importlib.import_module(f"condrad.cli.{command}").add_arguments(parser)
    for words in examples:
        assert words[:2] == ["condrad", command]
        parser.parse_args(words[2:])


def test_every_method_is_explained(capsys):
    text = help_of("fit", capsys)
    assert [name for name in methods() if f"\n  {name:15}" not in text] == []
