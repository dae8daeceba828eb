import pytest
from launch import Minidd


@pytest.fixture(scope="session")
def minidd():
    return Minidd()


def pytest_generate_tests(metafunc):
    """A test that takes `method` runs for each one that the program lists."""
    if "method" in metafunc.fixturenames and not any(
            "method" in mark.args[0] for mark in metafunc.definition.iter_markers("parametrize")):
        methods = Minidd().methods()
        assert methods, "build the program first, or name it in MINIDD"
        metafunc.parametrize("method", methods)
