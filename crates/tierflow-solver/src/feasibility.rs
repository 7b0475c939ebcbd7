//! Proves that demand cannot fit under the hard limits.
//!
//! Put any tolls q ≥ 0 on the limited links and make all else free. Flows within the limits pay at most
//! Σ q · limit, and no flows pay less than if all took a cheapest route. So if those pay more, nothing fits
//! (Farkas's lemma). When nothing fits, the queueing delays grow without end in such a direction.

use tierflow_model::{Error, Result};
use tierflow_oracle::internal::Network;
use tierflow_oracle::{Oracle, Sweeper};

use crate::link::queue;
use crate::tuning::watch::{MARGIN, MOST_NAMED, QUEUE_PARTS};

/// Fails, naming the bottleneck, if one of these sets of tolls proves that the demand cannot fit.
fn try_tolls(network: &Network, candidates: impl IntoIterator<Item = Vec<f64>>) -> Result<()> {
    let mut oracle = Sweeper::of(network.waived());
    for tolls in candidates {
        let mut tolled: Vec<usize> = (0..tolls.len()).filter(|&link| tolls[link] > 0.0).collect();
        let limit = |link: usize| network.links[link].limit.unwrap_or(0.0);
        let room: f64 = tolled.iter().map(|&link| tolls[link] * limit(link)).sum();
        let mut flows = vec![0.0; tolls.len()];
        let needed = oracle.load(&tolls, &mut flows)?;
        if tolled.is_empty() || needed <= room * (1.0 + MARGIN) {
            continue;
        }
        tolled.sort_by(|&a, &b| tolls[b].total_cmp(&tolls[a]).then(flows[b].total_cmp(&flows[a])));
        let round = |flow: f64| (flow * 1e3).round() / 1e3;
        let name = |&link: &usize| format!("{} (limit {})", network.describe(link), round(limit(link)));
        let mut named = tolled.iter().take(MOST_NAMED).map(name).collect::<Vec<_>>().join(", ");
        if tolled.len() > MOST_NAMED {
            named += &format!(" and {} more", tolled.len() - MOST_NAMED);
        }
        let excess = ((needed / room - 1.0) * 1e6).ceil() / 1e4;
        return Err(Error::new(format!(
            "the demand cannot fit under the hard limits: it needs {excess}% more than passes the bottleneck at {named}"
        ))
        .advice("raise these limits, lower the demand, or offer another route, mode or staying at home"));
    }
    Ok(())
}

/// Tests the queueing delays within `costs`: first the links with the longest, which make the plainest proof.
pub(crate) fn check(network: &Network, costs: &[f64]) -> Result<()> {
    let queues: Vec<f64> = network.links.iter().zip(costs).map(|(link, &cost)| queue(link, cost)).collect();
    let longest = queues.iter().fold(0.0, |longest: f64, &delay| longest.max(delay));
    if longest == 0.0 {
        return Ok(());
    }
    let above = |part: f64| queues.iter().map(|&delay| f64::from(u8::from(delay > part * longest))).collect();
    let graded = queues.iter().map(|delay| delay / longest).collect();
    try_tolls(network, QUEUE_PARTS.map(above).into_iter().chain([graded]))
}

/// Tests, without solving, the links that these `flows` overload. It finds the plain bottlenecks only.
pub(crate) fn check_overloaded(network: &Network, flows: &[f64]) -> Result<()> {
    let loads: Vec<f64> = network
        .links
        .iter()
        .zip(flows)
        .map(|(link, flow)| link.limit.map_or(0.0, |most| flow / most))
        .collect();
    let worst = loads.iter().fold(0.0, |worst: f64, &load| worst.max(load));
    if worst <= 1.0 {
        return Ok(());
    }
    let above = |least: f64| loads.iter().map(|&load| f64::from(u8::from(load >= least))).collect();
    try_tolls(network, [worst, 1.0, f64::MIN_POSITIVE].map(above))
}
