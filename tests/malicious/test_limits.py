import json
import subprocess
import sys
from pathlib import Path


def test_input_past_each_limit_is_refused_under_a_memory_cap():
    command = [sys.executable, "-m", "tests.malicious.past_the_limits"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    kinds = {name.partition(":")[0] for name in json.loads(done.stdout)}
    assert kinds == {"message", "value", "batch", "tree", "submission"}
