//! The designs that a plan allows on a model.

use std::collections::BTreeSet;
use std::ops::Range;

use tierflow_model::scenario::internal::Catalogue;
use tierflow_model::{Error, Model, Result};

use super::budget::Budget;
use super::lever::{Kind, Lever, Outlay};
use super::measure::Reading;
use super::objective::Objective;
use super::plan::{Allowance, Plan};
use crate::streets::is_road;

/// Levers of which at most `most` may be used.
pub(super) struct Quota {
    pub levers: Range<usize>,
    pub most: usize,
}

/// Levers with their bounds, quotas and budgets. It holds at least one design.
pub(super) struct Space {
    pub objective: Objective,
    pub levers: Vec<Lever>,
    pub quotas: Vec<Quota>,
    pub budgets: Vec<Budget>,
}

impl Space {
    pub fn new(model: &Model, plan: &Plan) -> Result<Self> {
        let (tables, catalogue) = (&plan.tables, Catalogue::new(model.levels()));
        let mut space =
            Self { objective: tables.objective, levers: Vec::new(), quotas: Vec::new(), budgets: Vec::new() };
        let kinds = [
            (Kind::Toll, &tables.toll),
            (Kind::Fare, &tables.fare),
            (Kind::Capacity, &tables.capacity),
            (Kind::Headway, &tables.headway),
        ];
        let has_money = tables.budget.as_ref().is_some_and(|budget| budget.get_ref().money.is_some());
        for (kind, table) in
            kinds.into_iter().flat_map(|(kind, tables)| tables.iter().map(move |table| (kind, table)))
        {
            let measure = table.get_ref();
            let levers = Reading { kind, measure, levels: model.levels(), catalogue: &catalogue }.levers();
            levers
                .and_then(|levers| space.add(levers, measure.at_most, has_money))
                .map_err(|error| plan.locate(error, table))?;
        }
        if let Some(budget) = &tables.budget {
            space.allow(budget.get_ref()).map_err(|error| plan.locate(error, budget))?;
        }
        space.check(model).map_err(|error| error.file(plan.path()))?;
        Ok(space)
    }

    fn add(&mut self, levers: Vec<Lever>, at_most: Option<u32>, has_money: bool) -> Result<()> {
        let known: BTreeSet<_> =
            self.levers.iter().flat_map(Lever::lines).map(|line| (line.level, &line.id)).collect();
        if let Some(line) =
            levers.iter().flat_map(Lever::lines).find(|line| known.contains(&(line.level, &line.id)))
        {
            return Err(Error::new(format!("line `{}` is in an earlier [[headway]] too", line.id))
                .advice("name each line once"));
        }
        let runs_away = |lever: &Lever| match lever.kind {
            Kind::Capacity => lever.cost.factor == 0.0 && !(has_money && lever.price.factor > 0.0),
            _ => matches!(self.objective, Objective::Revenue | Objective::VehicleKm),
        };
        if levers.iter().any(|lever| lever.bounds.1.is_infinite() && runs_away(lever)) {
            return Err(Error::new(format!(
                "nothing keeps this {} from growing without end",
                levers[0].kind.name()
            ))
            .advice("give a `max`"));
        }
        let range = self.levers.len()..self.levers.len() + levers.len();
        self.quotas.extend(at_most.map(|most| Quota { levers: range, most: most as usize }));
        self.levers.extend(levers);
        Ok(())
    }

