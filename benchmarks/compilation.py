"""How long builds take. Every step is a new process, and the cache starts empty.

    python -m benchmarks.compilation [PROJECT]

Without a project, one of 10,000 lines is made from copies of the example models.
"""

import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from privity.compiler.project.config import load_project
from privity.compiler.project.fingerprints import files_under

_EXAMPLES = Path(__file__).parent.parent / "examples"
_LINES = 10_000


def measure(label: str, *words: object, lines: int = 0) -> None:
    started_s, before = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-m", "privity", *map(str, words)], check=True, capture_output=True
    )
    wall_s, after = time.monotonic() - started_s, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    rate = f"  {lines / cpu_s:,.0f} lines a second of CPU, of {lines:,}" if lines else ""
    print(f"{label:44} {wall_s:6.2f} s wall {cpu_s:6.2f} s CPU{rate}", flush=True)


def write_large_project(folder: Path) -> None:
    texts = {
        path.stem: path.read_text("utf-8") for path in files_under(_EXAMPLES / "swap", (".daml",))
    }
    names = re.compile(rf"^((?:module|import)(?: qualified)? )({'|'.join(texts)})\b", re.M)
    (folder / "daml").mkdir(parents=True)
    settings = "name: large\nversion: 1.0.0\nsource: daml\ndependencies: [daml-script]\n"
    (folder / "daml.yaml").write_text(settings)
    for copy in range(_LINES // sum(text.count("\n") for text in texts.values()) + 1):
        for name, text in texts.items():
            renamed = names.sub(rf"\g<1>\g<2>{copy}", text)
            (folder / "daml" / f"{name}{copy}.daml").write_text(renamed, "utf-8")


def main(scratch: Path, given: Path | None) -> None:
    cache = scratch / "cache"
    os.environ["XDG_CACHE_HOME"] = str(cache)
    measure("privity new, which compiles the libraries", "new", scratch / "new")
    measure("privity test of that project", "test", scratch / "new")
    folder = given or scratch / "large"
    if given is None:
        write_large_project(folder)
    sources = list(files_under(load_project(folder).source, (".daml",)))
    lines = sum(path.read_bytes().count(b"\n") for path in sources)
    build = ("build", folder, "-o", scratch / "out.dar")
    measure("cold build", *build, lines=lines)
    measure("rebuild with no change", *build)
    if given is None:
        sources[-1].write_bytes(sources[-1].read_bytes() + b"\nadded = 1\n")
        measure("rebuild after a change to one module", *build)
    shutil.rmtree(cache)
    measure("privity test with an empty cache", "test", scratch / "new")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), Path(sys.argv[1]) if sys.argv[1:] else None)
