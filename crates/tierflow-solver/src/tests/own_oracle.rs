//! The smooth methods on an oracle that is no model: parallel roads, with the logit written out.

use tierflow_model::Result;
use tierflow_oracle::Oracle;

use crate::link::Curve;
use crate::monitor::Monitor;
use crate::point::Point;
use crate::problem::{Averaged, Links, Problem};
use crate::progress::Status;
use crate::settings::Settings;
use crate::{accelerated, newton};

const TRIPS: f64 = 100.0;
const GAMMA: f64 = 2.0;

/// Costs `free + rate · flow`.
struct Line {
    free: f64,
    rate: f64,
    limit: Option<f64>,
}

impl Curve for Line {
    fn cost(&self, flow: f64) -> f64 {
        self.free + self.rate * flow
    }

    fn slope(&self, _: f64) -> f64 {
        self.rate
    }

    fn integral(&self, flow: f64) -> f64 {
        (self.free + 0.5 * self.rate * flow) * flow
    }

    fn inverse(&self, _: f64) -> Option<f64> {
        None
    }

    fn limit(&self) -> Option<f64> {
        self.limit
    }
}

struct Roads {
    lines: Vec<Line>,
    last: Vec<f64>,
    sweeps: u64,
}

impl Oracle for Roads {
    fn links(&self) -> usize {
        self.lines.len()
    }

    fn value(&mut self, costs: &[f64]) -> Result<f64> {
        self.sweeps += 1;
        Ok(-TRIPS * GAMMA * costs.iter().map(|cost| (-cost / GAMMA).exp()).sum::<f64>().ln())
    }

    fn load(&mut self, costs: &[f64], flows: &mut [f64]) -> Result<f64> {
        let value = self.value(costs)?;
        self.last = costs.iter().map(|cost| TRIPS * ((value / TRIPS - cost) / GAMMA).exp()).collect();
        flows.copy_from_slice(&self.last);
        Ok(value)
    }

    fn scale(&self, _: usize) -> f64 {
        GAMMA
    }

    fn sweeps(&self) -> u64 {
        self.sweeps
    }
}

impl Links for Roads {
    type Curve = Line;

    fn curves(&self) -> &[Line] {
        &self.lines
    }
}

impl Problem for Roads {
    type Links = Self;

    fn supply(&self) -> &Self {
        self
    }

    fn demand(&self) -> f64 {
        TRIPS
    }

    fn last_fixed_cost(&self) -> f64 {
        0.0
    }
}

impl Averaged for Roads {
    type Loading = Vec<f64>;

    fn last_loading(&self) -> Option<Vec<f64>> {
        Some(self.last.clone())
    }

    fn blend(mean: &mut Vec<f64>, other: &Vec<f64>, theta: f64) {
        mean.iter_mut().zip(other).for_each(|(mean, new)| *mean += theta * (new - *mean));
    }

    fn totals(&self, loading: &Vec<f64>) -> (Vec<f64>, f64) {
        (loading.clone(), 0.0)
    }
}

#[test]
fn both_methods_find_a_planted_equilibrium_on_an_oracle_of_their_own() {
    // At these flows each road costs 30 − γ ln(flow), the last with a queue of 4 minutes at its limit.
    let planted = [50.0f64, 30.0, 20.0];
    for use_newton in [true, false] {
        let line = |flow: f64, rate: f64, queue: f64| Line {
            free: 30.0 - GAMMA * flow.ln() - rate * flow - queue,
            rate,
            limit: (queue > 0.0).then_some(flow),
        };
        let lines = vec![line(planted[0], 0.3, 0.0), line(planted[1], 0.1, 0.0), line(planted[2], 0.2, 4.0)];
        let start = lines.iter().map(|line| line.free).collect();
        let mut roads = Roads { lines, last: Vec::new(), sweeps: 0 };
        let settings = Settings::default().with_gap(1e-7);
        let mut monitor = Monitor::new(&settings, &());
        let mut best = Point::at(&mut roads, start).unwrap();
        monitor.record(1, &best.bounds);
        let (status, mean) = match use_newton {
            true => {
                let (mut newton, points) =
                    (newton::Newton::new(Default::default()), (&mut best.clone(), &mut best));
                (newton::solve(&mut roads, &mut newton, points, &mut monitor).unwrap().unwrap(), None)
            }
            false => accelerated::solve(&mut roads, &mut best, &mut monitor).unwrap(),
        };
        assert_eq!(status, Status::Converged);
        let flows = mean.map_or(best.flows, |mean| mean.flows);
        assert!(flows.iter().zip(planted).all(|(flow, planted)| (flow - planted).abs() < 0.05), "{flows:?}");
    }
}