    fn allow(&mut self, allowance: &Allowance) -> Result<()> {
        let Allowance { money, vehicles, added_vehicles } = *allowance;
        let today: f64 = self.levers.iter().map(Lever::vehicles).sum();
        let fleet = |lever: &Lever| Outlay { factor: lever.vehicles(), ..Outlay::NONE };
        let price: &dyn Fn(&Lever) -> Outlay = &|lever| lever.price;
        let budgets = [
            ("money", money, 0.0, price),
            ("vehicles", vehicles, today, &fleet),
            ("added_vehicles", added_vehicles, 0.0, &fleet),
        ];
        if vehicles.and(added_vehicles).is_some() {
            return Err(Error::new("both `vehicles` and `added_vehicles` are given").advice("keep one"));
        }
        let cheapest: Vec<f64> = self.cheapest();
        for (key, limit, used, outlay) in budgets {
            let Some(limit) = limit else { continue };
            let budget = Budget { outlays: self.levers.iter().map(outlay).collect(), limit: limit - used };
            if !limit.is_finite() {
                return Err(
                    Error::new(format!("`{key}` is {limit}")).advice("give a number, or leave it out")
                );
            }
            if budget.outlays.iter().all(|outlay| outlay.factor == 0.0) {
                let advice = if key == "money" {
                    "give a [[capacity]] or a [[headway]] a `price`"
                } else {
                    "add a [[headway]]"
                };
                return Err(
                    Error::new(format!("nothing in the plan draws on the budget of `{key}`")).advice(advice)
                );
            }
            if !budget.holds(&cheapest) {
                let least = used + budget.spent(&cheapest);
                return Err(Error::new(format!(
                    "the budget cannot be met: `{key}` is {limit}, but the bounds need at least {least:.2}"
                ))
                .advice("raise the budget, or widen the bounds"));
            }
            self.budgets.push(budget);
        }
        Ok(())
    }

    fn check(&self, model: &Model) -> Result<()> {
        if self.levers.is_empty() {
            return Err(Error::new("the plan selects nothing")
                .advice("add a [[toll]], [[fare]], [[capacity]] or [[headway]]"));
        }
        if self.levers.iter().all(|lever| lever.bounds == (0.0, 0.0)) {
            return Err(Error::new("the plan's bounds let nothing change").advice("raise `max`"));
        }
        let roads =
            model.levels().iter().filter_map(|level| level.as_graph()).filter(|graph| is_road(model, graph));
        if self.objective == Objective::VehicleKm
            && roads.flat_map(|graph| graph.edges()).all(|edge| edge.number("length").is_none())
        {
            return Err(Error::new("the objective is `vehicle_km`, but no road has a `length`")
                .advice("add that column, in km, to the level `road`"));
        }
        Ok(())
    }

    /// Per lever, whether it is in every design: that is, under no quota.
    pub fn unrationed(&self) -> Vec<bool> {
        let mut used = vec![true; self.levers.len()];
        self.quotas.iter().for_each(|quota| used[quota.levers.clone()].fill(false));
        used
    }

    /// The bounds where only these levers are used.
    pub fn bounds(&self, used: &[bool]) -> Vec<(f64, f64)> {
        self.levers
            .iter()
            .zip(used)
            .map(|(lever, &used)| if used { lever.bounds } else { (0.0, 0.0) })
            .collect()
    }

    /// The design that takes least of the budgets: each lever at its lowest, and under a quota those that save most.
    pub fn cheapest(&self) -> Vec<f64> {
        let mut used = self.unrationed();
        for quota in &self.quotas {
            let saving = |&at: &usize| self.levers[at].vehicles() * self.levers[at].bounds.0;
            let mut savers: Vec<usize> = quota.levers.clone().filter(|at| saving(at) < 0.0).collect();
            savers.sort_by(|a, b| saving(a).total_cmp(&saving(b)));
            savers.into_iter().take(quota.most).for_each(|at| used[at] = true);
        }
        self.bounds(&used).into_iter().map(|bounds| bounds.0).collect()
    }

    /// Whether the plan allows x.
    pub fn allows(&self, x: &[f64]) -> bool {
        let is_within = |((lever, x), always): ((&Lever, &f64), bool)| {
            (lever.bounds.0..=lever.bounds.1).contains(x) || (!always && *x == 0.0)
        };
        self.quotas
            .iter()
            .all(|quota| x[quota.levers.clone()].iter().filter(|&&x| x != 0.0).count() <= quota.most)
            && self.levers.iter().zip(x).zip(self.unrationed()).all(is_within)
            && self.budgets.iter().all(|budget| budget.holds(x))
    }

    /// What the levers add to the loss.
    pub fn cost(&self, x: &[f64]) -> f64 {
        self.levers.iter().zip(x).fold(0.0, |sum, (lever, &x)| sum + lever.cost.at(x))
    }
}
