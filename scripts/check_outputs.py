"""Open the demo's results in other programs: Chromium, openmatrix and GDAL.

Needs `chromium` and `ogr2ogr` on PATH, and the Python packages playwright and openmatrix.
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


def check_geojson(folder: Path) -> None:
    """GDAL finds a line with the right flow for every link."""
    copy = folder / "gdal.csv"
    subprocess.run(["ogr2ogr", "-lco", "GEOMETRY=AS_WKT", copy, folder / "edges.geojson"], check=True)
    flows = {(row["level"], row["id"]): float(row["joint_flow"]) for row in rows(folder / "edges.csv")}
    features = rows(copy)
    require(len(features) == len(rows(folder / "links.csv")) > 0, "GDAL reads every link")
    for row in features:
        same = math.isclose(float(row["joint_flow"]), flows[row["level"], row["id"]], rel_tol=1e-12)
        require(same and row["WKT"].startswith("LINESTRING"), f"GDAL reads {row}")


def settle(page: Page) -> None:
    expect(page.locator(".map")).to_have_attribute("aria-busy", "false", timeout=60_000)


@contextmanager
def report(browser: Browser, folder: Path, width: int) -> Iterator[Page]:
    """Opens a report, and afterwards requires that it logged nothing and asked for nothing else."""
    url = (folder / "report.html").as_uri()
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

        run("demo --skims --trips-csv --out demo")
        worst = json.loads((work / "demo/summary.json").read_text())["levels"][0]["worst"]["id"]
        (work / "counts.csv").write_text(f"id,count\n{worst},900\n")
        (work / "more.toml").write_text("[[demand]]\nfactor = 1.2\n")
        run(
            f"solve demo/model --scenario more.toml --counts counts.csv --select-link road:{worst} --out more"
        )
        run("compare demo more --out change")
        road = Path(shutil.copytree(FIXTURES / "crossing", work / "model")) / "road.csv"
        road.write_text(road.read_text().replace("Old Bridge", MARKUP))
        run("solve model --out markup")

        check_matrices(work / "demo", "skims")
        check_matrices(work / "demo", "trips")
        print("openmatrix reads the skims and the trips")
        check_geojson(work / "demo")
        print("GDAL reads the GeoJSON")

        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium)
            for width in (1300, 390):
                with report(browser, work / "demo", width) as page:
                    check_click(page, work / "demo")
                with report(browser, work / "more", width) as page:
                    expect(page.get_by_role("img", name="Modelled against Observed")).to_be_visible()
                with report(browser, work / "change", width) as page:
                    expect(page.locator(".tiles")).to_contain_text("User benefit")
            with report(browser, work / "markup", 1300) as page:
                page.get_by_role("button", name=MARKUP).click()
                expect(page.locator(".details h2")).to_have_text(MARKUP)
                expect(page.locator("img")).to_have_count(0)
        print("Chromium shows the reports with no error or outside request")


if __name__ == "__main__":
    main()
