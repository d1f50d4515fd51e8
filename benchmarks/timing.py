"""Timing and reporting."""

import statistics
import time


def side_by_side(ours, peer, rounds):
    """Time two jobs in turn, each given the round's number. Return their median seconds."""
    times = [], []
    for i in range(rounds):
        for job, taken in zip((ours, peer), times, strict=True):
            start = time.perf_counter()
            job(i)
            taken.append(time.perf_counter() - start)
    return tuple(map(statistics.median, times))


def heading(*columns):
    print("\n| " + " | ".join(columns) + " |\n|" + " --- |" * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def ms(seconds):
    return f"{float(f'{1000 * seconds:.3g}'):g} ms"
