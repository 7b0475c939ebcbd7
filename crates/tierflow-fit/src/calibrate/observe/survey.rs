//! A survey's trips between zones or sectors, as they were published.

use std::path::PathBuf;

use rustc_hash::FxHashMap;
use tierflow_files::table::{Column, Table, quoted};
use tierflow_files::{Error, Result, Source};

const COLUMNS: [Column; 3] = [
    Column::required("origin").or(&["o", "from", "orig", "o_zone_id", "origin_id", "orig_taz"]),
    Column::required("destination").or(&["d", "to", "dest", "d_zone_id", "destination_id", "dest_taz"]),
    Column::optional("trips").or(&["total", "all", "volume"]),
];
const SECTOR_COLUMNS: [Column; 2] = [
    Column::required("id").or(&["zone", "zone_id", "taz"]),
    Column::required("sector").or(&["sector_id", "district"]),
];

/// Trips between zones, in all or by mode. It gives shares, so its total and its unit do not matter.
#[derive(Debug, Clone)]
pub struct Survey {
    pub(super) file: PathBuf,
    /// The columns of numbers; the total, if there is one, is first and is called `trips`.
    pub(super) modes: Vec<String>,
    /// Origin, destination, and the trips of each mode.
    pub(super) rows: Vec<(String, String, Vec<f64>)>,
    /// (zone, sector).
    pub(super) sectors: Option<Vec<(String, String)>>,
    pub(super) sector_file: Option<PathBuf>,
    pub(super) listed_only: bool,
    pub(super) warnings: Vec<String>,
}

impl Survey {
    /// Reads a table of `origin,destination`, and then `trips` or a column for each mode.
    ///
    /// # Errors
    /// If a number of trips is below 0, or there are none.
    pub fn load(source: impl Into<Source>) -> Result<Self> {
        let table = Table::load(source, &COLUMNS)?;
        let mut warnings = table.warnings().to_vec();
        // A column with no number at all holds names; one with some must have only numbers.
        let has_numbers =
            |&(place, _): &(usize, &str)| table.rows().any(|row| matches!(row.number(place), Ok(Some(_))));
        let (columns, words): (Vec<_>, Vec<_>) = table.other_columns().partition(has_numbers);
        let columns: Vec<(usize, &str)> =
            table.column("trips").map(|place| (place, "trips")).into_iter().chain(columns).collect();
        if let Some((_, name)) = words.iter().find(|(_, name)| name.eq_ignore_ascii_case("mode")) {
            warnings.push(format!(
                "{}: the column {} was not used, so all modes were added up; give each mode a column of trips",
                table.path().display(),
                quoted(name)
            ));
        }
        let mut rows = Vec::new();
        for row in table.rows() {
            let trips = |&(place, name): &(usize, &str)| match row.number(place)?.unwrap_or(0.0) {
                // A column that turns out to be no mode may hold anything.
                trips if trips < 0.0 && (name == "trips" || table.column("trips").is_none()) => {
                    Err(row.error(format!("{} is {trips}", quoted(name))).advice("give trips, from 0 up"))
                }
                trips => Ok(trips.max(0.0)),
            };
            let [from, to] =
                ["origin", "destination"].map(|name| row.id(table.column(name)).map(str::to_owned));
            rows.push((from?, to?, columns.iter().map(trips).collect::<Result<Vec<f64>>>()?));
        }
        if !rows.iter().flat_map(|row| &row.2).any(|&trips| trips > 0.0) {
            return Err(Error::new("the survey has no trips")
                .file(table.path())
                .advice("give a column `trips`, or one for each mode, such as `car` and `walk`"));
        }
        let modes = columns.iter().map(|column| column.1.to_owned()).collect();
        Ok(Self {
            file: table.path().to_owned(),
            modes,
            rows,
            sectors: None,
            sector_file: None,
            listed_only: false,
            warnings,
        })
    }

    /// Groups the model's zones into the survey's, by a table of `id,sector`.
    ///
    /// # Errors
    /// If a zone is in two sectors.
    pub fn with_sectors(mut self, source: impl Into<Source>) -> Result<Self> {
        let table = Table::load(source, &SECTOR_COLUMNS)?;
        let (mut known, mut sectors) = (FxHashMap::default(), Vec::new());
        for row in table.rows().filter(|row| !row.text(table.column("sector")).is_empty()) {
            let (zone, sector) = (row.id(table.column("id"))?, row.id(table.column("sector"))?);
            match known.insert(zone, sector) {
                None => sectors.push((zone.to_owned(), sector.to_owned())),
                Some(earlier) if earlier == sector => {}
                Some(earlier) => {
                    let cause = format!(
                        "zone {} is in sectors {} and {}",
                        quoted(zone),
                        quoted(earlier),
                        quoted(sector)
                    );
                    return Err(row.error(cause).advice("give each zone one sector"));
                }
            }
        }
        self.warnings.extend_from_slice(table.warnings());
        Ok(Self { sectors: Some(sectors), sector_file: Some(table.path().to_owned()), ..self })
    }

    /// With `true`, a pair that is absent was not published. By default it had no trips.
    #[must_use]
    pub fn with_listed_only(self, listed_only: bool) -> Self {
        Self { listed_only, ..self }
    }
}
