from privity.cli import main
from tests.script.conftest import copy_of


def test_the_library_passes_its_own_scripts(tmp_path_factory, capsys):
    status = main(["test", str(copy_of("library", tmp_path_factory))])
    output = capsys.readouterr().out
    assert status == 0, output
    assert output.count(": ok") > 30
