//! A survey, set on the model's zones and modes: a cell for each pair of sectors and mode.

use rustc_hash::FxHashMap;
use tierflow_files::table::{fold, quoted};
use tierflow_files::{Error, Ids, Result};
use tierflow_model::Model;

use super::measure::{Pull, Reading};
use super::survey::Survey;
use crate::streets::{Point, Zones, distance};

/// What surveys call the modes of an imported city.
const SYNONYMS: [(&str, &[&str]); 4] = [
    ("car", &["auto", "drive", "driver", "car_driver", "passenger", "car_passenger"]),
    ("transit", &["bus", "train", "rail", "metro", "subway", "tram", "pt", "public_transport"]),
    ("walk", &["foot", "on_foot", "walking"]),
    ("bike", &["bicycle", "cycle", "cycling"]),
];

pub(in crate::calibrate) struct Cells {
    pub sectors: Vec<String>,
    /// Each mode's name and its number in the trip table; one `None` where the survey has only totals.
    pub modes: Vec<(String, Option<usize>)>,
    /// (origin, destination), as sectors. Cells are numbered pair by pair.
    pub pairs: Vec<(u32, u32)>,
    pub observed: Vec<f64>,
    /// Whether the model can have trips in a cell. The others are left out.
    pub possible: Vec<bool>,
    /// Per pair, the straight line between the sectors' centres.
    pub km: Vec<Option<f64>>,
    sector_of: FxHashMap<String, u32>,
    pair_of: FxHashMap<(u32, u32), u32>,
}

impl Cells {
    pub fn new(survey: &Survey, model: &Model, start: &Reading, warnings: &mut Vec<String>) -> Result<Self> {
        let mut notes = Vec::new();
        let cells = Self::set(survey, model, start, &mut notes).map_err(|error| error.file(&survey.file))?;
        warnings.extend_from_slice(&survey.warnings);
        warnings.extend(notes.iter().map(|note| format!("{}: {note}", survey.file.display())));
        Ok(cells)
    }

    fn set(survey: &Survey, model: &Model, start: &Reading, notes: &mut Vec<String>) -> Result<Self> {
        let (modes, columns) = match_modes(survey, start.table().modes(), notes)?;
        let (sectors, sector_of) = match_zones(survey, start.table().zones(), notes);
        let (pairs, observed, possible, km) = Default::default();
        let mut cells =
            Self { sectors, modes, pairs, observed, possible, km, sector_of, pair_of: FxHashMap::default() };
        let names = cells.sectors.clone();
        let (ids, width) = (Ids::new(names.iter().map(String::as_str)), cells.modes.len());
        let (mut lost, mut unknown) = (0.0, None);
        for (from, to, trips) in &survey.rows {
            let trips = columns.iter().map(|&(column, mode)| (mode, trips[column]));
            let (Some(origin), Some(destination)) = (ids.find(from), ids.find(to)) else {
                lost += trips.map(|trips| trips.1).sum::<f64>();
                unknown.get_or_insert(if ids.find(from).is_none() { from } else { to });
                continue;
            };
            let pair = cells.pair((origin as u32, destination as u32));
            trips.for_each(|(mode, trips)| cells.observed[pair * width + mode] += trips);
        }
        if !survey.listed_only {
            let sectors = cells.sectors_of(start);
            let pairs = start
                .table()
                .pairs()
                .iter()
                .filter_map(|&(from, to)| sectors[from as usize].zip(sectors[to as usize]));
            pairs.for_each(|pair| _ = cells.pair(pair));
        }
        cells.possible = vec![true; cells.observed.len()];
        cells.possible = cells.modelled(start).iter().map(|&trips| trips > 0.0).collect();
        cells.km = cells.distances(model, start.table().zones());
        cells.drop_impossible(lost, unknown, notes)?;
        Ok(cells)
    }

