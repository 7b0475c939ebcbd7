//! The outputs of a calibration: its page and its tables.

mod counts;
mod model;
mod survey;

use crate::atlas::Atlas;
use crate::findings::Findings;
use crate::page::map::Map;
use crate::page::{Page, Tile};
use crate::results::Results;
use crate::table::text::write_file;
use crate::table::{Table, csv};
use std::path::Path;
use tierflow_fit::internal::account::Account;
use tierflow_fit::{Calibration, Counts, Family};
use tierflow_model::Result;

/// What a calibration adds to the results of its model.
#[derive(Debug, Clone, Copy)]
pub struct Validation<'a> {
    calibration: &'a Calibration,
    counts: &'a Counts,
}

impl<'a> Validation<'a> {
    /// `counts` are those that it was given.
    pub fn new(calibration: &'a Calibration, counts: &'a Counts) -> Self {
        Self { calibration, counts }
    }

    /// `fit`, `parameters`, `corrections` and, if there are any, `counts_unplaced`.
    pub fn tables(&self) -> Vec<Table<'a>> {
        let account = self.calibration.account();
        let fit = Table::of("fit", &account.observations)
            .id("kind", |row| row.kind)
            .id("level", |row| &row.level)
            .id("id", |row| &row.id)
            .text("name", |row| &row.name)
            .id("site", |row| &row.site)
            .number("observed", |row| row.observed)
            .number("before", |row| row.before)
            .number("after", |row| row.after)
            .number("held_out", |row| row.held_out.map(|held| held.1))
            .number("fold", |row| row.held_out.map(|held| held.0 as f64 + 1.0))
            .text("note", |row| row.note);
        let parameters = Table::of("parameters", &account.parameters)
            .id("name", |row| &row.name)
            .number("start", |row| row.start)
            .number("value", |row| row.value)
            .number("standard_error", |row| row.standard_error)
            .id("group", |row| Family::NAMES[row.group as usize])
            .text("note", |row| row.note);
        let corrections = Table::of("corrections", &account.changes)
            .id("level", |row| &row.level)
            .id("id", |row| &row.id)
            .id("column", |row| row.column)
            .number("start", |row| row.start)
            .number("value", |row| row.value);
        let unplaced = Some(crate::counts::unplaced(self.counts.unplaced())).filter(|table| table.rows() > 0);
        [fit.finish(), parameters.finish(), corrections.finish()].into_iter().chain(unplaced).collect()
    }

    /// `validation.html`. `results` are those of the fitted model.
    ///
    /// # Errors
    /// If their solution is that of another model.
    pub fn html(&self, results: &Results) -> Result<String> {
        let (account, title) = (self.calibration.account(), results.outputs()?.summary().title().to_owned());
        let findings = Findings::new(results);
        let atlas = Atlas::new(&findings.links);
        let (layers, errors) = counts::layers(account, self.counts, results.model, &atlas);
        let mut sections = counts::sections(account, self.counts, errors);
        sections.extend(account.survey.iter().flat_map(survey::sections));
        sections.extend(survey::targets(account));
        sections.extend(model::sections(account));
        sections.extend(crate::report::unplaced(self.counts.unplaced()));
        let page = Page {
            title: format!("{title}: validation"),
            subtitle: subtitle(account),
            notices: notices(account),
            tiles: tiles(account),
            map: Map::new(layers, atlas.has_osm()),
            sections,
        };
        Ok(page.html())
    }

    /// Writes the page, the tables and `calibration.json` into a folder that exists.
    ///
    /// # Errors
    /// If a file cannot be written, or as for [`Validation::html`].
    pub fn write(&self, results: &Results, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        write_file(&folder.join("validation.html"), &self.html(results)?)?;
        write_file(&folder.join("calibration.json"), &self.calibration.to_json())?;
        self.tables().iter().try_for_each(|table| csv::write(folder, table))
    }
}

fn subtitle(account: &Account) -> String {
    match account.folds {
        0 => "The model against the observations that it was fitted to.".into(),
        folds => format!(
            "Held out means predicted by one of {folds} separate fits, which saw nothing of that site. Expect that \
             error on roads without a count; the fitted error only shows how far the model was bent."
        ),
    }
}

fn notices(account: &Account) -> Vec<String> {
    let mut notices = Vec::new();
    if let Some(cause) = account.stopped_by {
        let folds = account.folds;
        notices.push(format!("The calibration was stopped by the {cause}, with {folds} folds done. This is the best model so far."));
    }
    if account.folds == 0 {
        notices.push("Nothing was held out. No figure here says how well the model predicts.".into());
    }
    notices
}

fn tiles(account: &Account) -> Vec<Tile> {
    let mut tiles: Vec<Tile> = account.counts.iter().flat_map(counts::tiles).collect();
    if let Some(parts) = account.survey.as_ref().map(|survey| &survey.common_part) {
        let (label, part) =
            parts.held_out.map_or(("Survey, fitted", parts.fitted), |part| ("Survey, held out", part));
        tiles.push(Tile::new(
            label,
            format!("{part:.3}"),
            format!("common part; {:.3} before", parts.before),
        ));
    }
    if !account.targets.is_empty() {
        let met = account.targets.iter().filter(|target| target.is_met()).count();
        tiles.push(Tile::new(
            "Targets met",
            format!("{met} of {}", account.targets.len()),
            "fitted, not held out",
        ));
    }
    tiles
}
