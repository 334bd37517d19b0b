import pytest

import blogllvm

from .made import MODEL


@pytest.fixture(scope="session")
def sampled():
    return blogllvm.compile(MODEL, opt=0).sample(1000, chains=2, seed=1)
