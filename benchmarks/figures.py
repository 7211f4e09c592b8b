"""A build with figures, against the build without them plus three times a bare Matplotlib script."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASES = Path(__file__).parent.parent / "tests" / "cases"
MODELS = (
    "sirs_closed",
    "sirs_logistic",
    "sis_logistic_frequency",
    "sveis_newborn",
    "logistic_delay",
    "sirs_media_delay",
    "malaria_seirs",
    "sidarthe",
)
REPEATS = 3

# One line plot for each of our figures, saved in the same two formats.
BARE = """
import sys
import matplotlib
matplotlib.use("Agg")
import matplotlib.pyplot as plt
import numpy as np

t = np.linspace(0, 10, 500)
for k in range(int(sys.argv[1])):
    figure, axes = plt.subplots()
    axes.plot(t, np.sin((k + 1) * t))
    axes.set(xlabel="t", ylabel="y")
    figure.savefig(f"{k}.pdf")
    figure.savefig(f"{k}.svg")
    plt.close(figure)
"""


def seconds(folder, *arguments):
    """The best of a few runs of a fresh interpreter."""
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return min(times)


def measure(name):
    build = ("-m", "epiderive", "build", next(CASES.glob(f"*/{name}.yaml")).resolve(), "--out")
    with tempfile.TemporaryDirectory() as folder:
        without, full = seconds(folder, *build, "plain", "--no-figures"), seconds(folder, *build, "full")
        count = len(list(Path(folder, "full", "figures").glob("*.pdf")))
        bare = seconds(folder, "-c", BARE, count)
    return f"| {name} | {count} | {full:.2f} s | {without:.2f} s | {bare:.2f} s | {(full - without) / bare:.2f} |"


if __name__ == "__main__":
    print(
        "| Model | Figures | Build | Without figures | Bare script | Extra time over the script's (target: at most 3) |"
    )
    print("|---|---|---|---|---|---|")
    for name in sys.argv[1:] or MODELS:
        print(measure(name), flush=True)
