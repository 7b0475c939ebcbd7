"""Uses the installed package on real data, and checks that its flows are the command line's, bit for bit.

    python scripts/check_python.py --data DATA [--binary PATH] [--hold-out 0]

It imports Porto Alegre, closes a street, compares, and calibrates Roanoke. `check_python.sh` runs it in a new
environment.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

import tierflow as tf


class Check:
    def __init__(self, binary: str, scratch: Path) -> None:
        self.binary, self.scratch = binary, scratch

    def command(self, out: str, *arguments: object) -> Path:
        subprocess.run(
            [self.binary, *map(str, arguments), "--quiet", "--out", self.scratch / out], check=True
        )
        return self.scratch / out

    def file(self, name: str, text: str) -> Path:
        (self.scratch / name).write_text(text, encoding="utf-8")
        return self.scratch / name


def same_flows(result: tf.Result, folder: Path) -> None:
    ids = dict.fromkeys(["level", "id", "from", "to"], "str")
    written = pd.read_csv(
        folder / "edges.csv", dtype=ids, keep_default_na=False, float_precision="round_trip"
    )
    pd.testing.assert_frame_equal(result.edges, written, check_exact=True, check_dtype=False)
    print(
        f"{folder.name}: the flows and costs of all {len(written):,} edges are the command line's", flush=True
    )


def porto_alegre(check: Check, folder: Path) -> None:
    osm, zones = folder / "poa_osm.pbf", folder / "poa_hexgrid.csv"
    feeds, date, window = [folder / "poa_eptc.zip", folder / "poa_trensurb.zip"], "2019-05-15", "13:00-15:00"
    frame = pd.read_csv(zones, float_precision="round_trip")
    city = tf.import_city(osm=osm, gtfs=feeds, zones=frame, date=date, window=window)
    today = city.solve()
    flags = [f"--gtfs={feed}" for feed in feeds] + [f"--date={date}", f"--window={window}"]
    base = check.command("today", "run", "--osm", osm, "--zones", zones, *flags)
    same_flows(today, base)

    streets = today.links.query("level == 'road' and capacity > 0").dropna(subset="name")
    street = streets.nlargest(1, "flow")["name"].iloc[0]
    closure = {"close": [{"level": "road", "street": street}]}
    closed = city.solve(scenario=closure, warm_start=today, skip_unreachable=True)
    scenario = check.file("closure.toml", f'[[close]]\nlevel = "road"\nstreet = {json.dumps(street)}\n')
    flags = [f"--scenario={scenario}", f"--warm-start={base}", "--skip-unreachable"]
    after = check.command("closed", "solve", base / "model", *flags)
    same_flows(closed, after)

    ours = tf.compare(today, closed).summary["user_benefit_hours"]
    theirs = json.loads((check.command("change", "compare", base, after) / "comparison.json").read_text())
    if ours != theirs["user_benefit_hours"]:
        raise SystemExit(f"the user benefit is {ours}, and the command line's {theirs['user_benefit_hours']}")
    print(f"Closing {street}: a user benefit of {ours} hours in both", flush=True)


def roanoke(check: Check, folder: Path, hold_out: float) -> None:
    osm, zones, gates, counts = (
        folder / name for name in ("network.osm", "zones.csv", "externals.csv", "counts.csv")
    )
    region = tf.import_city(osm=osm, zones=zones, externals=gates, config={"demand": {"returning": 0.5}})
    fitted = tf.calibrate(region, counts=pd.read_csv(counts, float_precision="round_trip"), hold_out=hold_out)
    print(fitted, flush=True)
    config = check.file("day.toml", "[demand]\nreturning = 0.5\n")
    flags = "--osm", osm, "--zones", zones, "--externals", gates, "--config", config
    model = check.command("roanoke", "import", "city", *flags)
    same_flows(
        fitted.result, check.command("fitted", "calibrate", model, "--counts", counts, "--hold-out", hold_out)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument(
        "--binary", default="tierflow", help="the command line; by default the one on the PATH"
    )
    parser.add_argument("--hold-out", type=float, default=0.2, help="0 skips the folds, and most of the time")
    parser.add_argument("--only", choices=["porto-alegre", "roanoke"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        check = Check(arguments.binary, Path(scratch))
        if arguments.only != "roanoke":
            porto_alegre(check, arguments.data / "cities" / "porto-alegre")
        if arguments.only != "porto-alegre":
            roanoke(check, arguments.data / "regions" / "roanoke", arguments.hold_out)


if __name__ == "__main__":
    main()
