"""Open the demo's results in other programs: Chromium, openmatrix, GDAL and GeoPandas.

Needs `chromium` and `ogr2ogr` on PATH, and the Python packages playwright, openmatrix, geopandas and pyarrow.
"""

from __future__ import annotations

import argparse
import csv
import importlib
import json
import math
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page, expect, sync_playwright

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"
MARKUP = "</script><img src=x onerror=alert(1)>"


def require(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"failed: {what}")


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def check_matrices(folder: Path, name: str) -> None:
    """The OMX file has the numbers of the CSV file of the same name."""
    listed = rows(folder / f"{name}.csv")
    with importlib.import_module("openmatrix").open_file(folder / f"{name}.omx") as file:
        ids = [zone.decode() if isinstance(zone, bytes) else str(zone) for zone in file.map_entries("zone")]
        place = {zone: at for at, zone in enumerate(ids)}
        require(len(file.list_matrices()) >= 5 and len(listed) > len(ids), f"{name} holds every mode")
        for column in file.list_matrices():
            matrix = file[column][:]
            for row in listed:
                found = matrix[place[row["origin"]], place[row["destination"]]]
                missing = found == 0 if column.startswith("trips") else math.isnan(found)
                require(found == float(row[column]) if row[column] else missing, f"{name}: {column} of {row}")


def check_gdal(folder: Path, name: str, *layer: str) -> None:
    """GDAL finds a line with the right flow for every link, and has nothing to say of the file."""
    copy = folder.with_name(f"{name}.csv")
    command = ["ogr2ogr", "-lco", "GEOMETRY=AS_WKT", str(copy), str(folder / name), *layer]
    said = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    require(not said, f"GDAL on {name}: {said}")
    flows = {(row["level"], row["id"]): float(row["joint_flow"]) for row in rows(folder / "edges.csv")}
    features = rows(copy)
    require(len(features) == len(rows(folder / "links.csv")) > 0, "GDAL reads every link")
    for row in features:
        same = math.isclose(float(row["joint_flow"]), flows[row["level"], row["id"]], rel_tol=1e-12)
        require(same and row["WKT"].startswith("LINESTRING"), f"GDAL reads {row}")


def check_frame(frame: Any, folder: Path, name: str) -> None:  # noqa: ANN401 (pandas ships no types)
    """A data frame has the columns and the values of the CSV file of this name."""
    listed = rows(folder / f"{name}.csv")
    columns = [column for column in frame.columns if column != "geometry"]
    require(columns == list(listed[0]) and len(frame) == len(listed), f"the shape of {name}: {columns}")
    for column in columns:
        is_number = frame[column].dtype.kind == "f"
        for value, is_missing, row in zip(frame[column], frame[column].isna(), listed, strict=True):
            cell = row[column]
            same = is_missing if cell == "" else value == (float(cell) if is_number else cell)
            require(same, f"{name}: {column} is {value!r} in {row}")


def check_geopandas(folder: Path) -> None:
    """GeoPandas finds the tables, with the GeoJSON's lines and the zones' points, in WGS 84."""
    geopandas, pandas = importlib.import_module("geopandas"), importlib.import_module("pandas")
    features = json.loads((folder / "edges.geojson").read_text())["features"]
    lines = [[tuple(point) for point in feature["geometry"]["coordinates"]] for feature in features]
    package = folder / "results.gpkg"
    for links in (
        geopandas.read_file(package, layer="links"),
        geopandas.read_parquet(folder / "links.parquet"),
    ):
        check_frame(links, folder, "links")
        require(links.crs.equals("EPSG:4326", ignore_axis_order=True), f"the links' system: {links.crs}")
        require([list(line.coords) for line in links.geometry] == lines, "the links' lines")
    zones = geopandas.read_file(package, layer="zones")
    check_frame(zones, folder, "zones")
    require(
        (zones.geometry.x == zones.lon).all() and (zones.geometry.y == zones.lat).all(), "the zones' points"
    )
    for name in ("trips", "skims"):
        check_frame(pandas.read_parquet(folder / f"{name}.parquet"), folder, name)


def settle(page: Page) -> None:
    expect(page.locator(".map")).to_have_attribute("aria-busy", "false", timeout=60_000)


@contextmanager
def report(browser: Browser, folder: Path, width: int, name: str = "report") -> Iterator[Page]:
    """Opens a report, and afterwards requires that it logged nothing and asked for nothing else."""
    url = (folder / f"{name}.html").as_uri()
    faults: list[str] = []
    page = browser.new_page(viewport={"width": width, "height": 1000})
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("request", lambda request: None if request.url == url else faults.append(request.url))
    page.goto(url)
    settle(page)
    yield page
    for tab in page.locator(".toolbar button").all():
        tab.click()
        settle(page)
    require(page.evaluate("document.documentElement.scrollWidth") <= width, f"{url} fits {width} pixels")
    require(not faults, f"{url}: {faults}")
    page.close()