    /// The number of a pair, which is added if it is new.
    fn pair(&mut self, pair: (u32, u32)) -> usize {
        *self.pair_of.entry(pair).or_insert_with(|| {
            self.pairs.push(pair);
            self.observed.resize(self.pairs.len() * self.modes.len(), 0.0);
            self.pairs.len() as u32 - 1
        }) as usize
    }

    fn drop_impossible(
        &mut self,
        lost: f64,
        unknown: Option<&String>,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let all = lost + self.observed.iter().sum::<f64>();
        let (mut within, mut between) = (0.0, 0.0);
        for cell in (0..self.observed.len()).filter(|&cell| !self.possible[cell]) {
            let (from, to) = self.pairs[cell / self.modes.len()];
            *(if from == to { &mut within } else { &mut between }) +=
                std::mem::take(&mut self.observed[cell]);
        }
        let example = unknown.map(|id| quoted(id)).unwrap_or_default();
        for (trips, reason) in [
            (lost, format!("the model has no zone or sector such as {example}")),
            (within, "they stay within a zone, where the model has no trips by their mode".to_owned()),
            (between, "the model has no trips or no route there by their mode".to_owned()),
        ] {
            notes.extend(
                (trips > 0.0)
                    .then(|| format!("{:.1}% of the trips were left out: {reason}", 100.0 * trips / all)),
            );
        }
        if self.observed.iter().any(|&trips| trips > 0.0) {
            return Ok(());
        }
        Err(Error::new(format!("none of the survey's trips fits the model: {}", notes.join("; ")))
            .advice("use the ids of the model's zones, or group them with --sectors"))
    }

    fn distances(&self, model: &Model, zones: &[String]) -> Vec<Option<f64>> {
        let (places, mut sums) = (Zones::of(model), vec![([0.0; 2], 0.0); self.sectors.len()]);
        for (at, &sector) in zones.iter().filter_map(|zone| places.metres(zone).zip(self.sector_of.get(zone)))
        {
            let (sum, count) = sums[sector as usize];
            sums[sector as usize] = ([sum[0] + at[0], sum[1] + at[1]], count + 1.0);
        }
        let centre = |sector: u32| -> Option<Point> {
            let (sum, count) = sums[sector as usize];
            (count > 0.0).then(|| sum.map(|sum| sum / count))
        };
        self.pairs.iter().map(|&(from, to)| Some(distance(centre(from)?, centre(to)?) / 1000.0)).collect()
    }

    fn sectors_of(&self, reading: &Reading) -> Vec<Option<u32>> {
        reading.table().zones().iter().map(|zone| self.sector_of.get(zone).copied()).collect()
    }

    /// For each row of the trip table that the survey covers: its number, and that of its first cell.
    fn rows(&self, reading: &Reading) -> Vec<(usize, usize)> {
        let sectors = self.sectors_of(reading);
        let first = |(row, &(from, to)): (usize, &(u32, u32))| {
            let pair = self.pair_of.get(&sectors[from as usize].zip(sectors[to as usize])?)?;
            Some((row, *pair as usize * self.modes.len()))
        };
        reading.table().pairs().iter().enumerate().filter_map(first).collect()
    }

    /// The model's trips in each cell.
    pub fn modelled(&self, reading: &Reading) -> Vec<f64> {
        let (rows, mut sums) = (self.rows(reading), vec![0.0; self.observed.len()]);
        for (mode, (_, number)) in self.modes.iter().enumerate() {
            let trips = reading.trips(*number);
            for &(row, first) in rows.iter().filter(|row| trips[row.0] > 0.0 && self.possible[row.1 + mode]) {
                sums[first + mode] += trips[row];
            }
        }
        sums
    }

    /// Adds a weight on the trips of each cell.
    pub fn pull(&self, reading: &Reading, weights: &[f64], pull: &mut Pull) {
        let rows = self.rows(reading);
        for (mode, (_, number)) in self.modes.iter().enumerate() {
            let pairs = pull.pairs(reading, *number);
            rows.iter()
                .filter(|row| self.possible[row.1 + mode])
                .for_each(|row| pairs[row.0] += weights[row.1 + mode]);
        }
    }
}

