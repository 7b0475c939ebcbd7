//! Changes to an oracle's numbers that need no new preprocessing.

use crate::cells::PairTolls;
use crate::network::Tier;
use crate::plan::Plan;
use crate::sweeper::Sweeper;

#[doc(hidden)]
impl<'m> Sweeper<'m> {
    /// Changes gammas and `fixed` costs without new preprocessing. What is finite must stay so.
    pub fn edit(&mut self, change: impl FnOnce(&mut [Tier<'m>])) {
        change(&mut self.network.tiers);
        let tiers = self.network.tiers.iter().zip(self.network.varying());
        self.settled = tiers
            .map(|(tier, varying)| !varying && tier.gamma() == 0.0 && tier.as_leaf().is_some())
            .collect();
        (self.complete_at, self.coarse.is_current) = (None, false);
        for (at, tier) in self.network.tiers.iter().enumerate() {
            let fixed = tier.as_graph().map(|graph| &graph.fixed).filter(|_| self.settled[at]);
            if fixed != self.settled_at[at].as_ref() {
                (self.settled_at[at], self.settled_ready[at]) = (fixed.cloned(), false);
                let blocks = self.plans.iter_mut().flat_map(|plan| &mut plan.blocks);
                blocks.for_each(|block| drop(block.settled[at].take()));
            }
        }
    }

    /// Runs `work` under a [`Sweeper::edit`], and undoes that.
    pub fn with_edit<T>(
        &mut self,
        change: impl FnOnce(&mut [Tier<'m>]),
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let original = self.network.tiers.clone();
        change(&mut self.network.tiers);
        // The soft-mins of the settled levels that change are put aside, to be right again afterwards.
        let fixed = |tier: usize| self.network.tiers[tier].as_graph().map(|graph| &graph.fixed);
        let changed = |&tier: &usize| self.settled[tier] && fixed(tier) != self.settled_at[tier].as_ref();
        let changed: Vec<usize> = (0..original.len()).filter(changed).collect();
        let exchange = |plans: &mut [Plan], given: Vec<_>| {
            let (mut given, mut taken) = (given.into_iter(), Vec::new());
            for block in plans.iter_mut().flat_map(|plan| &mut plan.blocks) {
                for &tier in &changed {
                    taken.push(std::mem::replace(&mut block.settled[tier], given.next().unwrap_or_default()));
                }
            }
            taken
        };
        let aside = exchange(&mut self.plans, Vec::new());
        self.edit(|_| {});
        let result = work(self);
        self.network.tiers = original;
        self.edit(|_| {});
        exchange(&mut self.plans, aside);
        result
    }

    /// Changes to the [coarse](crate::coarse) demand if there is one, or back. Returns whether that is now in use.
    pub fn use_coarse(&mut self, coarse: bool) -> bool {
        // Priors and tolls are laid out by the true blocks.
        let is_plain = !self.has_prior() && self.tolls.is_none();
        if coarse != self.coarse.is_in_use
            && (!coarse || is_plain && self.coarse.renew(&self.network, &self.plans, &mut self.routers))
        {
            self.coarse.exchange(&mut self.plans);
            self.complete_at = None;
        }
        self.coarse.is_in_use
    }

    /// Sets a link's limit, which must be one that it has.
    pub fn set_limit(&mut self, link: usize, limit: f64) {
        self.network.links[link].limit = Some(limit);
    }

    /// Puts tolls on the rows of the trip table, or lifts them. Fixed trips pay them only when they choose a mode.
    pub fn set_tolls(&mut self, tolls: Option<PairTolls>) {
        (self.tolls, self.complete_at) = (tolls, None);
    }
}
