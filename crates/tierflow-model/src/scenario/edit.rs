//! `[[close]]` and `[[change]]`.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::levels::{counted, rebuild, with_fixed, with_toll};
use super::numbers::{above_zero, at_least_zero, at_most_one};
use super::select::{Chosen, Key, Values, among, select, with_sharers};
use crate::{Edge, EdgeKind, Error, Level, Result, price_waiting};

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Edit {
    level: Option<String>,
    id: Option<Values>,
    from: Option<Values>,
    to: Option<Values>,
    osm_way: Option<Values>,
    #[serde(alias = "name")]
    street: Option<Values>,
    line: Option<Values>,
    stop: Option<Values>,
    kind: Option<Values>,
    highway: Option<Values>,
    time: Option<f64>,
    time_factor: Option<f64>,
    speed: Option<f64>,
    capacity: Option<f64>,
    capacity_factor: Option<f64>,
    limit: Option<f64>,
    limit_factor: Option<f64>,
    fixed: Option<f64>,
    fixed_factor: Option<f64>,
    toll: Option<f64>,
    toll_per_km: Option<f64>,
}

impl Edit {
    fn keys(&self) -> Vec<(Key, &Values)> {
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
        keys.into_iter().filter_map(|(key, values)| Some((key, values.as_ref()?))).collect()
    }

