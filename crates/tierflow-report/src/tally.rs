//! Adding up a solution to its summary.

use crate::carried::Carried;
use crate::counts::Fit;
use crate::findings::Findings;
use crate::links::{Link, graphs, is_road};
use crate::results::Results;
use crate::summary::{FORMAT, Mode, Seconds, Summary, Totals, Trips, Worst};
use rayon::prelude::*;
use std::collections::BTreeMap;
use tierflow_model::{GraphLevel, Model};
use tierflow_solver::{EdgeResults, Status};

pub(crate) fn summary(results: &Results, findings: &Findings) -> Summary {
    let (model, solution) = (results.model, results.solution);
    let (certificate, trips) = (solution.certificate(), solution.trips());
    let totals =
        |((graph, results), carried): (_, &Vec<_>)| totals(model, graph, results, carried, &findings.links);
    let levels: Vec<Totals> =
        graphs(model, solution).into_par_iter().zip(&findings.carried).map(totals).collect();
    let riders: f64 =
        levels.iter().filter(|level| level.boardings.is_some()).map(|level| level.departures).sum();
    let mut options = BTreeMap::<_, BTreeMap<_, _>>::new();
    for option in solution.options() {
        options
            .entry(option.level().to_owned())
            .or_default()
            .insert(option.name().to_owned(), option.trips());
    }
    let stopped_by = match solution.status() {
        Status::Converged => None,
        Status::IterationLimit => Some("the limit on iterations"),
        Status::TimeLimit => Some("the limit on time"),
        Status::Interrupted => Some("an interrupt"),
        _ => Some("lack of progress"),
    };
    let finite = |value: f64| value.is_finite().then_some(value);
    let mode = |mode: &crate::zones::Mode| Mode {
        name: mode.name.into(),
        trips: mode.trips(),
        mean_minutes: finite(mode.mean_minutes()),
    };
    Summary {
        format: FORMAT,
        title: results.title.clone(),
        scenario: results.scenario.clone(),
        status: if stopped_by.is_some() { "stopped" } else { "converged" }.into(),
        stopped_by: stopped_by.map(String::from),
        method: solution.method().into(),
        iterations: certificate.iteration(),
        sweeps: certificate.sweeps(),
        primal: finite(certificate.primal()),
        dual: finite(certificate.dual()),
        relative_gap: finite(certificate.relative_gap()),
        flow_residual: solution.flow_residual(),
        limit_excess: solution.limit_excess(),
        first_level: model.levels()[0].name().into(),
        destination_choice: findings.zones.chosen,
        uncalibrated: results
            .import_log
            .as_ref()
            .is_some_and(|log| log["warnings"].to_string().contains("uncalibrated")),
        trips: Trips {
            total: trips.total(),
            assigned: trips.assigned(),
            intrazonal: trips.intrazonal(),
            unreachable: trips.unreachable(),
            at_home: trips.at_home(),
        },
        options,
        modes: findings.zones.modes.iter().map(mode).collect(),
        boardings_per_trip: (riders > 0.0)
            .then(|| levels.iter().filter_map(|l| l.boardings).sum::<f64>() / riders),
        levels,
        counts: Fit::new(&findings.sites),
        seconds: Seconds { read: results.read_seconds, solve: certificate.seconds(), write: 0.0 },
    }
}

fn totals(
    model: &Model,
    graph: &GraphLevel,
    results: &EdgeResults,
    carried: &[Carried],
    links: &[Link],
) -> Totals {
    let (mut minutes, mut km, mut boardings, mut departures) = (0.0, None, 0.0, 0.0);
    let class = model.classes().iter().find(|class| class.name() == results.name());
    for (at, (carried, &flow)) in carried.iter().zip(results.flow()).enumerate() {
        if !graph.nodes()[graph.ends(at).0].is_through() {
            departures += flow;
        }
        if flow > 0.0 && !carried.is_nested {
            let toll = class.and_then(|class| class.surcharge(&graph.edges()[at]).ok()?).unwrap_or(0.0);
            minutes += flow * (results.cost()[at] - toll - carried.penalty).max(0.0);
            boardings += flow * carried.boardings;
            if let Some(length) = carried.length {
                *km.get_or_insert(0.0) += flow * length;
            }
        }
    }
    let hours = Some(minutes / 60.0);
    let per_vehicle =
        if class.is_some() { Some(1.0) } else { is_road(model, graph).then(|| graph.occupancy()) };
    let loaded = links.iter().filter(|link| link.level == results.name());
    let worst =
        loaded.filter_map(|link| Some((link.volume_capacity?, link))).max_by(|a, b| a.0.total_cmp(&b.0));
    Totals {
        name: results.name().into(),
        person_hours: hours.filter(|_| class.is_none()),
        person_km: km.filter(|_| class.is_none()),
        vehicle_hours: hours.zip(per_vehicle).map(|(hours, people)| hours / people),
        vehicle_km: km.zip(per_vehicle).map(|(km, people)| km / people),
        boardings: (boardings > 0.0).then_some(boardings),
        worst: worst.map(|(volume_capacity, link)| Worst {
            volume_capacity,
            id: link.id.into(),
            name: link.label().into(),
        }),
        departures,
    }
}
