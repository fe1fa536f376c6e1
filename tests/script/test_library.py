import subprocess
import sys

from tests.script.conftest import copy_of


def test_the_library_passes_its_own_scripts(tmp_path_factory):
    # In a process of its own: a long suite forks, which is unsafe beside other tests' gRPC threads.
    command = [sys.executable, "-m", "privity", "test", copy_of("library", tmp_path_factory)]
    result = subprocess.run(command, capture_output=True, text=True)
    output = result.stdout
    assert result.returncode == 0, output + result.stderr
    assert output.count(": ok") > 30
