"""A disk that fills up, and what is on it."""

import resource
from contextlib import contextmanager


@contextmanager
def files_up_to(size):
    """The system fails any write past this many bytes, in whichever library."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}
