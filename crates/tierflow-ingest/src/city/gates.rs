//! The table of gates: the traffic on each road that leaves the map.

use tierflow_city::ImportLog;
use tierflow_city::gates::Gate;
use tierflow_files::table::{Column, quoted};
use tierflow_files::{Result, Source};

use super::places::{self, Centroids, Place};

/// No road carries more vehicles in an hour, so more must be a day's.
const MOST_PER_HOUR: f64 = 20_000.0;

const COLUMNS: [Column; 5] = [
    Column::required("id").or(&["gate", "gate_id", "zone_id", "zone", "taz", "station"]).unrivalled(),
    Column::required("inbound"),
    Column::required("outbound"),
    Column::optional("through"),
    Column::optional("name"),
];

pub(super) fn read(source: &Source, centroids: Centroids, log: &mut ImportLog) -> Result<Vec<Gate>> {
    let layer = places::open(source, &COLUMNS, centroids, log)?;
    let (table, mut gates) = (layer.table(), Vec::new());
    for Place { row, id, point, .. } in places::of(&layer, "gate", centroids)? {
        let refuse =
            |cause: &str, advice: &str| row.error(format!("gate {} {cause}", quoted(&id))).advice(advice);
        let vehicles =
            [row.required_number(table.column("inbound"))?, row.required_number(table.column("outbound"))?];
        if let Some(count) = vehicles.iter().find(|count| !(0.0..=1e9).contains(*count)) {
            return Err(refuse(&format!("has {count} vehicles"), "give vehicles per hour, 0 or more"));
        }
        if vehicles.iter().any(|&count| count > MOST_PER_HOUR) {
            log.warn(format!("gate {} has over {MOST_PER_HOUR} vehicles an hour; if these are a day's, give the modelled hour's", quoted(&id)));
        }
        let through = row.number(table.column("through"))?.unwrap_or(0.0);
        if !(0.0..=1.0).contains(&through) {
            return Err(refuse(
                &format!("has {through} for `through`"),
                "give the share of its vehicles, from 0 to 1",
            ));
        }
        let name = row.label(table.column("name")).to_owned();
        gates.push(Gate { id, name, points: [point; 2], vehicles, through });
    }
    if gates.is_empty() {
        log.warn("the table of --externals lists no gate");
    }
    log.read("gates", gates.len());
    Ok(gates)
}
