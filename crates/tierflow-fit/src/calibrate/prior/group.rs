//! A group of parameters that are held alike, and the shifts that each one makes.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::str::FromStr;

use rustc_hash::FxHashMap;
use serde::Serialize;
use tierflow_model::{Error, Result};

use crate::streets::Point;

/// What a calibration may move.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Family {
    /// Gammas, constants, rates and weights.
    Behaviour,
    /// Speeds and capacities of roads.
    Network,
    /// Trip ends and gates.
    Zones,
    /// Cells of fixed demand.
    Matrix,
}

impl Family {
    /// Every family.
    pub const ALL: &[Self] = &[Self::Behaviour, Self::Network, Self::Zones, Self::Matrix];
    /// The names that [`FromStr`] accepts.
    pub const NAMES: &[&str] = &["behaviour", "network", "zones", "matrix"];
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize])
    }
}

impl FromStr for Family {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let spelt = name.trim().to_lowercase().replace("behavior", "behaviour");
        Self::ALL.iter().copied().find(|family| family.to_string() == spelt).ok_or_else(|| {
            Error::new(format!("no group of parameters is called `{name}`"))
                .advice(format!("use {}", Self::NAMES.join(", ")))
        })
    }
}

/// Parameters that are independent and normal around 0, with one standard deviation: the group's *strength*.
pub(in crate::calibrate) struct Group {
    pub name: &'static str,
    pub family: Family,
    /// The strength before any observation is seen.
    pub usual: f64,
    /// (parameter, shift, weight).
    pub terms: Vec<(u32, u32, f32)>,
    /// The parameters by the hash of their keys.
    numbers: FxHashMap<u64, u32>,
}

impl Group {
    pub fn new(name: &'static str, family: Family, usual: f64) -> Self {
        Self { name, family, usual, terms: Vec::new(), numbers: FxHashMap::default() }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// The number of the parameter with this key, which is added if it is new.
    pub fn parameter(&mut self, key: impl Hash) -> usize {
        let (mut hasher, next) = (DefaultHasher::new(), self.numbers.len() as u32);
        key.hash(&mut hasher);
        *self.numbers.entry(hasher.finish()).or_insert(next) as usize
    }

    /// Lets the parameter with this key move a shift.
    pub fn add(&mut self, key: impl Hash, shift: usize, weight: f64) {
        if weight != 0.0 {
            let parameter = self.parameter(key);
            self.terms.push((parameter as u32, shift as u32, weight as f32));
        }
    }

    /// Lets the field with this key move a shift at `place`. A field is smooth in space: it has a parameter at each
    /// corner of a lattice with this spacing, and a variance of 1 everywhere.
    pub fn add_field(&mut self, key: impl Hash, (place, spacing): (Point, f64), shift: usize, weight: f64) {
        let [across, up] = place.map(|metres| {
            let (cell, part) = ((metres / spacing).floor(), (metres / spacing).rem_euclid(1.0));
            let (sine, cosine) = (part * std::f64::consts::FRAC_PI_2).sin_cos();
            [(cell as i64, cosine), (cell as i64 + 1, sine)]
        });
        for ((x, a), (y, b)) in across.into_iter().flat_map(|across| up.map(|up| (across, up))) {
            self.add((&key, x, y), shift, weight * a * b);
        }
    }

    /// Lets one parameter move each shift by its score: how many standard deviations its value is from the mean.
    pub fn add_trend(&mut self, key: impl Hash, values: &[(usize, f64)]) {
        let count = values.len() as f64;
        let mean = values.iter().map(|value| value.1).sum::<f64>() / count;
        let spread = (values.iter().map(|value| (value.1 - mean).powi(2)).sum::<f64>() / count).sqrt();
        // Differences under a hundredth in a logarithm are rounding.
        if spread > 0.01 {
            values.iter().for_each(|&(shift, value)| {
                self.add(&key, shift, ((value - mean) / spread).clamp(-3.0, 3.0))
            });
        }
    }
}

/// A number that is reported by name: `start`, shifted by a sum of parameters of one group.
pub(in crate::calibrate) struct Named {
    pub name: String,
    pub group: &'static str,
    pub start: f64,
    /// Whether the shift is added, and not a logarithm.
    pub is_added: bool,
    /// (parameter, weight).
    pub terms: Vec<(usize, f64)>,
}

impl Named {
    pub fn shift(&self, x: &[f64]) -> f64 {
        self.terms.iter().map(|&(at, weight)| weight * x[at]).sum()
    }
}
