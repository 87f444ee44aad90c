"""Build the four C++ baselines, and repeat each comparison. The flag --seeds is passed on."""

import subprocess
import sys

from common import HERE

PARTS = {
    "speed": ["held_out", "tuning", "small", "unseen"],
    "terms": ["outside", "linear"],
    "routes": ["outside"],
    "risk": ["outside"],
}

if __name__ == "__main__":
    for script, parts in PARTS.items():
        subprocess.run([sys.executable, HERE / f"{script}.py", *parts, *sys.argv[1:]], check=True)
