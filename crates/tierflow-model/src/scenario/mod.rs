//! Scenarios: short TOML files that change a model without a new import.
//!
//! ```
//! use tierflow_model::scenario::Scenario;
//! use tierflow_model::{Demand, Edge, GraphLevel, Model};
//!
//! let mut road = GraphLevel::new("road", 0.5);
//! road.add_edge(Edge::new("bridge", "home", "work").with_time(10.0).with_capacity(1000.0));
//! let mut demand = Demand::new();
//! demand.add("home", "work", 800.0);
//! let model = Model::builder().level(road).demand(demand).build()?;
//!
//! let works = Scenario::parse("works.toml", "[[change]]\nid = 'bridge'\ncapacity_factor = 0.5")?;
//! let (model, changes) = works.apply(&model)?;
//! assert_eq!(model.graph("road").unwrap().edges()[0].capacity(), Some(500.0));
//! assert_eq!(changes, ["Changed 1 edge of road (id bridge): capacity times 0.5."]);
//! # Ok::<(), tierflow_model::Error>(())
//! ```

mod add;
mod area;
mod catalogue;
mod demand;
mod edit;
mod headway;
mod levels;
mod lines;
mod numbers;
mod select;
mod selector;
mod street;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use tierflow_files::internal::{line_at, tidy};

use serde::Deserialize;
use toml::Spanned;

use crate::{Error, Model, Result, table};

/// What a plan shares with a scenario. It only connects tierflow's crates, and may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use super::area::Area;
    pub use super::catalogue::{Catalogue, link_of};
    pub use super::levels::{
        Chosen, Place, add_toll, among, counted, edge_at, graph, levels_mut, price_waits, update,
        waive_charges, with_more_capacity,
    };
    pub use super::lines::{Line, lines, scale_headways};
    pub use super::select::{Key, Values, unknown};
    pub use super::selector::Selector;
    pub use crate::waiting::frequency_slopes;
}

/// Changes that can be applied to a model.
#[derive(Debug, Clone)]
pub struct Scenario {
    path: PathBuf,
    text: String,
    name: String,
    tables: Tables,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tables {
    name: Option<String>,
    add: Vec<Spanned<add::Add>>,
    street: Vec<Spanned<street::Street>>,
    headway: Vec<Spanned<headway::Headway>>,
    close: Vec<Spanned<edit::Edit>>,
    change: Vec<Spanned<edit::Edit>>,
    option: Vec<Spanned<demand::OptionChange>>,
    demand: Vec<Spanned<demand::Scale>>,
}

impl Scenario {
    /// Reads a scenario file.
    ///
    /// # Errors
    /// If it cannot be read, or as [`Scenario::parse`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&path, &table::read_text(&path)?)
    }

    /// Reads a scenario from text; `path` names it in messages.
    ///
    /// # Errors
    /// If it is not TOML, or has an unknown key or a value of the wrong type.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Self> {
        let path = path.as_ref();
        let tables: Tables = table::parse_toml(path, text)?;
        let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self {
            name: tables.name.clone().unwrap_or_else(stem),
            path: path.into(),
            text: tidy(text),
            tables,
        })
    }

    /// Its `name`, or else that of its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The changed model, and a sentence for each change. Edges keep their ids and order, closed ones too.
    ///
    /// # Errors
    /// If a selector matches nothing, a number is out of range, or the file asks for no change.
    pub fn apply(&self, model: &Model) -> Result<(Model, Vec<String>)> {
        let mut builder = model.clone().into_builder();
        let levels = builder.levels_mut();
        let tables = &self.tables;
        let mut changes = Vec::new();
        self.each(&tables.add, &mut changes, |add| add.apply(levels))?;
        self.each(&tables.add, &mut Vec::new(), |add| add.check_ends(levels))?;
        self.each(&tables.street, &mut changes, |street| street.apply(levels))?;
        let (catalogue, mut stale) = (catalogue::Catalogue::new(levels), Default::default());
        self.each(&tables.headway, &mut changes, |headway| headway.apply(levels, &catalogue, &mut stale))?;
        levels::price_waits(levels, stale).map_err(|error| error.at(Some(&self.path), 0))?;
        self.each(&tables.close, &mut changes, |edit| edit.close(levels, &catalogue))?;
        self.each(&tables.change, &mut changes, |edit| edit.change(levels, &catalogue))?;
        self.each(&tables.option, &mut changes, |option| option.apply(levels))?;
        self.each(&tables.demand, &mut changes, |scale| scale.apply(&mut builder.model))?;
        if changes.is_empty() {
            let advice =
                "add a [[close]], [[change]], [[street]], [[add]], [[headway]], [[option]] or [[demand]]";
            return Err(Error::new("the scenario changes nothing").file(&self.path).advice(advice));
        }
        let model = builder
            .build()
            .map_err(|error| error.about("the changed model is invalid").at(Some(&self.path), 0))?;
        Ok((model, changes))
    }

    /// Applies each table of one kind, and gives an error the line of its table.
    fn each<T, R>(
        &self,
        tables: &[Spanned<T>],
        results: &mut Vec<R>,
        mut apply: impl FnMut(&T) -> Result<R>,
    ) -> Result<()> {
        for table in tables {
            let line = || line_at(&self.text, table.span().start);
            results.push(apply(table.get_ref()).map_err(|error| error.at(Some(&self.path), line()))?);
        }
        Ok(())
    }
}
