//! How hard to work. It follows from the model's size and never from a clock, so that a result repeats.

use tierflow_model::{Level, Model};
use tierflow_solver::{Accuracy, Solution};

/// A sweep takes about these seconds per edge and zone, and its set-up as long as this many zones more.
const SWEEP: (f64, f64) = (1e-9, 150.0);
/// The sweeps that a row of the Jacobian takes: at held costs, and closely for logit and at gamma 0.
const ROW: [f64; 3] = [3.0, 15.0, 60.0];
/// Seconds: of a Jacobian that is worth taking closely; of all those of one fit; of the dearest that is taken twice.
const CLOSELY: f64 = 4.0;
const AGAIN: f64 = 3.0;
const TWICE: f64 = 25.0;

/// The most counts that get a row of the Jacobian. Further ones are fitted too, but have no say in the strengths.
pub(super) const MOST_COUNTS: usize = 500;

#[derive(Debug, Clone, Copy)]
pub(super) struct Effort {
    /// Of every solve. Flows are good to about its square root.
    pub gap: f64,
    /// The most rounds of choosing strengths and then fitting.
    pub rounds: usize,
    /// Whether the first of them fits behaviour alone.
    pub behaviour_first: bool,
    /// The rounds after the first that linearise the model anew.
    pub linearisations: usize,
    /// The most steps in a round.
    pub steps: usize,
    pub rows: Accuracy,
    pub gradients: Accuracy,
}

impl Effort {
    /// `rows` is about how many the Jacobian will have.
    pub fn of(model: &Model, start: &Solution, rows: usize) -> Self {
        let graphs = || model.levels().iter().filter_map(Level::as_graph);
        let edges: usize = graphs().map(|graph| graph.edges().len()).sum();
        let sweep = SWEEP.0 * edges as f64 * (SWEEP.1 + start.trip_table().zones().len() as f64);
        let is_logit = start.flow_residual().is_some();
        let seconds = |sweeps: f64| rows.max(1) as f64 * sweeps * sweep;
        let closely = seconds(if is_logit { ROW[1] } else { ROW[2] });
        let (jacobian, accuracy) = match closely <= CLOSELY {
            true => (closely, Accuracy::relative(0.02)),
            false => (seconds(ROW[0]), Accuracy::held()),
        };
        let (gap, rounds, behaviour_first, steps, error) = match sweep {
            ..0.007 => (1e-10, 9, true, 12, 1e-3),
            ..0.05 => (1e-7, 3, false, 10, 1e-2),
            _ => (1e-6, 2, false, 6, 3e-2),
        };
        let linearisations = ((AGAIN / jacobian) as usize).max(usize::from(jacobian <= TWICE));
        let gradients = Accuracy::relative(error);
        Self { gap, rounds, behaviour_first, linearisations, steps, rows: accuracy, gradients }
    }
}
