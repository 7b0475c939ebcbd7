//! The survey and the targets against the model.

use crate::page::{Block, Heading, Row, Section, capitalised, figure};
use serde_json::json;
use tierflow_fit::internal::account::{Account, Compared, Stages, SurveyFit};

fn shares(label: &str, rows: &[Compared]) -> Block {
    let row = |row: &Compared| {
        let Stages { held_out, before, fitted } = row.modelled;
        let held_out = held_out.map(|share| 100.0 * share);
        json!([capitalised(&row.name), 100.0 * row.observed, held_out, 100.0 * before, 100.0 * fitted]).into()
    };
    let stages = ["Survey", "Held out", "Before", "Fitted"].map(|name| Heading::number(name, 1).percent());
    Block::Table {
        columns: [Heading::text(label)].into_iter().chain(stages).collect(),
        rows: rows.iter().map(row).collect(),
    }
}

pub(super) fn sections(survey: &SurveyFit) -> Vec<Section> {
    let Stages { held_out, before, fitted } = survey.common_part;
    let note = format!(
        "Over the survey's {} pairs, the model and the survey have this part of their trips in common: {}{before:.3} \
         before and {fitted:.3} fitted. It scatters about the model like a random sample of {} trips.",
        figure(survey.pairs as f64, 0),
        held_out.map(|part| format!("{part:.3} held out, ")).unwrap_or_default(),
        figure(survey.effective_sample, 0)
    );
    let mut sections =
        vec![Section::new("Modes against the survey", note, vec![shares("Mode", &survey.modes)])];
    if let Some(Compared { observed, modelled, .. }) = &survey.mean_km {
        let note = format!(
            "In straight lines between the survey's zones. The mean is {observed:.2} km in the survey, {:.2} before and \
             {:.2} fitted.",
            modelled.before, modelled.fitted
        );
        sections.push(Section::new(
            "Trip lengths against the survey",
            note,
            vec![shares("Distance", &survey.lengths)],
        ));
    }
    sections
}

pub(super) fn targets(account: &Account) -> Option<Section> {
    let rows = account.targets.iter().map(|target| {
        let name = format!("{}: {}", capitalised(&target.kind.replace('_', " ")), target.name);
        let digits = if target.observed <= 1.0 { 3 } else { usize::from(target.observed < 100.0) };
        let [observed, before, fitted] =
            [target.observed, target.before, target.fitted].map(|value| figure(value, digits));
        json!([name, observed, before, fitted, 100.0 * (target.fitted / target.observed - 1.0)]).into()
    });
    let rows: Vec<Row> = rows.collect();
    let mut columns = vec![Heading::text("Target")];
    columns.extend(["Given", "Before", "Fitted"].map(|name| Heading::number(name, 0)));
    columns.push(Heading::change("Off by", 1).percent());
    let note = "Targets are never held out, so meeting them is no test of the model.";
    (!rows.is_empty()).then(|| Section::new("Targets", note, vec![Block::Table { columns, rows }]))
}
