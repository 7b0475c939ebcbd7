//! The account of an import, which becomes `import.json`.

use std::collections::BTreeMap;

use serde::Serialize;

/// What an import read, assumed and dropped.
///
/// Counts are kept under plain phrases that a report can show as they are, such as
/// `"GTFS trips with fewer than two stops"`. Counts under the same phrase add up.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ImportLog {
    read: Counts,
    assumed: Counts,
    dropped: Counts,
    notes: Vec<String>,
    warnings: Vec<String>,
    gtfs: Vec<FeedLog>,
}

type Counts = BTreeMap<String, u64>;

/// The entry of one GTFS feed.
#[derive(Clone, Debug, PartialEq, Serialize)]
struct FeedLog {
    file: String,
    date: String,
    trips_on_date: usize,
    departures_in_window: usize,
}

fn add(counts: &mut Counts, phrase: &str, count: u64) {
    match counts.get_mut(phrase) {
        Some(sum) => *sum += count,
        None => drop(counts.insert(phrase.to_owned(), count)),
    }
}

fn push_once(list: &mut Vec<String>, text: String) {
    if !list.contains(&text) {
        list.push(text);
    }
}

impl ImportLog {
    /// An empty log.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts things found in the input. A count of 0 is kept.
    pub fn read(&mut self, what: &str, count: usize) {
        add(&mut self.read, what, count as u64);
    }

    /// Counts things that were repaired or given a default. A count of 0 leaves no entry.
    pub fn assumed(&mut self, what: &str, count: usize) {
        if count > 0 {
            add(&mut self.assumed, what, count as u64);
        }
    }

    /// Counts things left out of the model. A count of 0 leaves no entry.
    pub fn dropped(&mut self, reason: &str, count: usize) {
        if count > 0 {
            add(&mut self.dropped, reason, count as u64);
        }
    }

    /// Records, in a sentence, an assumption that has no count, such as the date chosen.
    pub fn note(&mut self, text: impl Into<String>) {
        push_once(&mut self.notes, text.into());
    }

    /// Records something that the user should look into.
    pub fn warn(&mut self, text: impl Into<String>) {
        push_once(&mut self.warnings, text.into());
    }

    /// Adds a feed's entry under `gtfs`; `date` is `YYYY-MM-DD`.
    pub fn feed(&mut self, file: &str, date: &str, trips_on_date: usize, departures_in_window: usize) {
        let (file, date) = (file.to_owned(), date.to_owned());
        self.gtfs.push(FeedLog { file, date, trips_on_date, departures_in_window });
    }

    /// Adds a log that was kept apart, such as another thread's.
    pub fn merge(&mut self, other: Self) {
        let pairs = [
            (&mut self.read, other.read),
            (&mut self.assumed, other.assumed),
            (&mut self.dropped, other.dropped),
        ];
        for (ours, theirs) in pairs {
            theirs.iter().for_each(|(phrase, &count)| add(ours, phrase, count));
        }
        other.notes.into_iter().for_each(|text| self.note(text));
        other.warnings.into_iter().for_each(|text| self.warn(text));
        self.gtfs.extend(other.gtfs);
    }

    /// What was read, by phrase.
    pub fn read_counts(&self) -> &BTreeMap<String, u64> {
        &self.read
    }

    /// What was repaired or given a default, by phrase.
    pub fn assumed_counts(&self) -> &BTreeMap<String, u64> {
        &self.assumed
    }

    /// What was left out, by reason.
    pub fn dropped_counts(&self) -> &BTreeMap<String, u64> {
        &self.dropped
    }

    /// The assumptions that have no count.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What the user should look into.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The text of `import.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("counts and strings always serialise") + "\n"
    }
}

/// Runs two jobs side by side; their logs are merged in a fixed order.
pub fn both<A: Send, B: Send>(
    log: &mut ImportLog,
    first: impl FnOnce(&mut ImportLog) -> A + Send,
    second: impl FnOnce(&mut ImportLog) -> B + Send,
) -> (A, B) {
    let mut other = ImportLog::new();
    let results = rayon::join(|| first(log), || second(&mut other));
    log.merge(other);
    results
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_logs_add_counts_and_keep_one_copy_of_a_warning() {
        let mut log = ImportLog::new();
        log.dropped("loops", 2);
        log.dropped("islands", 0);
        log.warn("check the zones");
        log.feed("bus.zip", "2024-03-05", 7, 3);
        log.merge(log.clone());
        let json: serde_json::Value = serde_json::from_str(&log.to_json()).unwrap();
        assert_eq!(json["dropped"], serde_json::json!({"loops": 4}));
        assert_eq!(json["warnings"], serde_json::json!(["check the zones"]));
        assert_eq!(json["gtfs"][1]["trips_on_date"], 7);
        assert_eq!(json["gtfs"][1]["departures_in_window"], 3);
    }
}
