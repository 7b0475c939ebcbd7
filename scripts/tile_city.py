"""Makes a region from copies of Porto Alegre, side by side and joined by arterials.

    python scripts/tile_city.py --data DATA --copies 10 --out FOLDER

Needs `pip install osmium`.
"""

from __future__ import annotations

import argparse
import csv
import importlib
import io
import zipfile
from dataclasses import dataclass
from pathlib import Path

FEEDS = ("poa_eptc.zip", "poa_trensurb.zip")
FEED_IDS = {"stop_id", "route_id", "trip_id", "parent_station"}
SHARED_TABLES = {"agency.txt", "calendar.txt", "calendar_dates.txt"}
COPIED_TABLES = {"stops.txt", "routes.txt", "trips.txt", "stop_times.txt"}

# Degrees of longitude from one copy to the next: more than the width of the feeds.
STEP = 0.25
ID_STEP = 10**11
ARTERIALS = 4


@dataclass(frozen=True)
class City:
    osm: Path
    feeds: tuple[Path, ...]
    zones: Path

    @staticmethod
    def at(folder: Path) -> City:
        return City(
            folder / "poa_osm.pbf", tuple(folder / name for name in FEEDS), folder / "poa_hexgrid.csv"
        )

    def flags(self) -> list[str]:
        """The arguments of `tierflow import city` and `tierflow run`."""
        files = [("--osm", self.osm), *(("--gtfs", feed) for feed in self.feeds), ("--zones", self.zones)]
        return [str(word) for pair in files for word in pair] + ["--date=2019-05-15", "--window=13:00-15:00"]


def porto_alegre(data: Path) -> City:
    return City.at(data / "cities" / "porto-alegre")


def tile(city: City, copies: int, folder: Path) -> City:
    folder.mkdir(parents=True, exist_ok=True)
    region = City.at(folder)
    tile_streets(city.osm, copies, region.osm)
    for source, target in zip(city.feeds, region.feeds, strict=True):
        with zipfile.ZipFile(source) as feed, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as out:
            for name in sorted(set(feed.namelist()) & (SHARED_TABLES | COPIED_TABLES)):
                text = feed.read(name).decode("utf-8-sig")
                out.writestr(name, tile_table(text, copies, FEED_IDS) if name in COPIED_TABLES else text)
    region.zones.write_text(tile_table(city.zones.read_text(), copies, {"id"}))
    return region


def tile_table(text: str, copies: int, ids: set[str]) -> str:
    header, *rows = (row for row in csv.reader(io.StringIO(text)) if row)

    def moved(name: str, cell: str, copy: int) -> str:
        if name in ids and cell:
            return f"{cell}-{copy}"
        return str(float(cell) + copy * STEP) if name in ("lon", "stop_lon") else cell

    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    for copy in range(copies):
        writer.writerows([moved(n, cell, copy) for n, cell in zip(header, row, strict=False)] for row in rows)
    return out.getvalue()


def tile_streets(source: Path, copies: int, target: Path) -> None:
    # Imported here so that the other benchmarks run without the package.
    osmium = importlib.import_module("osmium")
    places: dict[int, tuple[float, float]] = {}
    node_tags: dict[int, dict[str, str]] = {}
    ways: list[tuple[int, list[int], dict[str, str]]] = []
    for item in osmium.FileProcessor(str(source)):
        if item.is_node():
            places[item.id], node_tags[item.id] = (item.lon, item.lat), dict(item.tags)
        elif item.is_way():
            ways.append((item.id, [node.ref for node in item.nodes], dict(item.tags)))

    # Each arterial runs from the east end of a band of two-way main roads to its west end in the next copy.
    two_way = [way for way in ways if way[2].get("oneway", "no") == "no"]
    main = {n for _, nodes, tags in two_way if tags.get("highway") in ("primary", "secondary") for n in nodes}
    by_latitude = sorted(main & places.keys(), key=lambda node: places[node][1])
    size = len(by_latitude) // ARTERIALS
    bands = [sorted(by_latitude[i * size : (i + 1) * size], key=places.__getitem__) for i in range(ARTERIALS)]

    with osmium.SimpleWriter(str(target), overwrite=True) as out:
        for copy in range(copies):
            for node, (lon, lat) in places.items():
                place = (lon + copy * STEP, lat)
                out.add_node(
                    osmium.osm.mutable.Node(id=node + copy * ID_STEP, location=place, tags=node_tags[node])
                )
        for copy in range(copies):
            shift = copy * ID_STEP
            arterials = [
                (ID_STEP - ARTERIALS + i, [band[-1], band[0] + ID_STEP], {"highway": "trunk", "lanes": "6"})
                for i, band in enumerate(bands if copy + 1 < copies else [])
            ]
            for way, nodes, tags in ways + arterials:
                out.add_way(
                    osmium.osm.mutable.Way(id=way + shift, nodes=[n + shift for n in nodes], tags=tags)
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds cities/porto-alegre")
    parser.add_argument("--copies", type=int, default=10)
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    print(*tile(porto_alegre(arguments.data), arguments.copies, arguments.out).flags())


if __name__ == "__main__":
    main()
