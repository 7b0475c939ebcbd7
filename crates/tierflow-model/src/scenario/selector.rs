//! The keys by which a table of a scenario or a plan chooses edges.

use super::area::Area;
use super::catalogue::Catalogue;
use super::levels::{Chosen, among, graph};
use super::select::{Key, Values, select};
use crate::{Edge, EdgeKind, Error, Level, Result};

/// Declares a TOML table that has the keys of a `Selector` before its own. Serde's `flatten` would let unknown keys
/// pass, and lose the lines of errors.
#[doc(hidden)]
#[macro_export]
macro_rules! selecting_table {
    ($(#[$meta:meta])* $visibility:vis struct $name:ident { $($own:tt)* }) => {
        $(#[$meta])*
        $visibility struct $name {
            level: Option<String>,
            id: Option<$crate::scenario::internal::Values>,
            from: Option<$crate::scenario::internal::Values>,
            to: Option<$crate::scenario::internal::Values>,
            osm_way: Option<$crate::scenario::internal::Values>,
            #[serde(alias = "name")]
            street: Option<$crate::scenario::internal::Values>,
            line: Option<$crate::scenario::internal::Values>,
            stop: Option<$crate::scenario::internal::Values>,
            kind: Option<$crate::scenario::internal::Values>,
            highway: Option<$crate::scenario::internal::Values>,
            cordon: Option<$crate::scenario::internal::Area>,
            within: Option<$crate::scenario::internal::Area>,
            $($own)*
        }

        impl $name {
            $visibility fn selector(&self) -> $crate::scenario::internal::Selector<'_> {
                use $crate::scenario::internal::Key;
                let keys = [
                    (Key::Id, &self.id),
                    (Key::From, &self.from),
                    (Key::To, &self.to),
                    (Key::OsmWay, &self.osm_way),
                    (Key::Street, &self.street),
                    (Key::Line, &self.line),
                    (Key::Stop, &self.stop),
                    (Key::Kind, &self.kind),
                    (Key::Highway, &self.highway),
                ];
                $crate::scenario::internal::Selector {
                    level: self.level.as_deref(),
                    keys: keys.into_iter().filter_map(|(key, values)| Some((key, values.as_ref()?))).collect(),
                    cordon: self.cordon.as_ref(),
                    within: self.within.as_ref(),
                }
            }
        }
    };
}

/// The keys that a table gives.
#[derive(Debug, Clone, Default)]
pub struct Selector<'a> {
    /// The only level to look in.
    pub level: Option<&'a str>,
    /// The values that columns must have.
    pub keys: Vec<(Key, &'a Values)>,
    /// The area that the edges enter.
    pub cordon: Option<&'a Area>,
    /// The area that they lie in.
    pub within: Option<&'a Area>,
}

impl Selector<'_> {
    /// Whether it gives this key.
    pub fn has(&self, key: Key) -> bool {
        self.keys.iter().any(|given| given.0 == key)
    }

    fn areas(&self) -> impl Iterator<Item = (&'static str, &Area)> {
        [("cordon", self.cordon), ("within", self.within)]
            .into_iter()
            .filter_map(|(key, area)| Some((key, area?)))
    }

    /// The edges for which all keys hold; at least one.
    pub fn select(&self, levels: &[Level], catalogue: &Catalogue) -> Result<Chosen> {
        if self.areas().next().is_none() {
            return select(levels, catalogue, self.level, &self.keys);
        }
        let keyed = self.level.is_some() || !self.keys.is_empty();
        let is_transit = self.level.is_none() && (self.has(Key::Line) || self.has(Key::Stop));
        let (number, level) = graph(levels, if is_transit { Some("transit") } else { self.level })?;
        let mut chosen = select(levels, catalogue, Some(level.name()), &self.keys)?;
        for (key, area) in self.areas() {
            chosen =
                &chosen & &area.edges(level, key == "within")?.into_iter().map(|at| (number, at)).collect();
            if chosen.is_empty() {
                let others = if keyed { "the other keys" } else { "`cordon`" };
                return Err(Error::new(format!("no edge matches both `{key}` and {others}"))
                    .advice("the keys of one table must all hold; use a table for each"));
            }
        }
        Ok(chosen)
    }

    /// On a line or at a stop, only edges of this kind are meant, unless `kind` or `id` says otherwise.
    fn is_meant(&self, edge: &Edge, kind: &str) -> bool {
        let by_service =
            (self.has(Key::Line) || self.has(Key::Stop)) && !self.has(Key::Kind) && !self.has(Key::Id);
        !by_service || edge.attribute("kind").is_none_or(|own| own == kind)
    }

    /// Those of the chosen edges that have a time and a capacity: on a line, its rides.
    pub fn links(&self, levels: &[Level], chosen: &Chosen) -> Chosen {
        among(levels, chosen, |edge| edge.kind() == EdgeKind::Priced && self.is_meant(edge, "ride"))
    }

    /// Those on which a charge is paid: on a line, where it is boarded.
    pub fn payers(&self, levels: &[Level], chosen: &Chosen) -> Chosen {
        among(levels, chosen, |edge| self.is_meant(edge, "board"))
    }

    /// `street High Street; cordon`.
    pub fn words(&self) -> String {
        let keys = self.keys.iter().map(|(key, values)| format!("{} {values}", key.name()));
        let areas =
            self.areas().map(|(key, _)| if key == "cordon" { "into the cordon" } else { "within the area" });
        keys.chain(areas.map(str::to_owned)).collect::<Vec<_>>().join("; ")
    }

    /// The keys as lines of a TOML table.
    pub fn toml(&self) -> String {
        let level = self.level.map(|level| ("level", level.into()));
        let keys = self.keys.iter().map(|(key, values)| match &values.0[..] {
            [one] => (key.name(), one.as_str().into()),
            list => (key.name(), list.to_vec().into()),
        });
        let areas =
            self.areas().map(|(key, area)| (key, toml::Value::try_from(area).expect("an area is numbers")));
        level
            .into_iter()
            .chain(keys)
            .chain(areas)
            .map(|(key, value): (_, toml::Value)| format!("{key} = {value}\n"))
            .collect()
    }
}
