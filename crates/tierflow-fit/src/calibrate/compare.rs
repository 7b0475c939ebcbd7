//! Observations against the model before, after, and without them.

use rustc_hash::FxHashMap;
use tierflow_solver::{PairTable, Solution};

use super::account::{Band, Compared, CountFit, Line, Observation, Stages, SurveyFit};
use super::observe::Cells;
use crate::Agreement;

/// The lower ends of the volume bands, per hour, and of the bands of distance, in km.
const VOLUMES: [f64; 6] = [0.0, 100.0, 250.0, 500.0, 1000.0, 2000.0];
const DISTANCES: [f64; 7] = [0.0, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0];

fn agreement<'a>(rows: impl Iterator<Item = &'a Observation> + Clone) -> Option<Stages<Agreement>> {
    let of = |value: fn(&Observation) -> Option<f64>| {
        Agreement::new(rows.clone().filter_map(|row| Some((row.observed, value(row)?))))
    };
    Some(Stages {
        held_out: of(|row| Some(row.held_out?.1)),
        before: of(|row| Some(row.before))?,
        fitted: of(|row| Some(row.after))?,
    })
}

fn bands(ends: &[f64]) -> impl Iterator<Item = (f64, Option<f64>)> {
    (0..ends.len()).map(|at| (ends[at], ends.get(at + 1).copied()))
}

fn is_in(value: f64, (from, to): (f64, Option<f64>)) -> bool {
    value >= from && to.is_none_or(|to| value < to)
}

pub(super) fn counts(rows: &[Observation], sites: usize) -> Option<CountFit> {
    let band = |(from, to)| {
        Some(Band {
            from,
            to,
            agreement: agreement(rows.iter().filter(|row| is_in(row.observed, (from, to))))?,
        })
    };

    Some(CountFit {
        sites,
        agreement: agreement(rows.iter())?,
        bands: bands(&VOLUMES).filter_map(band).collect(),
    })
}

/// `modelled` has each cell's trips at each stage, in any unit.
pub(super) fn survey(cells: &Cells, modelled: &Stages<Vec<f64>>, effective_sample: f64) -> SurveyFit {
    let width = cells.modes.len();
    let stages = |figure: &dyn Fn(&[f64]) -> f64| Stages {
        held_out: modelled.held_out.as_deref().map(figure),
        before: figure(&modelled.before),
        fitted: figure(&modelled.fitted),
    };
    let mean = |name: String, value: &dyn Fn(usize) -> f64| {
        let figure = |trips: &[f64]| {
            trips.iter().enumerate().map(|(cell, trips)| trips * value(cell)).sum::<f64>()
                / trips.iter().sum::<f64>()
        };
        Compared { name, observed: figure(&cells.observed), modelled: stages(&figure) }
    };
    let by_pair = |trips: &[f64]| -> Vec<f64> {
        let total: f64 = trips.iter().sum();
        trips.chunks(width).map(|pair| pair.iter().sum::<f64>() / total).collect()
    };
    let observed = by_pair(&cells.observed);
    let km = |cell: usize| cells.km[cell / width].unwrap_or(0.0);
    let length = |(from, to): (f64, Option<f64>)| {
        let name = to.map_or(format!("{from} km or more"), |to| format!("{from} to {to} km"));
        mean(name, &|cell| f64::from(is_in(km(cell), (from, to))))
    };
    let is_placed = cells.km.iter().all(Option::is_some);
    let lengths = bands(&DISTANCES).filter(|_| is_placed).map(length);
    SurveyFit {
        pairs: cells.possible.chunks(width).filter(|pair| pair.contains(&true)).count(),
        effective_sample,
        common_part: stages(&|trips| by_pair(trips).iter().zip(&observed).map(|(a, b)| a.min(*b)).sum()),
        modes: (0..width)
            .map(|mode| mean(cells.modes[mode].0.clone(), &|cell| f64::from(cell % width == mode)))
            .collect(),
        lengths: lengths.filter(|band| band.observed + band.modelled.before > 0.0).collect(),
        mean_km: is_placed.then(|| mean("mean".to_owned(), &km)),
    }
}

/// The trips after against those before: by cell, by origin and by destination.
pub(super) fn movement(before: &Solution, after: &Solution) -> [Option<Line>; 3] {
    let line = |key: fn((u32, u32)) -> (u32, u32)| {
        let (mut places, mut sums) = (FxHashMap::default(), Vec::<[f64; 2]>::new());
        for (stage, table) in [before, after].map(Solution::trip_table).into_iter().enumerate() {
            for (&pair, trips) in PairTable::pairs(table).iter().zip(table.column("trips")?) {
                let at = *places.entry(key(pair)).or_insert(sums.len());
                sums.resize(sums.len().max(at + 1), [0.0; 2]);
                sums[at][stage] += trips;
            }
        }
        let fit = Agreement::new(sums.into_iter().map(Into::into))?;
        Some(Line { slope: fit.slope()?, r_squared: fit.r_squared()? })
    };
    [line(|pair| pair), line(|pair| (pair.0, 0)), line(|pair| (0, pair.1))]
}