    /// The keys that belong to a link, and so to its priced edge.
    fn link_keys(&self) -> [(&'static str, Option<f64>); 7] {
        [
            ("time", self.time),
            ("time_factor", self.time_factor),
            ("speed", self.speed),
            ("capacity", self.capacity),
            ("capacity_factor", self.capacity_factor),
            ("limit", self.limit),
            ("limit_factor", self.limit_factor),
        ]
    }

    fn charges(&self) -> [(&'static str, Option<f64>); 4] {
        [
            ("fixed", self.fixed),
            ("fixed_factor", self.fixed_factor),
            ("toll", self.toll),
            ("toll_per_km", self.toll_per_km),
        ]
    }

    fn given(&self) -> Vec<(&'static str, f64)> {
        self.link_keys()
            .into_iter()
            .chain(self.charges())
            .filter_map(|(key, value)| Some((key, value?)))
            .collect()
    }

    /// `3 edges of road (street High Street)`.
    fn describe(&self, levels: &[Level], chosen: &Chosen) -> String {
        let names: Vec<&str> = level_numbers(chosen).into_iter().map(|level| levels[level].name()).collect();
        let keys: Vec<String> =
            self.keys().iter().map(|(key, values)| format!("{} {values}", key.name())).collect();
        let keys = if keys.is_empty() { String::new() } else { format!(" ({})", keys.join("; ")) };
        format!("{} of {}{keys}", counted(chosen.len(), "edge"), names.join(" and "))
    }

    pub(super) fn close(&self, levels: &mut [Level]) -> Result<String> {
        if let Some((key, _)) = self.given().first() {
            return Err(
                Error::new(format!("[[close]] takes no `{key}`")).advice("use [[change]] to reprice edges")
            );
        }
        let chosen = with_sharers(levels, &select(levels, self.level.as_deref(), &self.keys())?);
        update(levels, &chosen, |edge| edge.with_closed(true))?;
        // Those who took whichever line came first now wait longer for the rest.
        for level in level_numbers(&among(levels, &chosen, |edge| edge.attribute("wait_cost").is_some())) {
            rebuild(levels, level, price_waiting)?;
        }
        Ok(format!("Closed {}.", self.describe(levels, &chosen)))
    }

    pub(super) fn change(&self, levels: &mut [Level]) -> Result<String> {
        self.check()?;
        let chosen = select(levels, self.level.as_deref(), &self.keys())?;
        // On a line or at a stop, rides have the time and capacity, and a charge is a fare, paid on boarding.
        let by_service =
            (self.line.is_some() || self.stop.is_some()) && self.kind.is_none() && self.id.is_none();
        let is_kind = |edge: &Edge, kind| !by_service || edge.attribute("kind").is_none_or(|own| own == kind);
        let mut changed = Chosen::new();

        let links = among(levels, &chosen, |edge| edge.kind() == EdgeKind::Priced && is_kind(edge, "ride"));
        for (key, _) in self.link_keys().into_iter().filter(|(_, value)| value.is_some()) {
            let able = among(levels, &links, |edge| match key {
                "speed" => edge.number("length").is_some(),
                "capacity_factor" => edge.capacity().is_some(),
                "limit_factor" => edge.limit().is_some(),
                _ => true,
            });
            if able.is_empty() {
                return Err(Error::new(format!("`{key}` changes none of the chosen edges")).advice(
                    "it needs a priced edge; a factor also needs a value to scale, and `speed` a `length`",
                ));
            }
            changed.extend(able);
        }
        update(levels, &changed, |edge| self.reprice(edge))?;

        let payers = among(levels, &chosen, |edge| is_kind(edge, "board"));
        if self.fixed.or(self.fixed_factor).is_some() {
            let fixed = |edge: Edge| {
                let fixed = self.fixed.unwrap_or(edge.fixed() * self.fixed_factor.unwrap_or(1.0));
                with_fixed(edge, fixed)
            };
            charge(levels, &payers, &mut changed, "fixed", fixed)?;
        }
        if let Some(toll) = self.toll {
            charge(levels, &with_sharers(levels, &payers), &mut changed, "toll", |edge| {
                with_toll(edge, toll)
            })?;
        }
        if let Some(rate) = self.toll_per_km {
            let measured =
                among(levels, &with_sharers(levels, &chosen), |edge| edge.number("length").is_some());
            let fixed = |edge: Edge| {
                let km = edge.number("length").unwrap_or(0.0);
                with_toll(edge, rate * km)
            };
            charge(levels, &measured, &mut changed, "toll_per_km", fixed)?;
        }
        let words = self.given().into_iter().map(|(key, value)| match key.strip_suffix("_factor") {
            Some(key) => format!("{key} times {value}"),
            None if key.starts_with("toll") => {
                format!("{} of {value} minutes on each", key.replace('_', " "))
            }
            None => format!("{key} {value}"),
        });
        Ok(format!("Changed {}: {}.", self.describe(levels, &changed), words.collect::<Vec<_>>().join(", ")))
    }

    fn check(&self) -> Result<()> {
        let (link, charges) = (self.link_keys(), self.charges());
        [&link[..3], &link[3..5], &link[5..], &charges[..2]].into_iter().try_for_each(at_most_one)?;
        for (key, value) in self.given() {
            match key {
                "capacity" | "limit" if value == f64::INFINITY => None,
                "fixed" | "toll" if value.is_finite() => None,
                "speed" | "capacity" | "capacity_factor" => above_zero(key, Some(value))?,
                _ => at_least_zero(key, Some(value))?,
            };
        }
        if self.given().is_empty() {
            return Err(Error::new("[[change]] changes nothing")
                .advice("give `time`, `speed`, `capacity`, `limit`, `fixed`, `toll` or a factor such as `capacity_factor`"));
        }
        Ok(())
    }

    fn reprice(&self, edge: Edge) -> Edge {
        let revised = |old: Option<f64>, new: Option<f64>, factor: Option<f64>| {
            new.or(old.map(|old| old * factor.unwrap_or(1.0))).filter(|value| value.is_finite())
        };
        let by_speed = self.speed.zip(edge.number("length")).map(|(speed, km)| km / speed * 60.0);
        let time = self.time.or(by_speed).unwrap_or(edge.time() * self.time_factor.unwrap_or(1.0));
        let capacity = revised(edge.capacity(), self.capacity, self.capacity_factor);
        let limit = revised(edge.limit(), self.limit, self.limit_factor);
        edge.with_time(time).with_capacity(capacity).with_limit(limit)
    }
}

fn charge(
    levels: &mut [Level],
    payers: &Chosen,
    changed: &mut Chosen,
    key: &str,
    change: impl Fn(Edge) -> Edge,
) -> Result<()> {
    if payers.is_empty() {
        return Err(Error::new(format!("`{key}` changes none of the chosen edges"))
            .advice("a line or stop is charged on its `board` edges, and a toll per km needs a `length`"));
    }
    changed.extend(payers);
    update(levels, payers, change)
}

pub(super) fn level_numbers(chosen: &Chosen) -> BTreeSet<usize> {
    chosen.iter().map(|&(level, _)| level).collect()
}

pub(super) fn update(levels: &mut [Level], chosen: &Chosen, change: impl Fn(Edge) -> Edge) -> Result<()> {
    level_numbers(chosen).into_iter().try_for_each(|number| {
        let pass = |index, edge| Some(if chosen.contains(&(number, index)) { change(edge) } else { edge });
        rebuild(levels, number, |level| Ok(level.map_edges(pass)))
    })
}
