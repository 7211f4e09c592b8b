"""The reference cases, with results that were computed independently of epiderive."""

import json
from functools import cache
from pathlib import Path

CASES = Path(__file__).parent / "cases"


def names(*families):
    return [path.stem for family in families for path in sorted((CASES / family).glob("*.yaml"))]


def case(name):
    return next(CASES.glob(f"*/{name}.yaml"))


def expected(name):
    return json.loads(case(name).with_suffix(".expected.json").read_text(encoding="utf-8"))


@cache
def model_of(name):
    from epiderive.model import load

    return load(case(name))


@cache
def analysis_of(name):
    from epiderive.analysis import analyse

    return analyse(model_of(name))
