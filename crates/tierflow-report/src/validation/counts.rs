//! The counts against the model: held out, before and fitted.

use crate::atlas::Atlas;
use crate::page::map::{Colouring, Layer};
use crate::page::{Block, Heading, Row, Section, TOP, Tile, figure};
use serde_json::{Value, json};
use tierflow_fit::internal::account::{Account, CountFit, Observation, Stages};
use tierflow_fit::{Agreement, Counts, geh};
use tierflow_model::Model;

/// The usual marks: the percentage of counts with a GEH under 5, and how far off a screenline may be.
const GEH_MARK: f64 = 85.0;
const SCREENLINE_MARK: f64 = 0.05;

/// A stage's name, and its value for an observation.
type Stage = (&'static str, fn(&Observation) -> Option<f64>);

const STAGES: [Stage; 3] = [
    ("Held out", |row| Some(row.held_out?.1)),
    ("Before", |row| Some(row.before)),
    ("Fitted", |row| Some(row.after)),
];

fn under_5(fit: &Agreement) -> f64 {
    100.0 * fit.geh_under_5() as f64 / fit.sites() as f64
}

fn percent(fit: &Agreement) -> Option<f64> {
    fit.relative_rmse().map(|share| 100.0 * share)
}

fn each(stages: &Stages<Agreement>) -> [Option<&Agreement>; 3] {
    [stages.held_out.as_ref(), Some(&stages.before), Some(&stages.fitted)]
}

pub(super) fn tiles(counts: &CountFit) -> Vec<Tile> {
    let error =
        |fit: &Agreement| percent(fit).map_or_else(|| figure(fit.rmse(), 0), |rmse| format!("{rmse:.1}%"));
    let Stages { held_out, before, fitted } = &counts.agreement;
    let mut tiles = Vec::new();
    if let Some(fit) = held_out {
        tiles.push(Tile::new(
            "Error, held out",
            error(fit),
            format!("RMSE at {} unseen counts", fit.sites()),
        ));
        tiles.push(Tile::new(
            "GEH under 5, held out",
            format!("{:.0}%", under_5(fit)),
            format!("the usual mark is {GEH_MARK}%"),
        ));
    }
    tiles.push(Tile::new(
        "Error before",
        error(before),
        format!("RMSE at {} counts, {} sites", before.sites(), counts.sites),
    ));
    tiles.push(Tile::new("Error, fitted", error(fitted), "no measure of prediction"));
    tiles
}

/// The layers, and the number of the first that shows errors.
pub(super) fn layers(
    account: &Account,
    counts: &Counts,
    model: &Model,
    atlas: &Atlas,
) -> (Vec<Layer>, Option<usize>) {
    let mut layers = Vec::new();
    for plate in atlas.plates.iter().take(1) {
        let mut layer = plate.layer();
        layer.width = layer.numbers(Heading::number(plate.unit(), 0), plate.sums(|link| link.volume()));
        layer.colour = Colouring::plain("#c3ccd4");
        layers.push(layer);
    }
    let first = layers.len();
    for (name, value) in STAGES {
        let values: Vec<f64> =
            account.observations.iter().map(|row| value(row).unwrap_or(f64::NAN)).collect();
        if let Some(mut layer) = crate::counts::layer(&crate::counts::sites(counts, model, &values)) {
            layer.name = format!("Errors: {}", name.to_lowercase());
            layer.opens = layers.len() == first;
            layers.push(layer);
        }
    }
    // The fitted errors come last, and have every count that has a position.
    let last = (layers.len() > first).then(|| layers.len() - 1);
    (layers, last)
}

/// `layer` is that of the fitted errors.
pub(super) fn sections(account: &Account, counts: &Counts, layer: Option<usize>) -> Vec<Section> {
    let Some(fit) = &account.counts else { return Vec::new() };
    let rows = &account.observations[..fit.agreement.before.sites()];
    let label = |row: &Observation| format!("{} {}", row.name, row.id).trim_start().to_owned();
    let mut sections = vec![measures(fit), bands(fit), marks(account, fit)];
    let notes = [
        "Each count against the fit that did not see its site.",
        "The model as it was given.",
        "The final model saw these counts, so this flatters it.",
    ];
    for ((name, value), note) in STAGES.into_iter().zip(notes) {
        let point = |row: &Observation| {
            value(row).map(|value| (row.observed, value, geh(row.observed, value), label(row)))
        };
        let points: Vec<_> = rows.iter().filter_map(point).collect();
        sections
            .extend((!points.is_empty()).then(|| Section::new(name, note, vec![Block::Scatter { points }])));
    }
    let mut features = 0..;
    let places =
        counts.placed().iter().map(|count| layer.zip(count.position().and_then(|_| features.next())));
    let mut suspects: Vec<_> = rows.iter().zip(places).filter(|(row, _)| !row.note.is_empty()).collect();
    suspects.sort_by(|a, b| geh(b.0.observed, b.0.after).total_cmp(&geh(a.0.observed, a.0.after)));
    let note = match suspects.len() {
        0 => "None stands out.".to_owned(),
        all => format!(
            "Check where each was taken, and the model's roads around it. fit.csv has notes on all {all}."
        ),
    };
    let rows = suspects.into_iter().take(2 * TOP).map(|(row, place)| Row {
        cells: json!([
            label(row),
            row.site,
            row.observed,
            row.held_out.map(|held| held.1),
            row.after,
            row.note
        ]),
        place,
    });
    let mut columns = vec![Heading::text("Count"), Heading::text("Site")];
    columns.extend(["Observed", "Held out", "Fitted"].map(|name| Heading::number(name, 0)));
    columns.push(Heading::text("Why"));
    let rows: Vec<Row> = rows.collect();
    let blocks = (!rows.is_empty()).then_some(Block::Table { columns, rows });
    sections.push(Section::new("Counts that look wrong", note, blocks.into_iter().collect()).wide());
    sections
}

fn measures(fit: &CountFit) -> Section {
    let row = |name: &str, text: &dyn Fn(&Agreement) -> Option<String>| -> Row {
        let cells = each(&fit.agreement).map(|stage| json!(stage.and_then(text)));
        Value::from_iter([json!(name)].into_iter().chain(cells)).into()
    };
    let fixed = |value: Option<f64>| value.map(|value| figure(value, 2));
    let rows = vec![
        row("RMSE", &|fit| Some(figure(fit.rmse(), 1))),
        row("RMSE over the mean count", &|fit| percent(fit).map(|rmse| format!("{rmse:.1}%"))),
        row("GEH under 5", &|fit| Some(format!("{:.0}%", under_5(fit)))),
        row("Mean GEH", &|fit| Some(figure(fit.mean_geh(), 1))),
        row("r²", &|fit| fixed(fit.r_squared())),
        row("Slope", &|fit| fixed(fit.slope())),
        row("Modelled over observed", &|fit| fixed(fit.modelled_over_observed())),
    ];
    let columns =
        [Heading::text("")].into_iter().chain(STAGES.map(|stage| Heading::number(stage.0, 0))).collect();
    Section::new(
        "Counts against the model",
        "Per hour, in the direction that each was counted.",
        vec![Block::Table { columns, rows }],
    )
}

fn bands(fit: &CountFit) -> Section {
    let rows = fit.bands.iter().map(|band| {
        let from = figure(band.from, 0);
        let name = band.to.map_or(format!("{from} or more"), |to| format!("{from} to {}", figure(to, 0)));
        let [held_out, before, fitted] = each(&band.agreement).map(|stage| stage.and_then(percent));
        json!([name, band.agreement.before.sites(), held_out, before, fitted]).into()
    });
    let mut columns = vec![Heading::text("Count"), Heading::number("Number", 0)];
    columns.extend(STAGES.map(|stage| Heading::number(stage.0, 0).percent()));
    Section::new(
        "Error by volume",
        "RMSE over the mean count of each band.",
        vec![Block::Table { columns, rows: rows.collect() }],
    )
}

fn marks(account: &Account, fit: &CountFit) -> Section {
    let verdict = |is_met: bool| if is_met { "met" } else { "not met" };
    let mut rows: Vec<Row> = Vec::new();
    for (stage, fit) in
        [("held out", fit.agreement.held_out.as_ref()), ("fitted", Some(&fit.agreement.fitted))]
    {
        let Some(share) = fit.map(under_5) else { continue };
        let mark = format!("GEH under 5 at {GEH_MARK}% of counts, {stage}");
        rows.push(json!([mark, format!("{share:.0}%"), verdict(share >= GEH_MARK)]).into());
    }
    let lines = || account.targets.iter().filter(|target| target.kind == "screenline");
    let (near, all) = (
        lines().filter(|line| (line.fitted / line.observed - 1.0).abs() <= SCREENLINE_MARK).count(),
        lines().count(),
    );
    let figures = if all > 0 {
        (json!(format!("{near} of {all}")), verdict(near == all))
    } else {
        (Value::Null, "none given")
    };
    rows.push(json!(["Screenlines within 5%, fitted", figures.0, figures.1]).into());
    let columns = vec![Heading::text("Mark"), Heading::number("Here", 0), Heading::text("")];
    let note = "Agencies usually state these for counts that were fitted, which is the easier test.";
    Section::new("The usual marks", note, vec![Block::Table { columns, rows }])
}
