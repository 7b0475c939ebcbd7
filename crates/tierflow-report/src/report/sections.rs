//! The sections on the network, the solve and the import. A section with nothing to show is left out.

use crate::atlas::Atlas;
use crate::findings::Findings;
use crate::links::Link;
use crate::page::{Block, Heading, Row, Section, TOP, capitalised, figure};
use crate::results::Results;
use crate::summary::Summary;
use rustc_hash::FxHashMap;
use serde_json::json;

pub(super) fn scenario(summary: &Summary) -> Option<Section> {
    let changes = summary.scenario.as_ref()?.shown().map(|text| Block::Text { text });
    Some(Section::new("What this scenario changes", "", changes.collect()).wide())
}

pub(super) fn bottlenecks(links: &[Link], atlas: &Atlas) -> Option<Section> {
    // Per street: its fullest link, and the hours of delay along all of it.
    let mut streets = FxHashMap::<_, (&Link, f64)>::default();
    for link in links.iter().filter(|link| !link.is_ride() && link.volume_capacity.or(link.delay) > Some(0.0))
    {
        let street = [link.name, link.osm_way].into_iter().find(|text| !text.is_empty()).unwrap_or(link.id);
        let (fullest, hours) = streets.entry((link.level, street)).or_insert((link, 0.0));
        *hours += link.joint_flow * link.delay.unwrap_or(0.0) / 60.0;
        if link.volume_capacity > fullest.volume_capacity {
            *fullest = link;
        }
    }
    let mut streets: Vec<_> = streets.into_values().collect();
    let ratio = |link: &Link| link.volume_capacity.unwrap_or(0.0);
    streets.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.source.cmp(&b.0.source)));
    // The fullest link of all is listed too, however few it delays.
    let fullest = (0..streets.len()).max_by(|&a, &b| ratio(streets[a].0).total_cmp(&ratio(streets[b].0)))?;
    if ratio(streets[fullest].0) > 0.0 {
        streets.swap(fullest, fullest.min(TOP - 1));
    }
    streets.truncate(TOP);
    let unit = if streets.iter().all(|(link, _)| link.vehicles.is_some()) {
        "Vehicles per hour"
    } else {
        "Flow per hour"
    };
    let row = |&(link, hours): &(&Link, f64)| Row {
        cells: json!([link.street(), link.volume(), link.volume_capacity, hours]),
        place: atlas.place(link.source),
    };
    let columns = vec![
        Heading::text("Street"),
        Heading::number(unit, 0),
        Heading::number("Volume / capacity", 2),
        Heading::number("Hours lost", 1),
    ];
    let note = "The streets where people lose most time, each with its fullest link.";
    let table = Block::Table { columns, rows: streets.iter().map(row).collect() };
    Some(Section::new("The worst bottlenecks", note, vec![table]))
}

pub(super) fn lines(findings: &Findings, atlas: &Atlas) -> Option<Section> {
    let row = |line: crate::transit::Call| {
        let rides = || findings.links.iter().filter(|link| link.is_ride() && link.line == line.line);
        let busiest = rides().max_by(|a, b| a.joint_flow.total_cmp(&b.joint_flow));
        let fullest = rides().filter_map(|link| link.volume_capacity).reduce(f64::max);
        let name = if line.line_name.is_empty() { line.line } else { line.line_name };
        Row {
            cells: json!([name, line.boardings, busiest.map(|link| link.joint_flow), fullest]),
            place: busiest.and_then(|link| atlas.place(link.source)),
        }
    };
    let rows: Vec<Row> = crate::transit::lines(&findings.calls).into_iter().take(TOP).map(row).collect();
    let columns = vec![
        Heading::text("Line"),
        Heading::number("Boardings per hour", 0),
        Heading::number("Peak load", 0),
        Heading::number("Load / capacity", 2),
    ];
    let note = "Boardings in both directions, and the passengers per hour on the busiest stretch.";
    (!rows.is_empty()).then(|| Section::new("The busiest lines", note, vec![Block::Table { columns, rows }]))
}

