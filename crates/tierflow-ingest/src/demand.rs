//! Demand files: a CSV list or matrix, or an OMX matrix matched by its lookup.

use crate::ImportLog;
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::Read;
use std::path::{Path, PathBuf};
use tierflow_model::table::{DemandTable, quoted};
use tierflow_model::{Error, Result};
use tierflow_omx::{Lookup, Reader};

/// Origin, destination and trips; the zones are numbers.
pub(crate) type Pair = (u32, u32, f64);

/// A demand file's contents, not yet matched to zones.
pub(crate) struct DemandFile {
    path: PathBuf,
    /// Each zone's id, the line that first names it (0 in OMX), and whether it has any trips.
    zones: Vec<(String, u64, bool)>,
    pairs: Vec<Pair>,
}

/// The trips between `zones`: sorted, each pair once, without zeros.
///
/// `FILE.omx:MATRIX` picks one of several matrices.
pub(crate) fn read(path: &Path, zones: &[&str], log: &mut ImportLog) -> Result<Vec<Pair>> {
    let places: FxHashMap<&str, u32> = zones.iter().copied().zip(0..).collect();
    DemandFile::read(path, &|id| places.contains_key(id), log)?.match_zones(|id| places.get(id).copied(), log)
}

/// The file and the matrix of `FILE:MATRIX`.
fn split_matrix(given: &Path) -> (&Path, Option<&str>) {
    let parts = given.to_str().filter(|_| !given.exists()).and_then(|text| text.rsplit_once(':'));
    match parts {
        Some((file, matrix)) if Path::new(file).is_file() => (Path::new(file), Some(matrix)),
        _ => (given, None),
    }
}

fn is_omx(path: &Path) -> bool {
    let mut signature = [0; 4];
    // Looking into a pipe would use up its first bytes.
    let looked = path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut signature)).is_ok();
    (looked && signature == *b"\x89HDF")
        || path.extension().is_some_and(|name| name.eq_ignore_ascii_case("omx"))
}

impl DemandFile {
    /// Reads the file. Of several OMX lookups, the one that has most ids that are `known` is used.
    pub fn read(given: &Path, known: &dyn Fn(&str) -> bool, log: &mut ImportLog) -> Result<Self> {
        let (path, matrix) = split_matrix(given);
        let mut file = Self { path: path.to_owned(), zones: Vec::new(), pairs: Vec::new() };
        if matrix.is_some() || is_omx(path) {
            file.read_omx(matrix, known, log)?;
        } else {
            let table = DemandTable::read(path)?;
            table.warnings().iter().for_each(|warning| log.warn(warning));
            log.read("demand entries", table.entries());
            file.zones =
                table.ids().iter().enumerate().map(|(at, id)| (id.clone(), table.line(at), false)).collect();
            file.pairs = table.pairs().to_vec();
        }
        if file.pairs.is_empty() {
            return Err(Error::new("the demand has no trips")
                .file(path)
                .advice("check that it is the file you meant"));
        }
        for &(origin, destination, _) in &file.pairs {
            file.zones[origin as usize].2 = true;
            file.zones[destination as usize].2 = true;
        }
        log.read("demand zones", file.zones.len());
        let total: f64 = file.pairs.iter().map(|pair| pair.2).sum();
        log.read("trips, rounded", total.round() as usize);
        Ok(file)
    }

