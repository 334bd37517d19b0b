import signal

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests away from the user's cache of compiled models."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BLOGLLVM_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def hears_ctrl_c():
    """A shell makes its background jobs ignore the signal, and a test that sends it would then never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
