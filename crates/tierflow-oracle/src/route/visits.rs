//! The blocks that a router has prepared.

use rayon::prelude::*;

use super::ends::Ends;
use super::router::Request;

/// A prepared [`Request`]: where its sweeps start, in the router's own terms, and where they end.
pub struct Visit<S> {
    pub start: S,
    pub ends: Ends,
}

/// Prepares `requests` in parallel, adds them to the `visits` of a router, and returns the number of the first.
pub fn add<R: Sync, S: Send>(
    router: &mut R,
    visits: fn(&mut R) -> &mut Vec<Visit<S>>,
    requests: &[Request],
    visit: fn(&R, &Request) -> Visit<S>,
) -> usize {
    let new: Vec<_> = requests.par_iter().map(|request| visit(router, request)).collect();
    let visits = visits(router);
    visits.extend(new);
    visits.len() - requests.len()
}
