"""Time and peak memory of `bss-gym import` on an invented city of 2,000 stations.

    python benchmarks/import_scale.py [TRIPS]

Each import runs in a process of its own, on one month in the layout that Lyft publishes, at the
full size (5 million trips) and at a tenth of it. Exits with 1 if a target is missed.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STATIONS, DAYS = 2_000, 30
MAX_SECONDS, MAX_GB = 60, 4
BLOCK = 250_000
FITS = {
    "recorded": [],
    "rates": ["demand=rates"],
    "rates, 5 min": ["demand=rates", "period_minutes=5"],
}


def write_city(folder: Path, trips: int) -> None:
    """Uniform pairs of stations, the worst case for sparse rates."""
    import numpy as np
    import polars as pl

    rng = np.random.default_rng(0)
    stations = pl.DataFrame(
        {
            "station_id": [f"{4000 + n}.{n % 20:02}" for n in range(STATIONS)],
            "name": [f"Street {n // 40} & Avenue {n % 40}" for n in range(STATIONS)],
            "lat": rng.uniform(40.6, 40.85, STATIONS).round(8),
            "lon": rng.uniform(-74.05, -73.85, STATIONS).round(8),
            "capacity": rng.integers(15, 60, STATIONS),
        }
    )
    stations.write_csv(folder / "stations.csv")
    with (folder / "trips.csv").open("wb") as file:
        for first in range(0, trips, BLOCK):
            count = min(BLOCK, trips - first)
            start = np.datetime64("2024-06-01", "ms") + rng.integers(DAYS * 86_400_000, size=count)
            columns = {
                "ride_id": pl.Series(rng.integers(10**15, 10**16, count)).cast(pl.String),
                "rideable_type": pl.repeat("electric_bike", count, eager=True),
                "started_at": start,
                "ended_at": start + rng.integers(120_000, 2_400_000, count),
            }
            for side in ("start", "end"):
                at = stations[rng.integers(STATIONS, size=count)]
                columns[f"{side}_station_name"] = at["name"]
                columns[f"{side}_station_id"] = at["station_id"]
                columns[f"{side}_lat"] = (at["lat"] + rng.normal(0, 1e-4, count)).round(8)
                columns[f"{side}_lng"] = (at["lon"] + rng.normal(0, 1e-4, count)).round(8)
            pl.DataFrame(columns).write_csv(
                file, include_header=first == 0, datetime_format="%F %T%.3f"
            )


def measure(folder: Path, options: list[str]) -> tuple[float, float, int]:
    """Seconds, peak gigabytes and trips kept."""
    command = [str(Path(sys.executable).with_name("bss-gym")), "import", *options]
    command += ["trips=trips.csv", "stations=stations.csv", "out=city", "overwrite=true"]
    began = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    # On a busy machine the clock overstates the time, and with many cores the CPU time does.
    seconds = min(time.perf_counter() - began, usage.ru_utime + usage.ru_stime)
    if status:
        sys.exit("the import failed")
    kept = json.loads((folder / "city" / "import_report.json").read_text())["rows_kept"]
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, kept


def main(full: int = 5_000_000) -> None:
    results = {}
    print("| trips | file, MB | demand | seconds | peak GB |\n| --- | --- | --- | --- | --- |")
    for trips in (full // 10, full):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            # Written elsewhere, since a child's peak memory starts from its parent's.
            writer = multiprocessing.Process(target=write_city, args=(folder, trips))
            writer.start()
            writer.join()
            size = (folder / "trips.csv").stat().st_size / 1e6
            for fit, options in FITS.items():
                seconds, peak, kept = measure(folder, options)
                results[trips, fit] = (seconds, peak)
                print(f"| {kept:,} | {size:,.0f} | {fit} | {seconds:.1f} | {peak:.2f} |")
    for fit in FITS:
        limits = zip((MAX_SECONDS, MAX_GB), results[full // 10, fit], strict=True)
        for value, (limit, tenth) in zip(results[full, fit], limits, strict=True):
            if value > min(limit, 10 * tenth):
                sys.exit(f"{fit}: {value:.1f} is over the target of {min(limit, 10 * tenth):.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
