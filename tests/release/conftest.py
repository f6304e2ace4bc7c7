import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def describe():
    """The functions of describe_api.py."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("describe_api.py"))))
