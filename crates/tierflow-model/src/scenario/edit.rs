//! `[[close]]` and `[[change]]`.

use serde::Deserialize;

use super::catalogue::Catalogue;
use super::levels::{
    Chosen, among, counted, level_numbers, price_waits, update, with_fixed, with_more_capacity, with_toll,
};
use super::numbers::{above_zero, at_least_zero, at_most_one};
use crate::{Edge, Error, Level, Result};

crate::selecting_table! {
    #[derive(Debug, Clone, Default, Deserialize)]
    #[serde(default, deny_unknown_fields)]
    pub(super) struct Edit {
        time: Option<f64>,
        time_factor: Option<f64>,
        speed: Option<f64>,
        capacity: Option<f64>,
        capacity_factor: Option<f64>,
        capacity_added: Option<f64>,
        limit: Option<f64>,
        limit_factor: Option<f64>,
        fixed: Option<f64>,
        fixed_factor: Option<f64>,
        toll: Option<f64>,
        toll_per_km: Option<f64>,
    }
}

impl Edit {
    /// The keys that belong to a link, and so to its priced edge.
    fn link_keys(&self) -> [(&'static str, Option<f64>); 8] {
        [
            ("time", self.time),
            ("time_factor", self.time_factor),
            ("speed", self.speed),
            ("capacity", self.capacity),
            ("capacity_factor", self.capacity_factor),
            ("capacity_added", self.capacity_added),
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
        let keys = self.selector().words();
        let keys = if keys.is_empty() { keys } else { format!(" ({keys})") };
        format!("{} of {}{keys}", counted(chosen.len(), "edge"), names.join(" and "))
    }

    pub(super) fn close(&self, levels: &mut [Level], catalogue: &Catalogue) -> Result<String> {
        if let Some((key, _)) = self.given().first() {
            return Err(
                Error::new(format!("[[close]] takes no `{key}`")).advice("use [[change]] to reprice edges")
            );
        }
        let chosen = catalogue.with_sharers(&self.selector().select(levels, catalogue)?);
        update(levels, &chosen, |edge| edge.with_closed(true));
        // Those who took whichever line came first now wait longer for the rest.
        let waits = among(levels, &chosen, |edge| edge.attribute("wait_cost").is_some());
        price_waits(levels, level_numbers(&waits))?;
        Ok(format!("Closed {}.", self.describe(levels, &chosen)))
    }

    pub(super) fn change(&self, levels: &mut [Level], catalogue: &Catalogue) -> Result<String> {
        self.check()?;
        let selector = self.selector();
        let chosen = selector.select(levels, catalogue)?;
        let mut changed = Chosen::new();

        let links = selector.links(levels, &chosen);
        for (key, _) in self.link_keys().into_iter().filter(|(_, value)| value.is_some()) {
            let able = among(levels, &links, |edge| match key {
                "speed" => edge.number("length").is_some(),
                "capacity_factor" => edge.capacity().is_some(),
                "capacity_added" => edge.capacity().or(edge.limit()).is_some(),
                "limit_factor" => edge.limit().is_some(),
                _ => true,
            });
            if able.is_empty() {
                return Err(Error::new(format!("`{key}` changes none of the chosen edges")).advice(
                    "it needs a priced edge; a factor or an addition also needs a value to change, and `speed` a `length`",
                ));
            }
            changed.extend(able);
        }
        update(levels, &changed, |edge| self.reprice(edge));

        let payers = selector.payers(levels, &chosen);
        if self.fixed.or(self.fixed_factor).is_some() {
            let fixed = |edge: Edge| {
                let fixed = self.fixed.unwrap_or(edge.fixed() * self.fixed_factor.unwrap_or(1.0));
                with_fixed(edge, fixed)
            };
            charge(levels, &payers, &mut changed, "fixed", fixed)?;
        }
        if let Some(toll) = self.toll {
            charge(levels, &catalogue.with_sharers(&payers), &mut changed, "toll", |edge| {
                with_toll(edge, toll)
            })?;
        }
        if let Some(rate) = self.toll_per_km {
            let measured =
                among(levels, &catalogue.with_sharers(&chosen), |edge| edge.number("length").is_some());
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
            None if key == "capacity_added" => format!("capacity plus {value}"),
            None => format!("{key} {value}"),
        });
        Ok(format!("Changed {}: {}.", self.describe(levels, &changed), words.collect::<Vec<_>>().join(", ")))
    }

    fn check(&self) -> Result<()> {
        let (link, charges) = (self.link_keys(), self.charges());
        [&link[..3], &link[3..6], &link[6..], &charges[..2]].into_iter().try_for_each(at_most_one)?;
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
        with_more_capacity(
            edge.with_time(time).with_capacity(capacity).with_limit(limit),
            self.capacity_added.unwrap_or(0.0),
        )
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
    update(levels, payers, change);
    Ok(())
}
