"""Canton's JSON and WebSocket clients, from npm, against a network that wants tokens."""

import hashlib
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from privity.engine.cache import cache_folder
from privity.sandbox.options import SandboxOptions
from privity.testing import Network, build_dars
from tests.api.issuer import Issuer
from tests.api.rig import ROOT

SOURCES = Path(__file__).parent / "npm"


def installed_modules() -> Path:
    manifest = (SOURCES / "package.json").read_bytes()
    folder = cache_folder() / "tests" / f"npm-{hashlib.sha256(manifest).hexdigest()[:16]}"
    if not (folder / "installed").exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "package.json").write_bytes(manifest)
        install = ["npm", "install", "--ignore-scripts", "--no-audit", "--no-fund"]
        subprocess.run(install, cwd=folder, check=True)
        (folder / "installed").touch()
    return folder / "node_modules"


@pytest.mark.skipif(not shutil.which("npm") and not os.environ.get("CI"), reason="needs Node.js")
def test_the_swap_across_four_participants(tmp_path: Path) -> None:
    shutil.copytree(SOURCES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "node_modules").symlink_to(installed_modules())
    issuer = Issuer()
    with Network(SandboxOptions(participants=4, settings=issuer.settings(tmp_path))) as network:
        arguments = {
            "urls": [client.address for client in network.clients],
            "dars": [str(dar) for dar in build_dars(ROOT / "examples" / "swap")],
            "token": issuer.token("participant_admin"),
        }
        command = ["node", "swap.js", json.dumps(arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert "the swap has committed" in done.stdout, done.stdout + done.stderr
    assert done.returncode == 0
