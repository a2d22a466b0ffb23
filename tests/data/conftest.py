import warnings

import pytest

import estruin as er


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read the claims in it."""

    def read(content, **options):
        path = tmp_path / "claims.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return er.read_claims(path, **options)

    return read


@pytest.fixture
def quiet():
    """For tests of files so small or odd that warnings about their history are beside the point."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", er.EstruinWarning)
        yield


@pytest.fixture
def is_twin():
    """Check for the three claims that most of the small files hold."""

    def check(claims, excluded=None):
        assert claims.amounts.tolist() == [1250.5, 80.25, 30400.0]
        assert claims.dates.astype(str).tolist() == ["2020-01-15", "2020-06-02", "2020-12-28"]
        assert (claims.years, claims.excluded, claims.warnings) == (1, excluded or {}, ())

    return check
