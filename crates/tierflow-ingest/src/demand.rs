//! Demand files: a table that is a list or a matrix, or an OMX matrix matched by its lookup.

use crate::ImportLog;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use tierflow_files::internal::listed;
use tierflow_files::table::{DemandTable, quoted};
use tierflow_files::{Error, Ids, Result, Source, memory};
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
pub(crate) fn read(source: impl Into<Source>, zones: &[&str], log: &mut ImportLog) -> Result<Vec<Pair>> {
    let places: FxHashMap<&str, u32> = zones.iter().copied().zip(0..).collect();
    DemandFile::open(source, zones, &[], log)?.match_zones(|id| places.get(id).copied(), log)
}

/// What a demand's ids may be: the zones' ids or, failing them, the nodes'.
struct Known<'a>([(&'a [&'a str], Ids<'a>); 2]);

impl Known<'_> {
    fn has(&self, id: &str) -> bool {
        self.0.iter().any(|(_, known)| known.find(id).is_some())
    }

    /// How many of a lookup's ids are zones, and how many are nodes.
    fn matches(&self, lookup: &Lookup) -> [usize; 2] {
        self.0.each_ref().map(|(_, known)| lookup.ids().iter().filter(|id| known.find(id).is_some()).count())
    }
}

impl DemandFile {
    /// Reads the source, and spells its ids as `zone_ids` or else `node_ids` do, where a spreadsheet changed them.
    pub fn open(
        source: impl Into<Source>,
        zone_ids: &[&str],
        node_ids: &[&str],
        log: &mut ImportLog,
    ) -> Result<Self> {
        let source = source.into();
        let known = Known([zone_ids, node_ids].map(|ids| (ids, Ids::new(ids.iter().copied()))));
        let mut file = Self { path: source.name().to_owned(), zones: Vec::new(), pairs: Vec::new() };
        if let Some(path) = source.file().filter(|path| tierflow_omx::is_omx(path)) {
            file.read_omx(&path, source.part(), &known, log)?;
        } else {
            let table = DemandTable::load(&source)?;
            table.warnings().iter().for_each(|warning| log.warn(warning));
            log.read("demand entries", table.entries());
            file.zones =
                table.ids().iter().enumerate().map(|(at, id)| (id.clone(), table.line(at), false)).collect();
            file.pairs = table.into_pairs();
        }
        if file.pairs.is_empty() {
            return Err(Error::new("the demand has no trips")
                .file(&file.path)
                .advice("check that it is the file you meant"));
        }
        for &(origin, destination, _) in &file.pairs {
            file.zones[origin as usize].2 = true;
            file.zones[destination as usize].2 = true;
        }
        file.respell(&known, log);
        log.read("demand zones", file.zones.len());
        let total: f64 = file.pairs.iter().map(|pair| pair.2).sum();
        log.read("trips, rounded", total.round() as usize);
        Ok(file)
    }

    /// The ids are all of one kind, which is the one that leaves fewer zones with trips unmatched.
    fn respell(&mut self, known: &Known, log: &mut ImportLog) {
        let given: Vec<&str> = self.zones.iter().map(|zone| zone.0.as_str()).collect();
        let readings = known.0.iter().map(|(ids, known)| (ids, known.match_all(&given)));
        let strangers = |places: &[Option<usize>]| {
            self.zones.iter().zip(places).filter(|(zone, place)| zone.2 && place.is_none()).count()
        };
        let Some((ids, (places, warning))) = readings.min_by_key(|reading| strangers(&reading.1.0)) else {
            return;
        };
        warning.iter().for_each(|warning| log.warn(format!("{}: {warning}", self.path.display())));
        for (zone, place) in self.zones.iter_mut().zip(places) {
            place.iter().for_each(|&place| ids[place].clone_into(&mut zone.0));
        }
    }

