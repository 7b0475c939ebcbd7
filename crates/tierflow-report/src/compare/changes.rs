//! The links of two results, side by side.

use super::co2::Co2Curve;
use crate::links::Link;
use crate::snapshot::Snapshot;
use crate::table::Table;
use rustc_hash::FxHashMap;

/// A link's figures before and after; a side that lacks the link has no flow and no cost.
#[derive(Default)]
pub(super) struct Sides {
    pub volume: [f64; 2],
    pub cost: [Option<f64>; 2],
    pub volume_capacity: [Option<f64>; 2],
    /// Kilograms an hour.
    pub co2: [Option<f64>; 2],
}

impl Sides {
    pub fn change(&self) -> f64 {
        self.volume[1] - self.volume[0]
    }

    pub fn state(&self) -> &'static str {
        match self.cost.map(|cost| cost.is_some_and(f64::is_finite)) {
            [true, false] => "closed",
            [false, true] => "new",
            _ => "",
        }
    }
}

/// The links of both results. A link's `source` is (0, its place here).
pub(super) struct Changes<'a> {
    pub links: Vec<Link<'a>>,
    pub sides: Vec<Sides>,
}

impl<'a> Changes<'a> {
    pub fn new(results: [&'a Snapshot; 2], co2: &Co2Curve) -> Self {
        let (mut changes, mut index) = (Self { links: Vec::new(), sides: Vec::new() }, FxHashMap::default());
        for (side, result) in results.into_iter().enumerate() {
            for link in result.links() {
                // The ends are part of the key, as another import may give the same id to another street.
                let at =
                    *index.entry([link.level, link.id, link.from, link.to]).or_insert(changes.links.len());
                changes.sides.resize_with(changes.sides.len().max(at + 1), Sides::default);
                let sides = &mut changes.sides[at];
                sides.volume[side] = link.volume();
                sides.cost[side] = Some(link.cost);
                sides.volume_capacity[side] = link.volume_capacity;
                sides.co2[side] = co2.kilograms(&link);
                match changes.links.get_mut(at) {
                    Some(known) if !link.shape.is_empty() => known.shape = link.shape,
                    Some(_) => {}
                    None => changes.links.push(Link { source: (0, at), ..link }),
                }
            }
        }
        changes
    }

    pub fn of(&self, link: &Link) -> &Sides {
        &self.sides[link.source.1]
    }

    pub fn table(&self) -> Table<'_> {
        Table::build("changes", self.links.len(), |row| (&self.links[row], &self.sides[row]))
            .id("level", |(link, _)| link.level)
            .id("id", |(link, _)| link.id)
            .text("name", |(link, _)| link.name)
            .id("line", |(link, _)| link.line)
            .text("state", |(_, sides)| sides.state())
            .number("before", |(_, sides)| sides.volume[0])
            .number("after", |(_, sides)| sides.volume[1])
            .number("change", |(_, sides)| sides.change())
            .number("cost_before", |(_, sides)| sides.cost[0])
            .number("cost_after", |(_, sides)| sides.cost[1])
            .number("co2_before", |(_, sides)| sides.co2[0])
            .number("co2_after", |(_, sides)| sides.co2[1])
            .shapes(|(link, _)| &link.shape)
            .finish()
    }
}
