"""The time to verify each paper's claims, as a ratio to building its model without figures. Both are whole commands."""

import re
import subprocess
import sys
import tempfile
import time

from epiderive.resources import MODELS

TARGET = 3
REPEATS = 3


def seconds(*arguments, status=0):
    """The best of a few runs."""
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        done = subprocess.run([sys.executable, "-m", "epiderive", *arguments], capture_output=True, text=True)
        times.append(time.perf_counter() - start)
        if done.returncode != status:
            sys.exit(done.stderr or done.stdout)
    return min(times)


def main():
    print("| Claims | Verify (s) | Build without figures (s) | Ratio | Target |\n|---|---|---|---|---|")
    for claims in sorted(MODELS.glob("*.claims.yaml")):
        model = MODELS / re.search(r"^model: (.*)$", claims.read_text(encoding="utf-8"), re.MULTILINE)[1]
        with tempfile.TemporaryDirectory() as out:
            build = seconds("build", model, "--out", out, "--no-figures")
        verify = seconds("verify", claims, status=1)  # each paper has a claim that is refuted
        print(f"| {claims.name} | {verify:.2f} | {build:.2f} | {verify / build:.2f} | at most {TARGET} |")


if __name__ == "__main__":
    main()
