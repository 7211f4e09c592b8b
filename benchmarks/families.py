"""Model files of any size, for measuring growth."""

import random


def stages(count: int) -> str:
    """A chain of infectious stages, each with its own contact rate and rate of progress."""
    names = [f"I_{i}" for i in range(1, count + 1)]
    parameters = {"Lambda": 10, "mu": 0.01}
    for i in range(1, count + 1):
        parameters |= {f"beta_{i}": round(0.0002 + 0.00001 * i, 6), f"gamma_{i}": round(0.1 * count + 0.01 * i, 4)}
    force = " + ".join(f"beta_{i}*I_{i}" for i in range(1, count + 1))
    flows = ["-> S: Lambda", "S -> I_1: lambda*S"]
    flows += [f"{a} -> {b}: gamma_{i}*{a}" for i, (a, b) in enumerate(zip(names, [*names[1:], "R"]), 1)]
    flows += [f"{state} ->: mu*{state}" for state in ("S", *names, "R")]
    initial = {"S": 990, "I_1": 10} | dict.fromkeys([*names[1:], "R"], 0)
    return _file(f"stages_{count}", initial, names, parameters, {"lambda": force}, flows)


def contact_matrix(groups: int) -> list[list[float]]:
    chance = random.Random(groups)
    return [[round(chance.uniform(0.1, 1) + 3 * (i == j), 2) for j in range(groups)] for i in range(groups)]


def age_groups(groups: int) -> str:
    """SEIR in each group, with births, deaths and a full contact matrix."""
    indices, contacts = range(1, groups + 1), contact_matrix(groups)
    parameters = {"beta": 0.05, "sigma": 0.2, "gamma": 0.25, "mu": 0.001}
    parameters |= {f"Lambda_{i}": 1 + i for i in indices}
    parameters |= {f"c_{i}_{j}": contacts[i - 1][j - 1] for i in indices for j in indices}
    definitions = {f"N_{i}": f"S_{i} + E_{i} + I_{i} + R_{i}" for i in indices}
    flows, initial = [], {}
    for i in indices:
        definitions[f"lambda_{i}"] = f"beta*({' + '.join(f'c_{i}_{j}*I_{j}/N_{j}' for j in indices)})"
        flows += [f"-> S_{i}: Lambda_{i}", f"S_{i} -> E_{i}: lambda_{i}*S_{i}"]
        flows += [f"E_{i} -> I_{i}: sigma*E_{i}", f"I_{i} -> R_{i}: gamma*I_{i}"]
        flows += [f"{letter}_{i} ->: mu*{letter}_{i}" for letter in "SEIR"]
        initial |= {f"S_{i}": 1000 * (1 + i) - 1, f"E_{i}": 0, f"I_{i}": 1, f"R_{i}": 0}
    infected = [f"{letter}_{i}" for i in indices for letter in "EI"]
    return _file(f"age_groups_{groups}", initial, infected, parameters, definitions, flows)


def _file(name: str, initial: dict, infected: list[str], parameters: dict, definitions: dict, flows: list[str]) -> str:
    lines = [f"name: {name}", f"compartments: [{', '.join(initial)}]", f"infected: [{', '.join(infected)}]"]
    for key, entries in (("parameters", parameters), ("definitions", definitions), ("initial", initial)):
        lines += [f"{key}:", *(f"  {entry}: {value}" for entry, value in entries.items())]
    return "\n".join([*lines, "flows:", *(f"  - {flow}" for flow in flows), "time: 300", ""])
