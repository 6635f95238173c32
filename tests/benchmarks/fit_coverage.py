"""How often the 90 % intervals of `rig fit` hold the truth, on seeds that the tests do not use."""

import argparse

from tests.fitting.coverage import CASES, coverage


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=int, default=500, help="for each kind of test")
    parser.add_argument("--first-seed", type=int, default=100_000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.tests)
    for case in CASES:
        shares = "  ".join(f"{name} {share:.0%}" for name, share in coverage(case, seeds).items())
        print(f"{case.__name__:20} {shares}", flush=True)


if __name__ == "__main__":
    main()
