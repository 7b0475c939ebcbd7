//! The sections on who travels, and how. A section with nothing to show is left out.

use crate::gates::Gate;
use crate::page::{Block, Heading, Row, Section, TOP, figure};
use crate::summary::{Purpose, Summary};
use crate::zones::Zones;
use serde_json::json;

pub(super) fn modes(summary: &Summary) -> Option<Section> {
    let modes = || summary.modes.iter();
    let shares =
        Block::Shares { rows: modes().map(|mode| json!([mode.name, summary.share(mode)])).collect() };
    let table = Block::Table {
        columns: vec![
            Heading::text("Mode"),
            Heading::number("Trips per hour", 0),
            Heading::number("Mean minutes", 1),
        ],
        rows: modes().map(|mode| json!([mode.name, mode.trips, mode.mean_minutes]).into()).collect(),
    };
    (summary.modes.len() > 1)
        .then(|| Section::new("How people travel", "Trips between zones.", vec![shares, table]))
}

/// The choice levels whose options are not the modes.
pub(super) fn other_choices(summary: &Summary) -> Option<Section> {
    let is_mode = |name: &String| summary.modes.iter().any(|mode| &mode.name == name);
    let levels = summary.options.iter().filter(|(_, options)| !options.keys().all(is_mode));
    let rows = levels
        .flat_map(|(level, options)| options.iter().map(move |(name, n)| json!([level, name, n]).into()));
    let rows: Vec<Row> = rows.collect();
    let columns =
        vec![Heading::text("Choice"), Heading::text("Option"), Heading::number("Trips per hour", 0)];
    (!rows.is_empty()).then(|| Section::new("Further choices", "", vec![Block::Table { columns, rows }]))
}

pub(super) fn trip_times(zones: &Zones) -> Option<Section> {
    let trips: f64 = zones.modes.iter().map(|mode| mode.trips).sum();
    let mut shorter = 0.0;
    let longest = (0..zones.modes.first()?.by_minute.len()).find(|&minute| {
        shorter += zones.modes.iter().map(|mode| mode.by_minute[minute]).sum::<f64>();
        shorter > 0.99 * trips
    })?;
    let step = [1, 2, 5, 10].into_iter().find(|step| longest < 36 * step).unwrap_or(20);
    let bins = longest / step + 2;
    let series = zones.modes.iter().map(|mode| {
        let mut binned = vec![0.0; bins];
        mode.by_minute
            .iter()
            .enumerate()
            .for_each(|(minute, trips)| binned[(minute / step).min(bins - 1)] += trips);
        (mode.name.to_owned(), binned)
    });
    let note = "By the expected time between two zones. The last bar holds all longer trips.";
    Some(Section::new(
        "How long trips take",
        note,
        vec![Block::Histogram { step: step as f64, series: series.collect() }],
    ))
}

pub(super) fn purposes(summary: &Summary) -> Option<Section> {
    let mut columns = vec![Heading::text("Purpose"), Heading::number("Trips per hour", 0)];
    columns.push(Heading::number("Mean minutes", 1));
    let several = summary.modes.len() > 1;
    columns.extend(
        summary.modes.iter().filter(|_| several).map(|mode| Heading::number(&mode.name, 0).percent()),
    );
    let row = |purpose: &Purpose| {
        let between: f64 = purpose.modes.iter().map(|mode| mode.trips).sum();
        let minutes: f64 =
            purpose.modes.iter().filter_map(|mode| Some(mode.trips * mode.mean_minutes?)).sum();
        let mut cells = vec![json!(purpose.name), json!(purpose.trips), json!(minutes / between)];
        cells
            .extend(purpose.modes.iter().filter(|_| several).map(|mode| json!(100.0 * mode.trips / between)));
        Row::from(json!(cells))
    };
    let table = Block::Table { columns, rows: summary.purposes.iter().map(row).collect() };
    let note = "Minutes and shares are those of the trips between zones.";
    (summary.purposes.len() > 1).then(|| Section::new("Why people travel", note, vec![table]))
}

/// `layer` is that of the gates on the map.
pub(super) fn gates(gates: &[Gate], layer: Option<usize>) -> Option<Section> {
    let mut features = 0..;
    let place = |gate: &Gate| layer.zip(gate.position.and_then(|_| features.next()));
    let mut busiest: Vec<_> = gates.iter().zip(gates.iter().map(place)).collect();
    busiest.sort_by(|(a, _), (b, _)| (b.inbound + b.outbound).total_cmp(&(a.inbound + a.outbound)));
    let rows = busiest.into_iter().take(TOP).map(|(gate, place)| {
        let label =
            if gate.name.is_empty() { gate.id.to_owned() } else { format!("{} ({})", gate.name, gate.id) };
        Row { cells: json!([label, gate.inbound, gate.outbound]), place }
    });
    let columns = vec![Heading::text("Gate"), Heading::number("Inbound", 0), Heading::number("Outbound", 0)];
    let total = |value: fn(&Gate) -> f64| figure(gates.iter().map(value).sum(), 0);
    let note = format!(
        "{} vehicles an hour enter the map and {} leave it, through traffic included.",
        total(|gate| gate.inbound),
        total(|gate| gate.outbound)
    );
    let table = Block::Table { columns, rows: rows.collect() };
    (!gates.is_empty()).then(|| Section::new("The busiest gates", note, vec![table]))
}
