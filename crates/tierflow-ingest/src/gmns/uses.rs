//! Which `allowed_uses` let cars in.

use super::folder::{find, open};
use crate::ImportLog;
use rustc_hash::FxHashMap;
use std::path::Path;
use tierflow_model::Result;
use tierflow_model::table::{Column, quoted};

/// The single letters are those of Path4GMNS.
const CARS: [&str; 11] =
    ["all", "auto", "autos", "car", "cars", "sov", "drive", "vehicle", "motor_vehicle", "a", "p"];
const OTHERS: [&str; 21] = [
    "none",
    "walk",
    "ped",
    "pedestrian",
    "foot",
    "bike",
    "bicycle",
    "bus",
    "transit",
    "rail",
    "railway",
    "tram",
    "ferry",
    "aeroway",
    "truck",
    "taxi",
    "hov",
    "hov2",
    "hov3+",
    "w",
    "b",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Admits {
    Cars,
    Others,
    Unsaid,
}

/// The known uses and groups of uses, and whether each includes a car with one traveller.
pub(super) struct Uses(FxHashMap<String, bool>);

fn words(list: &str) -> impl Iterator<Item = String> {
    list.split([',', ';'])
        .map(|word| word.trim().to_lowercase())
        .filter(|word| !word.is_empty() && word != "nan")
}

impl Uses {
    pub fn read(folder: &Path, log: &mut ImportLog) -> Result<Self> {
        let known = CARS.iter().map(|&word| (word, true)).chain(OTHERS.iter().map(|&word| (word, false)));
        let mut uses: FxHashMap<String, bool> = known.map(|(word, cars)| (word.to_owned(), cars)).collect();
        let Some(path) = find(folder, "use_group.csv") else { return Ok(Self(uses)) };
        let table = open(&path, &[Column::required("use_group"), Column::required("uses")], log)?;
        // Groups may name groups, in any order; each round settles one more depth of nesting.
        for _ in 0..8 {
            for row in table.rows() {
                let members: Vec<_> =
                    words(row.text(table.column("uses"))).map(|word| uses.get(&word).copied()).collect();
                if members.contains(&Some(true)) || !members.contains(&None) {
                    let group = row.text(table.column("use_group")).to_lowercase();
                    *uses.entry(group).or_default() |= members.contains(&Some(true));
                }
            }
        }
        Ok(Self(uses))
    }

    pub fn admits(&self, list: &str, log: &mut ImportLog) -> Admits {
        if words(list).any(|word| self.0.get(&word) == Some(&true)) {
            return Admits::Cars;
        }
        match words(list).find(|word| !self.0.contains_key(word)) {
            Some(word) => {
                const PHRASE: &str = "links and movements with an unknown use, kept open to cars";
                if !log.assumed_counts().contains_key(PHRASE) {
                    log.warn(format!("Unknown uses, such as {}, were taken to include cars.", quoted(&word)));
                }
                log.assumed(PHRASE, 1);
                Admits::Unsaid
            }
            None if words(list).next().is_some() => Admits::Others,
            None => Admits::Unsaid,
        }
    }
}
