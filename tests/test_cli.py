import argparse
import importlib

import pytest

from privity import __version__
from privity.cli import COMMANDS, main


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"privity {__version__}\n"


def test_no_command_prints_the_commands(capsys):
    assert main([]) == 2
    assert COMMANDS["sandbox"] in " ".join(capsys.readouterr().err.split())


def parser_of(command):
    parser = argparse.ArgumentParser(prog=command)
    importlib.import_module(f"privity.cli.{command}").configure(parser)
    return parser


def unexplained(parser):
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for inner in action.choices.values():
                assert inner.format_help()
                yield from unexplained(inner)
        elif not action.help:
            yield f"{parser.prog} {action.dest}"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_argument_has_help(command, capsys):
    with pytest.raises(SystemExit) as stopped:
        main([command, "--help"])
    assert stopped.value.code == 0
    assert f"usage: privity {command}" in capsys.readouterr().out
    assert list(unexplained(parser_of(command))) == []


def test_a_sandbox_takes_all_the_dars_of_a_shell_pattern():
    arguments = parser_of("sandbox").parse_args(["--dar", "a", "b", "--dar", "c"])
    assert list(map(str, arguments.dar)) == ["a", "b", "c"]


def test_a_missing_file_is_named_in_plain_words(tmp_path, capsys):
    assert main(["ledger", "upload", str(tmp_path / "a.dar")]) == 1
    assert capsys.readouterr().err == f"error: {tmp_path}/a.dar: No such file or directory\n"
