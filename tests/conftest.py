import pytest

from geostationarity.core.parallel import one_blas_thread


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """The dense checks are small, and threads that wait for each other slow them tenfold."""
    with one_blas_thread():
        yield