pub(super) fn travel(summary: &Summary) -> Option<Section> {
    let mut columns = vec![Heading::text("Level")];
    columns.extend(
        ["Person hours", "Person km", "Vehicle hours", "Vehicle km"].map(|label| Heading::number(label, 0)),
    );
    let rows = summary
        .levels
        .iter()
        .map(|l| json!([l.name, l.person_hours, l.person_km, l.vehicle_hours, l.vehicle_km]).into());
    let trips = &summary.trips;
    let mut text = format!(
        "Of {} trips, {} stay within a zone and load nothing.",
        figure(trips.total, 0),
        figure(trips.intrazonal, 0)
    );
    if trips.at_home > 0.0 {
        text += &format!(" {} are not made, as people stay at home.", figure(trips.at_home, 0));
    }
    let mut blocks = vec![Block::Table { columns, rows: rows.collect() }];
    blocks.extend((trips.intrazonal + trips.at_home > 0.0).then_some(Block::Text { text }));
    Some(Section::new("All travel", "Time and distance of one hour's trips.", blocks))
}

pub(super) fn revenue(summary: &Summary) -> Option<Section> {
    let row = |(kind, money, hours): (&str, f64, f64)| {
        json!([capitalised(kind), Some(money).filter(|&money| money > 0.0), hours]).into()
    };
    let rows: Vec<Row> = summary.revenue_by_kind().map(row).collect();
    let columns = vec![Heading::text(""), Heading::number("Money", 0), Heading::number("Worth, in hours", 1)];
    let note = "What one hour's travellers pay. A toll that is given in minutes counts in the hours alone.";
    (!rows.is_empty()).then(|| Section::new("Revenue", note, vec![Block::Table { columns, rows }]))
}

pub(super) fn convergence(results: &Results, summary: &Summary) -> Option<Section> {
    let gap = summary.gap();
    let nearness = match gap {
        ..=1e-14 => "match that state as closely as the computer's arithmetic can tell".to_owned(),
        ..0.5 => {
            format!("are proven to miss that state by at most one part in {} of all travel cost", parts(gap))
        }
        _ => "may still be far from that state".to_owned(),
    };
    let mut text = format!(
        "In equilibrium, everyone chooses in the light of the congestion that all those choices cause. These flows \
         {nearness}. That vouches for the arithmetic, not for the data or the assumptions."
    );
    if let Some(excess) = summary.limit_excess {
        text += &format!(" No limit is exceeded by more than {} an hour.", figure(excess.max(0.01), 2));
    }
    let history = results.solution.history();
    let shown = history.iter().rev().step_by(history.len() / 400 + 1).rev();
    let points: Vec<_> =
        shown.map(|step| (step.iteration(), step.relative_gap())).filter(|p| p.1.is_finite()).collect();
    let mut blocks = vec![Block::Text { text }];
    blocks.extend((points.len() > 1).then_some(Block::Convergence { points, target: results.target_gap }));
    let note =
        format!("Relative gap {gap:.1e} after {} iterations of {}.", summary.iterations, summary.method);
    Some(Section::new("How exact is this?", note, blocks))
}

/// 1 / gap in words, rounded down to one digit so that the claim stays true.
fn parts(gap: f64) -> String {
    let power = 10_f64.powf((1.0 / gap).log10().floor());
    let parts = (1.0 / gap / power).floor().max(1.0) * power;
    let word =
        [(1e12, " trillion"), (1e9, " billion"), (1e6, " million")].into_iter().find(|word| parts >= word.0);
    let (size, word) = word.unwrap_or((1.0, ""));
    figure(parts / size, 0) + word
}

pub(super) fn import(results: &Results) -> Option<Section> {
    let mut log = results.import_log.as_ref()?.as_object()?.clone();
    let order = ["warnings", "notes", "assumed", "dropped", "read"];
    let mut value: serde_json::Map<_, _> =
        order.iter().filter_map(|key| log.shift_remove_entry(*key)).collect();
    value.extend(log);
    Some(
        Section::new(
            "What the import read, assumed and dropped",
            "",
            vec![Block::Facts { value: value.into() }],
        )
        .wide(),
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_gap_in_words_never_overstates() {
        assert_eq!([0.3, 1.1e-4, 3e-9, 4e-13].map(super::parts), ["3", "9,000", "300 million", "2 trillion"]);
    }
}
