"""The three families of arXiv 2510.20184, beside the optima and times that it publishes.

    python -m tools.benchmarks.published [helicopter bus cameras] [--seed 0] [--time-limit 60]

Prints a Markdown table. The times include building the graph. Published figures are shown for
seed 0 alone, and the exit code is 1 if an answer contradicts one.
"""

import argparse
import sys
import time

from tools.generators.published import FAMILIES, PUBLISHED

AGREEMENT = 2e-4  # relative: our gap and Gurobi's


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), metavar="FAMILY")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    if unknown := set(arguments.families) - set(FAMILIES):
        parser.error(f"no family is called {min(unknown)}")
    print("| Problem | Status | Cost | Time | Published cost | Gurobi's time |")
    print("|---|---|---|---|---|---|")
    is_wrong = False
    for family in arguments.families:
        for size, (optimum, seconds) in PUBLISHED[family].items():
            began = time.perf_counter()
            answer = FAMILIES[family](size, arguments.seed)(arguments.time_limit)
            spent = time.perf_counter() - began
            cost = "–" if answer.cost is None else f"{answer.cost:.5g}"
            published = "– | –"
            if arguments.seed == 0:
                published = f"{optimum:.5g} | {seconds} s"
                is_wrong |= answer.status == "infeasible"
                is_wrong |= (answer.lower_bound or 0) > optimum * (1 + AGREEMENT)
                is_wrong |= (answer.cost or optimum) < optimum * (1 - AGREEMENT)
            row = f"{family} {size} | {answer.status} | {cost} | {spent:.1f} s | {published}"
            print(f"| {row} |", flush=True)
    return int(is_wrong)


if __name__ == "__main__":
    sys.exit(main())
