import gc
import os
import shutil
import signal
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

import metahub
from metahub.core import registry

settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate, Phase.shrink],
    max_examples=int(os.environ.get("METAHUB_EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("repeatable")

# No test may download from the internet. This is no address, so a download fails at once.
os.environ["METAHUB_MIRROR"] = "none"

# A shell starts background jobs with Ctrl-C ignored, which the commands would inherit.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """A test is quick unless it is slow, as all examples of the manual are."""
    for item in items:
        if item.path.name == "test_docs.py":
            item.add_marker("slow")
        if not item.get_closest_marker("slow"):
            item.add_marker("quick")
    # The longest have a time limit of their own. They go first, lest a core idle at the end.
    items.sort(key=lambda item: not item.get_closest_marker("timeout"))


@pytest.fixture(scope="session")
def cab():
    return metahub.load("cab25")


@pytest.fixture
def data():
    if not os.environ.get("METAHUB_DATA"):
        pytest.skip("METAHUB_DATA is not set, so the benchmark networks are not available")
    return Path(os.environ["METAHUB_DATA"]).resolve()


@pytest.fixture(autouse=True)
def own_plugins():
    """What a test registers ends with it."""
    yield
    for kind in registry.KINDS.values():
        kind.forget_loose()


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; return its exit code, output and errors."""
    from metahub.cli import main

    def run(*words):
        with warnings.catch_warnings():
            warnings.simplefilter("default", metahub.Notice)  # as in a process of its own
            code = main([part for word in words for part in _words(word)])
        out, err = capsys.readouterr()
        return code, out, "".join(line for line in err.splitlines(True) if "Compiling" not in line)

    return run


def _words(word):
    return word.split() if isinstance(word, str) else [str(word)]


@pytest.fixture
def page():
    """Of a browser. It may meet no error, and ask for no more than the one page."""
    browser = (
        os.environ.get("METAHUB_CHROMIUM")
        or shutil.which("chromium")
        or shutil.which("chromium-browser")
    )
    if not browser:
        pytest.skip("there is no Chromium; put it on the PATH or in METAHUB_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        errors, requests = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        assert not errors and len(requests) == 1


def pytest_collection_finish():
    """The collector would else keep scanning all tests and modules, which never become garbage."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
