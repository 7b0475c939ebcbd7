//! The links of two results, side by side.

use crate::links::Link;
use crate::sheet::write_csv;
use crate::{geojson, stored};
use rustc_hash::FxHashMap;
use std::path::Path;
use tierflow_model::Result;
use tierflow_model::table::Table;

/// A link's figures before and after; a side that lacks the link has no flow and no cost.
#[derive(Default)]
pub(super) struct Sides {
    pub volume: [f64; 2],
    pub cost: [Option<f64>; 2],
    pub volume_capacity: [Option<f64>; 2],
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
    pub fn read(folders: [&Path; 2], tables: &'a [Table; 2]) -> Result<Self> {
        let (mut changes, mut index) = (Self { links: Vec::new(), sides: Vec::new() }, FxHashMap::default());
        for (side, table) in tables.iter().enumerate() {
            let path = folders[side].join("edges.geojson");
            let mut shapes = if path.exists() { geojson::read(&path)? } else { Vec::new() };
            let mut shapes: FxHashMap<_, _> =
                shapes.iter_mut().map(|(l, id, s)| ((l.as_str(), id.as_str()), s)).collect();
            for link in stored::read_links(table)? {
                // The ends are part of the key, as another import may give the same id to another street.
                let at =
                    *index.entry([link.level, link.id, link.from, link.to]).or_insert(changes.links.len());
                if at == changes.links.len() {
                    changes.links.push(Link { source: (0, at), ..link.clone() });
                    changes.sides.push(Sides::default());
                }
                if let Some(shape) = shapes.remove(&(link.level, link.id)) {
                    changes.links[at].shape = std::mem::take(shape);
                }
                let sides = &mut changes.sides[at];
                sides.volume[side] = link.volume();
                sides.cost[side] = Some(link.cost);
                sides.volume_capacity[side] = link.volume_capacity;
            }
        }
        Ok(changes)
    }

    pub fn of(&self, link: &Link) -> &Sides {
        &self.sides[link.source.1]
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let header = [
            "level",
            "id",
            "name",
            "line",
            "state",
            "before",
            "after",
            "change",
            "cost_before",
            "cost_after",
        ];
        write_csv(&folder.join("changes.csv"), &header, self.links.len(), |cells, row| {
            let (link, sides) = (&self.links[row], &self.sides[row]);
            cells.id(link.level).id(link.id).name(link.name).id(link.line).name(sides.state());
            cells
                .numbers(sides.volume)
                .number(sides.change())
                .number(sides.cost[0])
                .number(sides.cost[1])
                .end();
        })?;
        let features = self.links.iter().zip(&self.sides).map(|(link, sides)| {
            let properties = serde_json::json!({
                "level": link.level, "id": link.id, "name": link.name, "line": link.line, "state": sides.state(),
                "before": sides.volume[0], "after": sides.volume[1], "change": sides.change(),
            });
            (properties, link.shape.as_slice())
        });
        geojson::write(&folder.join("changes.geojson"), features)
    }
}
