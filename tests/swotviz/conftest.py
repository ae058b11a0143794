import pytest


@pytest.fixture(scope="session")
def demo():
    from swotviz.demo import demo

    return demo()


@pytest.fixture
def session(demo):
    from swotviz.session import Session

    session = Session(demo.scene, truth=demo.truth)
    session.compute()
    return session
