"""Runs a command, and prints its seconds and its peak memory in bytes.

It is a small process of its own because Linux starts a child's peak memory from that of its parent.
"""

import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
    print(time.perf_counter() - started, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
