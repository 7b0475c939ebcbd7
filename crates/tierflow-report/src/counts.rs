//! Observed against modelled flows, as tables and as a layer of the map.

use crate::page::Heading;
use crate::page::map::{Colouring, Layer};
use crate::table::{Point, Table};
use tierflow_fit::internal::shape;
use tierflow_fit::{Count, Counts, Unplaced, geh};
use tierflow_model::Model;

/// From far too few to far too many, by the GEH with the sign of the error.
const ERRORS: [(&str, &str); 5] = [
    ("too few, 10 or more", "#1f6398"),
    ("too few, 5 to 10", "#86b9dc"),
    ("under 5", "#aab3a8"),
    ("too many, 5 to 10", "#f0a878"),
    ("too many, 10 or more", "#b8401a"),
];

/// A row of `counts.csv`.
pub(crate) struct Site<'a> {
    pub count: &'a Count,
    pub modelled: f64,
    position: Option<Point>,
    /// For a count of one direction: from the start of its edge to the end.
    direction: Option<Point>,
}

/// Sets each placed count beside its modelled flow.
pub(crate) fn sites<'a>(counts: &'a Counts, model: &Model, modelled: &[f64]) -> Vec<Site<'a>> {
    let direction = |count: &Count| {
        let graph = model.graph(count.level()).filter(|_| !count.is_boardings())?;
        let &[edge] = count.edges() else { return None };
        let line = shape(graph, edge)?;
        Some([0, 1].map(|axis| line[line.len() - 1][axis] - line[0][axis]))
    };
    let site = |(count, &modelled): (&'a Count, &f64)| Site {
        count,
        modelled,
        position: count.position().map(Point::from),
        direction: direction(count),
    };
    // A count has no flow if it was placed on another model.
    counts.placed().iter().zip(modelled).filter(|(_, flow)| !flow.is_nan()).map(site).collect()
}

impl Site<'_> {
    pub fn geh(&self) -> f64 {
        geh(self.count.observed(), self.modelled)
    }

    pub fn error(&self) -> f64 {
        self.modelled - self.count.observed()
    }

    /// What to call it in a table.
    pub fn label(&self) -> String {
        format!("{} {}", self.count.name(), self.count.id()).trim_start().to_owned()
    }

    pub fn is_on_map(&self) -> bool {
        self.position.is_some()
    }
}

pub(crate) fn table<'a>(sites: &'a [Site]) -> Table<'a> {
    Table::of("counts", sites)
        .id("level", |site| site.count.level())
        .id("id", |site| site.count.id())
        .text("name", |site| site.count.name())
        .number("observed", |site| site.count.observed())
        .number("modelled", |site| site.modelled)
        .number("geh", Site::geh)
        .id("site", |site| site.count.site())
        .position(|site| &site.position)
        .finish()
}

pub(crate) fn unplaced(counts: &[Unplaced]) -> Table<'_> {
    Table::of("counts_unplaced", counts)
        .text("row", Unplaced::row)
        .text("place", Unplaced::place)
        .number("observed", Unplaced::observed)
        .text("reason", Unplaced::reason)
        .finish()
}

/// A dot for each site that is on the map, in their order, coloured by its error.
pub(crate) fn layer(sites: &[Site]) -> Option<Layer> {
    let rows = || sites.iter().filter(|site| site.is_on_map());
    rows().next()?;
    let mut layer = Layer::dots("Count errors", rows().map(|site| site.position.as_slice()));
    layer.directions(rows().map(|site| site.direction));
    layer.small = true;
    layer.note =
        "Larger dots are larger counts. A count of one direction lies to the right of the way it runs."
            .into();
    layer.texts("Name", rows().map(|site| site.count.name()));
    layer.ids("Id", rows().map(|site| site.count.id()));
    layer.width = layer.numbers(Heading::number("Observed", 0), rows().map(|site| site.count.observed()));
    layer.numbers(Heading::number("Modelled", 0), rows().map(|site| site.modelled));
    let shares = rows().map(|site| 100.0 * site.error() / site.count.observed());
    layer.numbers(Heading::change("Error", 0).percent(), shares);
    let signed = rows().map(|site| site.geh().copysign(site.error()));
    let field = layer.numbers(Heading::change("Model against count, GEH", 1), signed);
    layer.colour = Colouring::labelled(field, &[-10.0, -5.0, 5.0, 10.0], &ERRORS);
    layer.texts("Site", rows().map(|site| site.count.site()));
    Some(layer)
}