def check_click(page: Page, folder: Path) -> None:
    """A click on the busiest street shows its flow, and a click just across it the other direction's."""
    streets = {row["id"]: row for row in rows(folder / "links.csv") if row["kind"] == "street"}
    busiest = max(streets.values(), key=lambda row: float(row["vehicles"]))
    search = page.get_by_role("searchbox")
    search.fill(busiest["id"])
    search.press("Enter")
    page.get_by_role("button", name="Close", exact=True).click()
    expect(page.locator(".details")).to_be_hidden()
    settle(page)

    def click(right: int, down: int) -> str:
        sheet = page.locator(".sheet")
        box = sheet.bounding_box()
        assert box is not None
        sheet.click(position={"x": box["width"] / 2 + right, "y": box["height"] / 2 + down})
        facts = dict(fact.locator("span").all_inner_texts() for fact in page.locator(".details .fact").all())
        flow = float(facts["Vehicles per hour"].replace(",", ""))
        require(abs(flow - float(streets[facts["Id"]]["vehicles"])) <= 0.5, f"the flow in {facts}")
        return facts["Id"]

    require(click(0, 0) == busiest["id"], "the search centres the link, and a click selects it")
    around = {click(right, down) for right, down in [(12, 0), (0, 12), (-12, 0), (0, -12)]}
    require(len(around) > 1, "both directions can be clicked")
    expect(page.locator(".credit")).to_contain_text("OpenStreetMap")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/tierflow"))
    binary = parser.parse_args().binary.resolve()
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require(chromium is not None, "Chromium is on PATH")

    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)

        def run(line: str) -> None:
            subprocess.run([binary, "--quiet", *line.split()], cwd=work, check=True)

        run("demo --skims --trips-csv --write gpkg,parquet --out demo")
        worst = json.loads((work / "demo/summary.json").read_text())["levels"][0]["worst"]["id"]
        (work / "counts.csv").write_text(f"id,count\n{worst},900\n")
        (work / "more.toml").write_text("[[demand]]\nfactor = 1.2\n")
        run(
            f"solve demo/model --scenario more.toml --counts counts.csv --select-link road:{worst} --out more"
        )
        run("compare demo more --out change")
        streets = [row for row in rows(work / "more/links.csv") if row["kind"] == "street"]
        counted = (f"{row['id']},{float(row['vehicles']):.0f}\n" for row in streets[:: len(streets) // 20])
        (work / "many.csv").write_text("id,count\n" + "".join(counted))
        run("calibrate demo/model --counts many.csv --fit behaviour --hold-out 0.5 --out fitted")
        (work / "plan.toml").write_text('[[toll]]\nstreet = "Old Bridge"\nsame = true\nmax = 10\n')
        run("design demo/model --plan plan.toml --max-solves 20 --out design")
        road = Path(shutil.copytree(FIXTURES / "crossing", work / "model")) / "road.csv"
        road.write_text(road.read_text().replace("Old Bridge", MARKUP))
        run("solve model --out markup")

        check_matrices(work / "demo", "skims")
        check_matrices(work / "demo", "trips")
        print("openmatrix reads the skims and the trips")
        check_gdal(work / "demo", "edges.geojson")
        check_gdal(work / "demo", "results.gpkg", "links")
        print("GDAL reads the GeoJSON and the GeoPackage")
        check_geopandas(work / "demo")
        print("GeoPandas reads the GeoPackage and the Parquet files")

        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium)
            for width in (1300, 390):
                with report(browser, work / "demo", width) as page:
                    check_click(page, work / "demo")
                with report(browser, work / "more", width) as page:
                    expect(page.get_by_role("img", name="Modelled against Observed")).to_be_visible()
                for compared in ("change", "design"):
                    with report(browser, work / compared, width) as page:
                        expect(page.locator(".tiles")).to_contain_text("User benefit")
                with report(browser, work / "fitted", width, "validation") as page:
                    expect(page.locator(".tiles")).to_contain_text("held out", ignore_case=True)
            with report(browser, work / "markup", 1300) as page:
                page.get_by_role("button", name=MARKUP).click()
                expect(page.locator(".details h2")).to_have_text(MARKUP)
                expect(page.locator("img")).to_have_count(0)
        print("Chromium shows the reports with no error or outside request")


if __name__ == "__main__":
    main()
