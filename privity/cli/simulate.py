"""`privity simulate`."""

import argparse
import gc
import logging
import multiprocessing
import os
import time
from collections import Counter
from collections.abc import Iterator
from typing import Final

from tqdm import tqdm

from privity.cli.parsing import whole_number
from privity.simulator.network import founded
from privity.simulator.run import COUNTED, Result, simulate

_SEEDS_PER_PROCESS: Final = 100


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seeds",
        metavar="N",
        type=whole_number(10**9),
        default=200,
        help="how many runs, each with the next seed (default: 200)",
    )
    parser.add_argument(
        "--first-seed",
        metavar="S",
        type=_seed,
        default=0,
        help="the seed of the first run (default: 0)",
    )


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def run(arguments: argparse.Namespace) -> int:
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    counts: Counter[str] = Counter()
    started_s = time.monotonic()
    for result in tqdm(_results(seeds), total=len(seeds), unit="seed", leave=False, disable=None):
        if result.check:
            print(f"Seed {result.seed} fails. {result.failure}")
            print(f"To replay it: privity simulate --seeds 1 --first-seed {result.seed}")
            return 1
        counts += result.counts
    for heading, names in COUNTED.items():
        print(heading, *(f"  {name:36}{counts[name]:9,}" for name in names), sep="\n")
    rate = len(seeds) / (time.monotonic() - started_s)
    print(f"Seeds {seeds[0]} to {seeds[-1]} pass, at {rate:.1f} a second.")
    return 0


def _results(seeds: range) -> Iterator[Result]:
    _prepare()
    processes = min(os.cpu_count() or 1, len(seeds) // _SEEDS_PER_PROCESS)
    if processes < 2:
        yield from map(simulate, seeds)
    else:
        with multiprocessing.get_context("spawn").Pool(processes, _prepare) as pool:
            yield from pool.imap(simulate, seeds, chunksize=10)


def _prepare() -> None:
    # Attacks make the nodes log alarms, which the checks count.
    logging.disable(logging.WARNING)
    founded()
    gc.freeze()
