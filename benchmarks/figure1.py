"""The paper's Figure 1 at the default time limit: as printed, then turned, mirrored and in other units.

    python benchmarks/figure1.py [--variants 20]

Exits 1 unless each takes 10 vehicles.
"""

import argparse
import sys
import time

import numpy as np
from draws import greedy, ideal, verified


def figure_1(turn=0.0, mirror=1, metre=1.0, second=1.0):
    periods = np.ones(175)
    periods[[20, 25, 30]] = 0.5, 0.25, 0.5
    positions = (mirror * np.arange(175) / 20 + turn) % 8.75
    return ideal("ring", 8.75 * metre, positions * metre, periods * second, metre / second)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--variants", type=int, default=20)
    random, cases = np.random.default_rng(0), [figure_1()]
    for index in range(parser.parse_args().variants):
        cases.append(figure_1(random.uniform(0, 8.75), (-1) ** index, *10 ** random.uniform(-2, 4, 2)))
    plans, seconds = [], []
    for scenario in cases:
        began = time.monotonic()
        plans.append(verified(scenario))
        seconds.append(time.monotonic() - began)
    print(f"As printed: Algorithm 2 takes {greedy(cases[0])}, and we take {plans[0].chargers}.")
    print(
        f"Of {len(plans)} cases, {sum(plan.chargers == 10 for plan in plans)} take 10 vehicles, and", end=" "
    )
    print(f"{sum(plan.optimal for plan in plans)} are proven optimal; the slowest took {max(seconds):.1f} s.")
    sys.exit(0 if all(plan.chargers == 10 for plan in plans) else 1)


if __name__ == "__main__":
    main()
