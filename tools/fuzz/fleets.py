"""Random fleets, checked by sampling: python -m tools.fuzz.fleets [FIRST_SEED] [COUNT]

It prints each seed's outcome with and without smoothing, and fails if any plan is wrong.
"""

import runpy
import sys
import traceback
import warnings
from pathlib import Path

import gcsplan

ORACLE = runpy.run_path(str(Path(__file__).parents[2] / "tests/support/fleet_oracle.py"))


def main(first=0, count=30):
    warnings.simplefilter("ignore")
    wrong = 0
    for seed in range(first, first + count):
        scene, notes = ORACLE["random_fleet"](seed), []
        for smooth in (False, True):
            try:
                plan = gcsplan.solve(scene, smooth=smooth, time_limit=5, gap=0.25)
                if plan.robots:
                    ORACLE["check_plan"](scene, plan)
                assert "final check" not in plan.message, plan.message
                is_whole = plan.robots and plan.trajectory_status != "unknown"
                notes.append(f"gap {plan.gap:.0%}" if is_whole else plan.message)
            except Exception:
                wrong += 1
                notes.append("WRONG\n" + traceback.format_exc(-2))
        print(seed, *notes, sep=" | ", flush=True)
    return wrong


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
