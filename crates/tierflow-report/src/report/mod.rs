//! The page of one result.

mod demand;
mod layers;
mod observed;
mod sections;

pub(crate) use observed::unplaced;

use crate::atlas::Atlas;
use crate::findings::Findings;
use crate::page::map::Map;
use crate::page::{Page, Tile, figure};
use crate::results::Results;
use crate::sensitivity::Worths;
use crate::summary::{Summary, Trips};

/// A reader who takes generated demand for a survey is misled, so this goes at the top of a page.
pub(crate) const UNCALIBRATED: &str = "The demand is uncalibrated: trips come from general rules, not from a local \
                                       survey. Read the figures as patterns, not as forecasts.";

pub(crate) fn page(results: &Results, findings: &Findings, summary: &Summary) -> Page {
    let atlas = Atlas::new(&findings.links);
    let mut layers = layers::layers(results, findings, &atlas);
    let worths = results.sensitivity.map(|found| Worths::new(results.model, found, &findings.links));
    layers.all.extend(worths.as_ref().and_then(|worths| worths.layer(&atlas)));
    let sections = [
        sections::scenario(summary),
        demand::modes(summary),
        demand::trip_times(&findings.zones),
        demand::purposes(summary),
        demand::gates(&findings.gates, layers.gates),
        sections::bottlenecks(&findings.links, &atlas),
        sections::lines(findings, &atlas),
        demand::other_choices(summary),
        sections::travel(summary),
        sections::revenue(summary),
        sections::convergence(results, summary),
        observed::counts(&findings.sites, summary, layers.counts),
        observed::unplaced(results.unplaced()),
        sections::import(results),
    ];
    let log = results.import_log.as_ref();
    let date = log
        .and_then(|log| log["gtfs"][0]["date"].as_str())
        .map(|date| format!(", with the timetable of {date}"));
    Page {
        title: heading(summary),
        subtitle: format!("One hour of travel, as modelled{}.", date.unwrap_or_default()),
        notices: notices(summary),
        tiles: tiles(findings, summary),
        map: Map::new(layers.all, atlas.has_osm()),
        sections: worths
            .iter()
            .flat_map(|worths| worths.sections(&atlas))
            .chain(sections.into_iter().flatten())
            .collect(),
    }
}

/// The title, with the scenario if there is one.
pub(crate) fn heading(summary: &Summary) -> String {
    let scenario = summary.scenario.as_ref();
    scenario.map_or_else(|| summary.title.clone(), |scenario| format!("{}: {}", summary.title, scenario.name))
}

fn notices(summary: &Summary) -> Vec<String> {
    let mut notices = Vec::new();
    if let Some(cause) = &summary.stopped_by {
        notices.push(format!(
            "The solve was stopped by {cause}. These are the best flows so far, not the equilibrium."
        ));
    }
    if summary.trips.unreachable > 0.0 {
        notices.push(format!(
            "{} trips an hour have no route and were left out.",
            figure(summary.trips.unreachable, 1)
        ));
    }
    notices.extend(summary.uncalibrated.then(|| UNCALIBRATED.into()));
    notices
}

fn tiles(findings: &Findings, summary: &Summary) -> Vec<Tile> {
    let Trips { total, assigned, .. } = summary.trips;
    let between = if assigned < total {
        format!("{} between zones", figure(assigned, 0))
    } else {
        "all between zones".into()
    };
    let mut tiles = vec![Tile::new("Trips per hour", figure(total, 0), between)];
    if let Some(minutes) = summary.mean_minutes() {
        tiles.push(Tile::new("Mean trip", format!("{} min", figure(minutes, 1)), "door to door"));
    }
    if let Some(hours) = summary.total(|level| level.vehicle_hours) {
        let km = summary.total(|level| level.vehicle_km).map(|km| format!("{} vehicle km", figure(km, 0)));
        tiles.push(Tile::new("Vehicle hours", figure(hours, 0), km.unwrap_or_default()));
    }
    let streets = || findings.links.iter().filter(|link| !link.is_ride() && link.volume_capacity.is_some());
    if streets().next().is_some() {
        let over = || streets().filter(|link| link.volume_capacity > Some(1.005));
        tiles.push(if streets().all(|link| link.length.is_some()) {
            let km = over().filter_map(|link| link.length).sum();
            Tile::new("Over capacity", format!("{} km", figure(km, 1)), "of road, each way counted")
        } else {
            Tile::new(
                "Over capacity",
                figure(over().count() as f64, 0),
                format!("of {} links", streets().count()),
            )
        });
    }
    if let Some(boardings) = summary.total(|level| level.boardings) {
        let per_trip = summary.boardings_per_trip.map(|boardings| format!("{boardings:.2} per transit trip"));
        tiles.push(Tile::new("Boardings", figure(boardings, 0), per_trip.unwrap_or_default()));
    }
    if let Some(fit) = &summary.counts {
        let error =
            fit.relative_rmse().map_or_else(|| figure(fit.rmse(), 0), |rmse| format!("{:.0}%", 100.0 * rmse));
        tiles.push(Tile::new(
            "Error at counts",
            error,
            format!("RMSE over {} counts", figure(fit.sites() as f64, 0)),
        ));
    }
    let state = if summary.stopped_by.is_some() { "Not reached" } else { "Reached" };
    tiles.push(Tile::new("Equilibrium", state, format!("relative gap {:.1e}", summary.gap())));
    tiles
}
