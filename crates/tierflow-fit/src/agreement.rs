//! The usual measures of how well modelled values match observed ones.

use serde::{Deserialize, Serialize};

/// √(2 (modelled − observed)² / (modelled + observed)), for flows per hour. Under 5 is a good match.
pub fn geh(observed: f64, modelled: f64) -> f64 {
    let sum = modelled + observed;
    if sum > 0.0 { (modelled - observed).abs() * (2.0 / sum).sqrt() } else { 0.0 }
}

/// How well modelled values match observed ones.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Agreement {
    sites: usize,
    geh_under_5: usize,
    mean_geh: f64,
    rmse: f64,
    relative_rmse: Option<f64>,
    modelled_over_observed: Option<f64>,
    #[serde(default)]
    r_squared: Option<f64>,
    #[serde(default)]
    slope: Option<f64>,
}

impl Agreement {
    /// From pairs of (observed, modelled); `None` if there are none.
    pub fn new(pairs: impl IntoIterator<Item = (f64, f64)>) -> Option<Self> {
        let pairs: Vec<(f64, f64)> = pairs.into_iter().collect();
        let mean = |value: &dyn Fn(f64, f64) -> f64| {
            pairs.iter().map(|&(x, y)| value(x, y)).sum::<f64>() / pairs.len() as f64
        };
        let ratio = |above: f64, below: f64| (below > 0.0).then(|| above / below);
        let (observed, modelled) = (mean(&|x, _| x), mean(&|_, y| y));
        let rmse = mean(&|x, y| (y - x).powi(2)).sqrt();
        let covariance = mean(&|x, y| (x - observed) * (y - modelled));
        let spreads = mean(&|x, _| (x - observed).powi(2)) * mean(&|_, y| (y - modelled).powi(2));
        (!pairs.is_empty()).then(|| Self {
            sites: pairs.len(),
            geh_under_5: pairs.iter().filter(|&&(x, y)| geh(x, y) < 5.0).count(),
            mean_geh: mean(&geh),
            rmse,
            relative_rmse: ratio(rmse, observed),
            modelled_over_observed: ratio(modelled, observed),
            r_squared: ratio(covariance.powi(2), spreads),
            slope: ratio(mean(&|x, y| x * y), mean(&|x, _| x * x)),
        })
    }

    /// The number of pairs.
    pub fn sites(&self) -> usize {
        self.sites
    }

    /// How many have a [`geh`] under 5.
    pub fn geh_under_5(&self) -> usize {
        self.geh_under_5
    }

    /// The mean [`geh`].
    pub fn mean_geh(&self) -> f64 {
        self.mean_geh
    }

    /// The root mean square error.
    pub fn rmse(&self) -> f64 {
        self.rmse
    }

    /// The RMSE over the mean observation.
    pub fn relative_rmse(&self) -> Option<f64> {
        self.relative_rmse
    }

    /// The sum of the modelled values over that of the observed ones.
    pub fn modelled_over_observed(&self) -> Option<f64> {
        self.modelled_over_observed
    }

    /// The squared correlation, if both sides vary.
    pub fn r_squared(&self) -> Option<f64> {
        self.r_squared
    }

    /// The slope of modelled on observed, by least squares through the origin.
    pub fn slope(&self) -> Option<f64> {
        self.slope
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_measures_match_a_sum_by_hand() {
        let fit = Agreement::new([(100.0, 100.0), (200.0, 300.0), (300.0, 200.0)]).unwrap();
        assert_eq!((fit.sites(), fit.geh_under_5(), fit.modelled_over_observed()), (3, 1, Some(1.0)));
        assert!((fit.rmse() - (20_000.0_f64 / 3.0).sqrt()).abs() < 1e-9);
        assert!((fit.r_squared().unwrap() - 0.25).abs() < 1e-12);
        assert!((fit.slope().unwrap() - 13.0 / 14.0).abs() < 1e-12);
        assert_eq!(Agreement::new([(5.0, 7.0)]).unwrap().r_squared(), None);
        assert_eq!(Agreement::new([]), None);
    }
}