/// The modes that the survey and the model share, and (column, mode) for each column that is used.
type Modes = (Vec<(String, Option<usize>)>, Vec<(usize, usize)>);

fn match_modes(survey: &Survey, known: &[String], notes: &mut Vec<String>) -> Result<Modes> {
    let find = |name: &str| known.iter().position(|mode| fold(mode) == name);
    let (mut modes, mut columns, mut strange) = (Vec::new(), Vec::new(), Vec::new());
    for (column, name) in survey.modes.iter().enumerate().filter(|(_, name)| *name != "trips") {
        let folded = fold(name);
        let folded = folded.strip_prefix("trips_").unwrap_or(&folded);
        let synonym =
            || SYNONYMS.iter().find(|(_, names)| names.contains(&folded)).and_then(|(mode, _)| find(mode));
        // A model of the roads alone calls its one mode after that level.
        let by_road = || find("road").filter(|_| folded == "car" || SYNONYMS[0].1.contains(&folded));
        let Some(number) = find(folded).or_else(synonym).or_else(by_road) else {
            strange.push(quoted(name));
            continue;
        };
        if fold(&known[number]) != folded {
            notes.push(format!("the column {} was counted as the mode `{}`", quoted(name), known[number]));
        }
        let mode = (known[number].clone(), Some(number));
        columns.push((column, modes.iter().position(|known| *known == mode).unwrap_or(modes.len())));
        modes.extend((!modes.contains(&mode)).then_some(mode));
    }
    if !strange.is_empty() {
        notes.push(format!(
            "left out, as no mode of the model ({}): {}",
            known.join(", "),
            strange.join(", ")
        ));
    }
    match (modes.is_empty(), survey.modes[0] == "trips") {
        (false, _) => Ok((modes, columns)),
        (true, true) => Ok((vec![("all".to_owned(), None)], vec![(0, 0)])),
        (true, false) => Err(Error::new(format!("no column is a mode of the model: {}", strange.join(", ")))
            .advice(format!("name the columns {}, or give one called `trips`", known.join(", ")))),
    }
}

/// The sectors, and each zone's. Without a table of them, each zone that the survey names is one.
fn match_zones(
    survey: &Survey,
    zones: &[String],
    notes: &mut Vec<String>,
) -> (Vec<String>, FxHashMap<String, u32>) {
    let ids = Ids::new(zones.iter().map(String::as_str));
    let members: Vec<(Option<usize>, &str)> = match &survey.sectors {
        Some(sectors) => sectors.iter().map(|(zone, sector)| (ids.find(zone), sector.as_str())).collect(),
        None => {
            let named = survey.rows.iter().flat_map(|row| [&row.0, &row.1]).filter_map(|id| ids.find(id));
            named.map(|zone| (Some(zone), zones[zone].as_str())).collect()
        }
    };
    let (mut sectors, mut numbers, mut sector_of) = (Vec::new(), FxHashMap::default(), FxHashMap::default());
    for (zone, sector) in members.iter().filter_map(|&(zone, sector)| Some((zone?, sector))) {
        let number = *numbers.entry(sector).or_insert_with(|| {
            sectors.push(sector.to_owned());
            sectors.len() as u32 - 1
        });
        if !sector_of.contains_key(&zones[zone]) {
            sector_of.insert(zones[zone].clone(), number);
        }
    }
    let strange = members.iter().filter(|member| member.0.is_none()).count();
    notes.extend(
        (strange > 0)
            .then(|| format!("{strange} ids in the table of sectors are no zone with trips in the model")),
    );
    let outside = zones.len() - sector_of.len();
    notes.extend(
        (outside > 0)
            .then(|| format!("{outside} of the model's {} zones are outside the survey", zones.len())),
    );
    (sectors, sector_of)
}