    fn read_omx(
        &mut self,
        matrix: Option<&str>,
        known: &dyn Fn(&str) -> bool,
        log: &mut ImportLog,
    ) -> Result<()> {
        let path = self.path.clone();
        let reader = Reader::open(&path)?;
        let name = match (matrix, reader.names()) {
            (Some(name), _) => name,
            (None, [only]) => only,
            (None, names) => {
                let list: Vec<String> = names.iter().map(|name| quoted(name)).collect();
                return Err(Error::new(format!("the file has several matrices: {}", list.join(", ")))
                    .file(&path)
                    .advice(format!("name one, as in {}:{}", path.display(), names[0])));
            }
        };
        let (lookups, (rows, columns)) = (reader.lookups()?, reader.shape());
        let sides = [(rows, Lookup::names_rows as fn(&Lookup) -> bool), (columns, Lookup::names_columns)];
        let mut places = FxHashMap::default();
        let mut numbers = [Vec::new(), Vec::new()];
        for ((count, names_side), numbers) in sides.into_iter().zip(&mut numbers) {
            let candidates: Vec<&Lookup> = lookups.iter().filter(|lookup| names_side(lookup)).collect();
            for id in side_ids(&candidates, count, known, log).map_err(|error| error.file(&path))? {
                numbers.push(*places.entry(id.clone()).or_insert_with(|| {
                    self.zones.push((id, 0, false));
                    self.zones.len() as u32 - 1
                }));
            }
        }
        let mut missing = 0;
        reader.for_each_row(name, |row, values| {
            let origin = numbers[0][row];
            for (&destination, &trips) in numbers[1].iter().zip(values) {
                if trips < 0.0 || trips.is_infinite() {
                    let [from, to] = [origin, destination].map(|zone| quoted(&self.zones[zone as usize].0));
                    return Err(Error::new(format!(
                        "{} has {trips} trips from {from} to {to}",
                        quoted(name)
                    ))
                    .file(&path));
                } else if trips > 0.0 {
                    self.pairs.push((origin, destination, trips));
                }
                missing += usize::from(trips.is_nan());
            }
            Ok(())
        })?;
        log.read("demand entries", rows * columns);
        log.assumed("missing OMX values taken as no trips", missing);
        Ok(())
    }

    /// The ids of the zones that have trips.
    pub fn used_ids(&self) -> impl Iterator<Item = &str> + Clone {
        self.zones.iter().filter(|zone| zone.2).map(|zone| zone.0.as_str())
    }

    /// The pairs in the caller's zone numbers: sorted, each once. An unknown zone with trips is an error.
    pub fn match_zones(
        mut self,
        mut place: impl FnMut(&str) -> Option<u32>,
        log: &mut ImportLog,
    ) -> Result<Vec<Pair>> {
        let places: Vec<Option<u32>> = self.zones.iter().map(|zone| place(&zone.0)).collect();
        let unknown =
            self.zones.iter().zip(&places).filter(|(_, place)| place.is_none()).map(|(zone, _)| zone);
        let (used, idle): (Vec<_>, Vec<_>) = unknown.partition(|zone| zone.2);
        if let Some(first) = used.first() {
            let mut list: Vec<String> = used.iter().take(5).map(|zone| quoted(&zone.0)).collect();
            list.extend((used.len() > 5).then(|| format!("and {} more", used.len() - 5)));
            return Err(Error::new(format!("the demand has trips for unknown zones: {}", list.join(", ")))
                .file(&self.path)
                .line(first.1)
                .advice("use the same ids in the demand as for the zones"));
        }
        log.dropped("demand zones that are unknown and have no trips", idle.len());
        for (origin, destination, _) in &mut self.pairs {
            [*origin, *destination] =
                [*origin, *destination].map(|zone| places[zone as usize].unwrap_or_default());
        }
        log.assumed("repeated demand pairs added up", sort_and_add(&mut self.pairs));
        log.read("demand pairs with trips", self.pairs.len());
        Ok(self.pairs)
    }
}

/// Sorts pairs and adds up the repeated ones; returns how many those were.
pub(crate) fn sort_and_add(pairs: &mut Vec<Pair>) -> usize {
    let count = pairs.len();
    pairs.sort_by_key(|pair| (pair.0, pair.1));
    pairs.dedup_by(|repeat, kept| {
        let same = (repeat.0, repeat.1) == (kept.0, kept.1);
        kept.2 += if same { repeat.2 } else { 0.0 };
        same
    });
    count - pairs.len()
}

