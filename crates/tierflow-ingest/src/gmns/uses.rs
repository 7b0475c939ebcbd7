//! Whom `allowed_uses` lets in.

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_files::table::{Column, quoted};

use super::folder::Folder;
use super::records::Users;

const NOBODY: Users = Users { car: false, foot: false, bike: false };
const CAR: Users = Users { car: true, ..NOBODY };
const FOOT: Users = Users { foot: true, ..NOBODY };
const BIKE: Users = Users { bike: true, ..NOBODY };

/// The single letters are those of Path4GMNS and AequilibraE.
const KNOWN: [(Users, &str); 5] = [
    (Users { car: true, foot: true, bike: true }, "all any"),
    (CAR, "auto autos automobile car cars sov da drive vehicle motor_vehicle passenger a c p"),
    (FOOT, "walk walking ped pedestrian pedestrians foot w"),
    (BIKE, "bike bicycle bicycles cycle b"),
    (
        NOBODY,
        "none closed bus transit rail railway tram ferry aeroway truck trucks trk taxi hov hov2 hov3 hov2+ hov3+ sr2 sr3 t",
    ),
];

/// A table of groups names their members. One of uses or modes may give each a code.
const COLUMNS: [Column; 3] = [
    Column::required("use_group").or(&["mode_id", "mode", "use"]),
    Column::optional("uses").or(&["use", "mode_name"]),
    Column::optional("description"),
];
/// Groups may name groups, in any order, to this depth.
const DEEPEST: usize = 8;

/// The known uses and groups of uses.
pub(super) struct Uses(FxHashMap<String, Users>);

fn words(list: &str) -> impl Iterator<Item = String> {
    // Python writes a list as `['auto', 'bike']`.
    let words = list
        .split([',', ';', '|'])
        .map(|word| word.trim_matches(|c: char| c.is_whitespace() || "[]{}'\"".contains(c)));
    words.map(str::to_lowercase).filter(|word| !word.is_empty() && word != "nan")
}

fn either(a: Users, b: Users) -> Users {
    Users { car: a.car || b.car, foot: a.foot || b.foot, bike: a.bike || b.bike }
}

impl Uses {
    /// `lists` are the cells of the link table.
    pub fn read<'a>(folder: Folder, lists: impl Iterator<Item = &'a str>, log: &mut ImportLog) -> Self {
        let known = KNOWN
            .iter()
            .flat_map(|&(users, words)| words.split(' ').map(move |word| (word.to_owned(), users)));
        let mut uses = Self(known.collect());
        // Where `c` is the car, `p` is no passenger car but the pedestrian.
        let is_code =
            |word: &str| word == "c" || (!uses.0.contains_key(word) && uses.letters(word).is_some());
        if lists.flat_map(words).any(|word| word.contains('c') && is_code(&word)) {
            uses.0.insert("p".to_owned(), FOOT);
        }
        for name in ["use_definition", "use_group"] {
            let Some(table) = folder.optional(name, &COLUMNS, "only the usual uses are known", log) else {
                continue;
            };
            let [code, members, description] = COLUMNS.map(|column| table.column(column.name()));
            for row in (0..DEEPEST).flat_map(|_| table.rows()) {
                let code = row.text(code).to_lowercase();
                let list = if members.is_some() { row.text(members) } else { row.text(description) };
                let members: Vec<_> = words(list).map(|word| uses.find(&word)).collect();
                let users = members.iter().flatten().copied().reduce(either);
                if let Some(users) = users.filter(|users| users.car || !members.contains(&None)) {
                    // A letter means what the table says; a group of a known name, such as `auto`, can only grow.
                    let before = uses.0.get(&code).copied().filter(|_| code.len() > 1);
                    uses.0.insert(code, either(users, before.unwrap_or_default()));
                }
            }
        }
        uses
    }

    /// A word such as `cbw`, which has one letter for each use.
    fn letters(&self, word: &str) -> Option<Users> {
        let letter = |(at, letter): (usize, char)| {
            self.0.get(letter.encode_utf8(&mut [0; 4])).copied().filter(|_| !word[..at].contains(letter))
        };
        word.char_indices().map(letter).try_fold(NOBODY, |all, users| Some(either(all, users?)))
    }

    fn find(&self, word: &str) -> Option<Users> {
        self.0.get(word).copied().or_else(|| self.letters(word))
    }

    /// `None` where the list is empty, or might let cars in by a use that is unknown.
    pub fn users(&self, list: &str, log: &mut ImportLog) -> Option<Users> {
        let users = words(list).filter_map(|word| self.find(&word)).reduce(either);
        match words(list).find(|word| self.find(word).is_none()) {
            Some(word) if !users.is_some_and(|users| users.car) => {
                const PHRASE: &str = "links and movements with an unknown use, kept open to cars";
                if !log.assumed_counts().contains_key(PHRASE) {
                    log.warn(format!("Unknown uses, such as {}, were taken to include cars.", quoted(&word)));
                }
                log.assumed(PHRASE, 1);
                None
            }
            _ => users,
        }
    }
}
