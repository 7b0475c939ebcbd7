//! The sections on counts.

use crate::counts::Site;
use crate::page::{Block, Heading, Row, Section, TOP, figure};
use crate::summary::Summary;
use serde_json::json;
use tierflow_fit::Unplaced;

/// The page lists this many counts that fit no link; their table has all.
const LISTED: usize = 50;

/// `layer` is that of the counts on the map.
pub(super) fn counts(sites: &[Site], summary: &Summary, layer: Option<usize>) -> Option<Section> {
    let fit = summary.counts.as_ref()?;
    let points =
        sites.iter().map(|site| (site.count.observed(), site.modelled, site.geh(), site.label())).collect();
    let mut features = 0..;
    let place = |site: &Site| layer.zip(site.is_on_map().then(|| features.next()).flatten());
    let mut worst: Vec<_> = sites.iter().zip(sites.iter().map(place)).collect();
    worst.sort_by(|a, b| b.0.geh().total_cmp(&a.0.geh()));
    let rows = worst.into_iter().take(TOP / 2).map(|(site, place)| Row {
        cells: json!([site.label(), site.count.observed(), site.modelled, site.geh()]),
        place,
    });
    let mut columns = vec![Heading::text("Worst fits"), Heading::number("Observed", 0)];
    columns.extend([Heading::number("Modelled", 0), Heading::number("GEH", 1)]);
    let relative = fit.relative_rmse().map(|rmse| format!(", or {:.0}% of the mean count", 100.0 * rmse));
    let note = format!(
        "GEH is under 5, the usual mark of a good fit, at {} of {} counts. The root mean square error is {}{}{}.",
        fit.geh_under_5(),
        fit.sites(),
        figure(fit.rmse(), 0),
        relative.unwrap_or_default(),
        fit.r_squared().map(|r_squared| format!(", and r² is {r_squared:.2}")).unwrap_or_default()
    );
    let table = Block::Table { columns, rows: rows.collect() };
    Some(Section::new("Counts against the model", note, vec![Block::Scatter { points }, table]))
}

pub(crate) fn unplaced(counts: &[Unplaced]) -> Option<Section> {
    let row = |count: &Unplaced| json!([count.row(), count.place(), count.observed(), count.reason()]).into();
    let columns =
        vec![Heading::text("Row"), Heading::text("Place"), Heading::number("Count", 0), Heading::text("Why")];
    let note = format!("These fit no link, or two equally. counts_unplaced.csv lists all {}.", counts.len());
    let table = Block::Table { columns, rows: counts.iter().take(LISTED).map(row).collect() };
    (!counts.is_empty()).then(|| Section::new("Counts that were left out", note, vec![table]).wide())
}
