import os
import shutil
from importlib.util import find_spec

import pytest

from evosim.dashboard.server import check_installed
from evosim.errors import EvosimError


def _lacking(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason} CI must not skip this.")
    pytest.skip(reason)


@pytest.fixture(scope="session")
def app_extra():
    try:
        check_installed()
    except EvosimError as error:
        _lacking(str(error))


@pytest.fixture(scope="session")
def browser_tools(app_extra):
    if not find_spec("playwright"):
        _lacking("Playwright, of the 'test' extra, is not installed.")
    if not shutil.which("chromium"):
        _lacking("There is no chromium on PATH.")
