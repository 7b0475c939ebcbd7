//! Carbon dioxide from road traffic, by speed.

use crate::links::Link;
use tierflow_files::Source;
use tierflow_files::table::{Column, Table};
use tierflow_model::{Error, Result};

/// 95 + 1850 / speed + 0.0055 · speed² grams a km, rounded: a term for rolling, one for the engine's running (0.8
/// litres of petrol an hour) and one for the air. It has the shape of a petrol car's curve, and is no measured fleet's.
const PETROL_CAR: [(f64, f64); 10] = [
    (5.0, 465.0),
    (10.0, 281.0),
    (15.0, 220.0),
    (20.0, 190.0),
    (30.0, 162.0),
    (50.0, 146.0),
    (70.0, 148.0),
    (90.0, 160.0),
    (110.0, 178.0),
    (130.0, 202.0),
];

/// Grams of CO₂ per vehicle kilometre, by speed in km/h. The default has the shape of a petrol car's.
///
/// It is straight between its points. Below the first speed a vehicle emits as much per hour as at that speed, and
/// above the last as much per kilometre.
#[derive(Debug, Clone, PartialEq)]
pub struct Co2Curve(Vec<(f64, f64)>);

impl Default for Co2Curve {
    fn default() -> Self {
        Self(PETROL_CAR.to_vec())
    }
}

impl Co2Curve {
    /// From (speed, grams) in any order.
    ///
    /// # Errors
    /// If there is no point, a speed is not above 0 or comes twice, or grams are below 0.
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        let mut points: Vec<(f64, f64)> = points.into_iter().collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_sound =
            |&(speed, grams): &(f64, f64)| speed > 0.0 && grams >= 0.0 && (speed + grams).is_finite();
        let cause = if let Some((speed, grams)) = points.iter().find(|point| !is_sound(point)) {
            format!("the CO₂ curve has {grams} g/km at {speed} km/h")
        } else if let Some(twice) = points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            format!("the CO₂ curve has {} km/h twice", twice[0].0)
        } else if points.is_empty() {
            "the CO₂ curve has no point".into()
        } else {
            return Ok(Self(points));
        };
        Err(Error::new(cause).advice("give each speed once, in km/h and above 0, with its grams per km"))
    }

    /// Reads a table of `speed,co2`.
    ///
    /// # Errors
    /// If it cannot be read, or as for [`Co2Curve::new`].
    pub fn read(source: impl Into<Source>) -> Result<Self> {
        let columns = [
            Column::required("speed").or(&["kmh", "kph", "speed_kmh"]),
            Column::required("co2").or(&["grams", "g_per_km", "grams_per_km"]),
        ];
        let table = Table::load(source, &columns)?;
        let [speed, grams] = ["speed", "co2"].map(|name| table.column(name));
        let points = table.rows().map(|row| Ok((row.required_number(speed)?, row.required_number(grams)?)));
        Self::new(points.collect::<Result<Vec<_>>>()?).map_err(|error| error.file(table.path()))
    }

    /// (speed, grams), from the slowest.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }

    /// Grams per vehicle kilometre at this speed.
    pub fn grams_per_km(&self, speed: f64) -> f64 {
        let above = self.0.partition_point(|point| point.0 < speed);
        match (above.checked_sub(1).map(|below| self.0[below]), self.0.get(above)) {
            (Some(low), Some(high)) => low.1 + (high.1 - low.1) * (speed - low.0) / (high.0 - low.0),
            (Some(last), None) => last.1,
            (None, _) => self.0[0].1 * self.0[0].0 / speed,
        }
    }

    /// Kilograms an hour on a link, if it is a road whose length and time are known.
    pub(super) fn kilograms(&self, link: &Link) -> Option<f64> {
        let (vehicles, km, minutes) = (link.vehicles?, link.length?, link.time?);
        Some(if km > 0.0 { vehicles * km * self.grams_per_km(60.0 * km / minutes) / 1000.0 } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_is_straight_inside_idles_below_and_is_level_above() {
        let curve = Co2Curve::new([(60.0, 100.0), (10.0, 300.0)]).unwrap();
        let grams = [5.0, 10.0, 35.0, 60.0, f64::INFINITY].map(|speed| curve.grams_per_km(speed));
        assert_eq!(grams, [600.0, 300.0, 200.0, 100.0, 100.0]);
        for bad in [&[][..], &[(0.0, 1.0)], &[(5.0, -1.0)], &[(5.0, 1.0), (5.0, 2.0)], &[(f64::NAN, 1.0)]] {
            assert!(Co2Curve::new(bad.iter().copied()).is_err(), "{bad:?}");
        }
    }
}