/// The zone ids along one side of an OMX matrix.
fn side_ids(
    lookups: &[&Lookup],
    count: usize,
    known: &dyn Fn(&str) -> bool,
    log: &mut ImportLog,
) -> Result<Vec<String>> {
    if lookups.is_empty() {
        let ids: Vec<String> = (1..=count).map(|zone| zone.to_string()).collect();
        if !ids.iter().all(|id| known(id)) {
            return Err(Error::new(format!(
                "the matrix has no lookup, and the zones are not numbered 1 to {count}"
            ))
            .advice("add a lookup with the zone ids"));
        }
        log.warn(format!(
            "The OMX matrix has no lookup; its zones were taken to be 1 to {count}, in that order."
        ));
        return Ok(ids);
    }
    // A lookup with repeated values groups the zones, by district say, and does not name them.
    let is_distinct = |lookup: &&Lookup| lookup.ids().iter().collect::<FxHashSet<_>>().len() == count;
    let matches = |lookup: &Lookup| lookup.ids().iter().filter(|id| known(id)).count();
    let distinct: Vec<&Lookup> = lookups.iter().copied().filter(is_distinct).collect();
    let Some(best) = distinct.iter().max_by_key(|lookup| matches(lookup)) else {
        return Err(Error::new(format!("the lookup {} repeats a zone id", quoted(lookups[0].name()))));
    };
    let is_rival =
        |other: &&&Lookup| matches(best) > 0 && matches(other) == matches(best) && other.ids() != best.ids();
    if let Some(rival) = distinct.iter().find(is_rival) {
        let [one, other] = [rival, best].map(|lookup| quoted(lookup.name()));
        return Err(Error::new(format!("the lookups {one} and {other} differ, and both fit the zones"))
            .advice("keep only the one that has the zone ids"));
    }
    log.note(format!("OMX zones were matched by the lookup {}.", quoted(best.name())));
    Ok(best.ids().to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write_omx(path: &Path, zones: &[&str], matrices: &[(&str, &[f64])]) {
        let mut writer = tierflow_omx::Writer::create(path, zones).unwrap();
        matrices.iter().for_each(|(name, values)| writer.matrix(name, values).unwrap());
        writer.finish().unwrap();
    }

    #[test]
    fn fault_19_zones_in_another_order_are_matched_by_id() {
        let scratch = tempfile::tempdir().unwrap();
        let [omx, csv] = ["d.omx", "d.csv"].map(|name| scratch.path().join(name));
        write_omx(
            &omx,
            &["30", "10", "99"],
            &[("cars", &[0.0, 5.0, 0.0, 7.0, f64::NAN, 0.0, 0.0, 0.0, 0.0])],
        );
        std::fs::write(&csv, ",99,30,10\n10,0,7,0\n99,0,0,0\n30,0,0,5\n").unwrap();
        for path in [omx, csv] {
            let mut log = ImportLog::new();
            assert_eq!(read(&path, &["10", "20", "30"], &mut log).unwrap(), [(0, 2, 7.0), (2, 0, 5.0)]);
            assert_eq!(log.dropped_counts().values().sum::<u64>(), 1);
            let error = read(&path, &["10", "20"], &mut log).unwrap_err();
            assert!(error.cause().ends_with("unknown zones: `30`"), "{error}");
        }
    }

    #[test]
    fn one_of_several_matrices_must_be_named() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("d.omx");
        write_omx(&path, &["a"], &[("am", &[1.0]), ("pm", &[2.0]), ("change", &[-1.0])]);
        let read = |name: &str| read(&scratch.path().join(name), &["a"], &mut ImportLog::new());
        assert!(read("d.omx").unwrap_err().cause().contains("several matrices: `am`, `change`, `pm`"));
        assert_eq!(read("d.omx:pm").unwrap(), [(0, 0, 2.0)]);
        assert!(read("d.omx:change").unwrap_err().cause().contains("-1 trips from `a` to `a`"));
    }
}
