"""The app in a process of its own, and the browser to look at it with. The browser tests use these too."""

import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from queue import Queue

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 120
"""Seconds. A first start compiles the Numba kernels; nothing waits this long unless it fails."""


@dataclass(frozen=True)
class Server:
    url: str
    pid: int
    output: list[str]
    """The lines printed so far."""


def find_chromium() -> str | None:
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def serving(*arguments: object, python: str | Path = sys.executable, cwd: Path = ROOT) -> Iterator[Server]:
    """Run a Python command until the block ends, which starts when the command prints its address."""
    command = [str(python), *map(str, arguments)]
    urls: Queue[str | None] = Queue()
    output: list[str] = []
    with subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:

        def read() -> None:
            for line in process.stdout or ():
                output.append(line)
                if found := re.search(r"http://localhost:\d+/\w*", line):
                    urls.put(found[0])
            urls.put(None)

        reader = threading.Thread(target=read)
        reader.start()
        try:
            if url := urls.get(timeout=PATIENCE):
                yield Server(url, process.pid, output)
        finally:
            process.terminate()
            reader.join()
    if not url or "Traceback" in "".join(output):
        raise RuntimeError(f"The server failed:\n{''.join(output)}")


def swotviz_app(*arguments: object) -> AbstractContextManager[Server]:
    return serving("-m", "swotviz", "app", *arguments, "--port", 0, "--no-browser")
