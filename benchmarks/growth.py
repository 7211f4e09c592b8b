"""How the analysis grows with the model: a long chain of stages, and many age groups."""

import time

import numpy as np
from families import age_groups, contact_matrix, stages

import epiderive
from epiderive.algebra.evaluation import Evaluator
from epiderive.model import loads


def timed(text):
    model = loads(text)
    started = time.perf_counter()
    analysis = epiderive.analyse(model)
    return time.perf_counter() - started, analysis


def chain(count):
    seconds, analysis = timed(stages(count))
    endemic = analysis.equilibria[-1]
    assert analysis.R0 is not None and endemic.kind == "endemic" and not endemic.roots and analysis.points_checked
    return seconds


def main():
    chain(2)  # the imports are not part of either time
    short, long = chain(5), chain(50)
    seconds, analysis = timed(age_groups(16))
    sizes = np.arange(2, 18)
    generation = np.array(contact_matrix(16)) * np.outer(sizes, 1 / sizes) * 0.05 * 0.2 / (0.201 * 0.251)
    exact = abs(np.linalg.eigvals(generation)).max()
    scenario = analysis.scenarios[0]
    found = scenario.R0, Evaluator(scenario.parameters, analysis.formulas)(analysis.R0)
    assert all(gap.reason == "budget" for gap in analysis.incomplete)
    print("| Measure | Result | Target |\n|---|---|---|")
    print(f"| 50 stages against 5, R0 and the endemic state in closed form | {long / short:.1f} ({long:.1f} s) | 30 |")
    error = max(abs(R0 / exact - 1) for R0 in found)
    print(f"| 16 age groups: relative error of R0 | {error:.0e} ({seconds:.1f} s) | right |")


if __name__ == "__main__":
    main()
