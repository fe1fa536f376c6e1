import pytest

from privity.engine.validation import dars


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """No package counts as checked, on disk or in this process."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(dars, "_findings", {})
    return tmp_path / "cache"
