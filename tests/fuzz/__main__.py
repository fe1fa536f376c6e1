"""`python -m tests.fuzz TARGET CORPUS_FOLDER [libFuzzer options]`. It needs atheris."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["privity"]):
    from tests.fuzz.targets import TARGETS

if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
    sys.exit(f"{__doc__}\nThe targets are {', '.join(TARGETS)}.")
target, corpus = TARGETS[sys.argv[1]], Path(sys.argv[2])
corpus.mkdir(parents=True, exist_ok=True)
for number, sample in enumerate(target.samples()):
    (corpus / f"sample-{number}").write_bytes(sample)
options = [f"-artifact_prefix={corpus}-", "-rss_limit_mb=1024", *sys.argv[3:]]
atheris.Setup([sys.argv[0], str(corpus), *options], lambda data: target.run(data))
atheris.Fuzz()
