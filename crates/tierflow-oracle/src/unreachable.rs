//! The demand that has no route.

use tierflow_model::Error;

use crate::loading::TripCounts;
use crate::route::NONE;
use crate::sweeper::Sweeper;

#[doc(hidden)]
impl Sweeper<'_> {
    /// All trips, and those with no route. The other counts come with a loading.
    pub fn trips(&self) -> TripCounts {
        let mut all = TripCounts::default();
        for (job, plan) in self.network.jobs.iter().zip(&self.plans) {
            all.total += plan.trips.total / job.unit;
            all.unreachable += plan.trips.unreachable / job.unit;
        }
        all
    }

    /// Whether a pair of a job of fixed demand has a route.
    pub fn has_route(&self, job: usize, origin: u32, destination: u32) -> bool {
        self.plans[job]
            .unreachable
            .binary_search_by_key(&(origin, destination), |pair| (pair.0, pair.1))
            .is_err()
    }

    /// The error that names the demand with no route, if there is any.
    pub fn unreachable(&self) -> Option<Error> {
        let count: usize = self.plans.iter().map(|plan| plan.unreachable.len()).sum();
        let pairs = self.network.jobs.iter().zip(&self.plans).flat_map(|(job, plan)| {
            let name = job.streams[0].name;
            let class = match job.is_tabled() {
                true if self.network.model.find_level(name).is_some() => String::new(),
                true => format!(" in matrix `{name}`"),
                false => format!(" for class `{name}`"),
            };
            plan.unreachable.iter().map(move |&(origin, destination, _)| match destination {
                NONE => format!("`{}` to any destination", job.zones[origin as usize]),
                _ => format!(
                    "`{}` to `{}`{class}",
                    job.zones[origin as usize], job.zones[destination as usize]
                ),
            })
        });
        let mut named = pairs.take(10).collect::<Vec<_>>().join(", ");
        if count > 10 {
            named += &format!(" and {} more", count - 10);
        }
        let trips = (self.trips().unreachable * 1e3).round() / 1e3;
        (count > 0).then(|| {
            Error::new(format!("{trips} trips per hour have no route: {named}"))
                .advice("connect these pairs, or leave them out with --skip-unreachable")
        })
    }
}