    fn read_omx(
        &mut self,
        path: &Path,
        matrix: Option<&str>,
        known: &Known,
        log: &mut ImportLog,
    ) -> Result<()> {
        let reader = Reader::open(path)?;
        let name = match (matrix, reader.names()) {
            (Some(name), _) => name,
            (None, [only]) => only,
            (None, names) => {
                return Err(Error::new(format!("the file has several matrices: {}", listed(names)))
                    .file(path)
                    .advice(format!("name one, as in {}:{}", path.display(), names[0])));
            }
        };
        let (lookups, (rows, columns)) = (reader.lookups()?, reader.shape());
        let sides = [(rows, Lookup::names_rows as fn(&Lookup) -> bool), (columns, Lookup::names_columns)];
        let mut places = FxHashMap::default();
        let mut numbers = [Vec::new(), Vec::new()];
        for ((count, names_side), numbers) in sides.into_iter().zip(&mut numbers) {
            let candidates: Vec<&Lookup> = lookups.iter().filter(|lookup| names_side(lookup)).collect();
            for id in side_ids(&candidates, count, known, log).map_err(|error| error.file(path))? {
                numbers.push(*places.entry(id.clone()).or_insert_with(|| {
                    self.zones.push((id, 0, false));
                    self.zones.len() as u32 - 1
                }));
            }
        }
        let is_known: Vec<bool> = self.zones.iter().map(|zone| known.has(&zone.0)).collect();
        let mut missing = 0;
        reader.for_each_row(name, |row, values| {
            let (origin, first) = (numbers[0][row], self.pairs.len());
            memory::grow(&mut self.pairs, columns, "the demand").map_err(|error| error.file(path))?;
            for (&destination, &trips) in numbers[1].iter().zip(values).filter(|cell| *cell.1 != 0.0) {
                if trips < 0.0 || trips.is_infinite() {
                    let [from, to] = [origin, destination].map(|zone| quoted(&self.zones[zone as usize].0));
                    return Err(Error::new(format!(
                        "{} has {trips} trips from {from} to {to}",
                        quoted(name)
                    ))
                    .file(path));
                } else if trips > 0.0 {
                    self.pairs.push((origin, destination, trips));
                }
                missing += usize::from(trips.is_nan());
            }
            // A matrix of other zones is refused at its first trips, before it fills the memory.
            let ends = self.pairs[first..].iter().flat_map(|pair| [pair.0 as usize, pair.1 as usize]);
            let strangers: std::collections::BTreeSet<usize> = ends.filter(|&zone| !is_known[zone]).collect();
            self.refuse_unknown(strangers.into_iter())
        })?;
        log.read("demand entries", rows * columns);
        log.assumed("missing OMX values taken as no trips", missing);
        Ok(())
    }

    fn refuse_unknown(&self, zones: impl Iterator<Item = usize>) -> Result<()> {
        let mut zones = zones.map(|zone| &self.zones[zone]).peekable();
        let Some(line) = zones.peek().map(|first| first.1) else { return Ok(()) };
        Err(Error::new(format!(
            "the demand has trips for unknown zones: {}",
            listed(zones.map(|zone| &zone.0))
        ))
        .file(&self.path)
        .line(line)
        .advice("use the same ids in the demand as for the zones"))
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
        let unknown = || (0..places.len()).filter(|&zone| places[zone].is_none());
        self.refuse_unknown(unknown().filter(|&zone| self.zones[zone].2))?;
        log.dropped("demand zones that are unknown and have no trips", unknown().count());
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
    // In place, and by trips too, so that their sum does not depend on the order of the rows.
    pairs.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
    pairs.dedup_by(|repeat, kept| {
        let same = (repeat.0, repeat.1) == (kept.0, kept.1);
        kept.2 += if same { repeat.2 } else { 0.0 };
        same
    });
    count - pairs.len()
}

/// The zone ids along one side of an OMX matrix.
fn side_ids(lookups: &[&Lookup], count: usize, known: &Known, log: &mut ImportLog) -> Result<Vec<String>> {
    if lookups.is_empty() {
        let ids: Vec<String> = (1..=count).map(|zone| zone.to_string()).collect();
        // With a zone 0, the first row could as well be that.
        if !ids.iter().all(|id| known.has(id)) || known.0[0].1.find("0").is_some() {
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
    let matches = |lookup: &Lookup| known.matches(lookup);
    let distinct: Vec<&Lookup> = lookups.iter().copied().filter(is_distinct).collect();
    let Some(best) = distinct.iter().max_by_key(|lookup| matches(lookup)) else {
        return Err(Error::new(format!("the lookup {} repeats a zone id", quoted(lookups[0].name()))));
    };
    // Lookups are judged by the zones that they name, and only where none names any, by the nodes.
    let kind = usize::from(matches(best)[0] == 0);
    let others = distinct.iter().filter(|other| other.ids() != best.ids());
    if let Some(rival) = others.max_by_key(|other| matches(other)[kind]) {
        let ([one, other], [fewer, most]) = (
            [rival, best].map(|lookup| quoted(lookup.name())),
            [rival, best].map(|lookup| matches(lookup)[kind]),
        );
        if fewer == most && most > 0 {
            return Err(Error::new(format!("the lookups {one} and {other} differ, and both fit the zones"))
                .advice("keep only the one that has the zone ids"));
        } else if 2 * fewer > most {
            log.warn(format!(
                "The OMX lookup {other} fits {most} zones and was used, but {one} fits {fewer}."
            ));
        }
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
        let read = |name: &str| read(scratch.path().join(name), &["a"], &mut ImportLog::new());
        assert!(read("d.omx").unwrap_err().cause().contains("several matrices: `am`, `change`, `pm`"));
        assert_eq!(read("d.omx:pm").unwrap(), [(0, 0, 2.0)]);
        assert!(read("d.omx:change").unwrap_err().cause().contains("-1 trips from `a` to `a`"));
    }
}
