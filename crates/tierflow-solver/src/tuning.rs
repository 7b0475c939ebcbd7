//! The numbers that steer the methods, by mechanism. They decide how fast a solve is, never what it proves.

/// What floating point can tell apart.
pub(crate) mod rounding {
    /// Numbers this close, in proportion, differ by a few roundings.
    pub const ULPS: f64 = 1e-15;
    /// The error of a long sum such as F, in proportion.
    pub const VALUE: f64 = 1e-14;
    /// Below this relative gap a stall is rounding, which no method overcomes.
    pub const GAP: f64 = 1e-13;
    /// A gain below this part of F has too few good digits to judge a step by.
    pub const HIDDEN_GAIN: f64 = 1e-12;
    /// Flows this close, in proportion, give no secant, so the tangent is taken.
    pub const SAME_FLOW: f64 = 1e-9;
    /// Stands in for a total cost of 0, as a divisor.
    pub const LEAST_COST: f64 = 1e-12;
    /// Stands in for no trips, as a divisor.
    pub const LEAST_TRIPS: f64 = 1e-9;
    /// A curve that has not reached a cost at this flow never will.
    pub const MOST_FLOW: f64 = 1e30;
    /// Stands in for a price that has overflowed, so that every route has a cost.
    pub const MOST_COST: f64 = 1e250;
    /// Bisection alone needs fewer steps to close any bracket that arises.
    pub const MOST_ROOT_STEPS: usize = 200;
}

/// The starting point.
pub(crate) mod start {
    /// Destinations' prices start this many gammas above their bound at 0, where one would hold still while all
    /// others rise.
    pub const PRICE: f64 = 8.0;
    /// Newton's method leaves the way to bushes where the mean trip's delay is this many gammas: below, it is faster.
    pub const CONGESTED: f64 = 10.0;
    /// And where the gap is this many gammas a trip: nearer, its own steps hold.
    pub const FAR: f64 = 30.0;
    /// Until that is known, a step from so far gets this many products, which show the size of the delays.
    pub const PROBE: usize = 5;
    /// Bushes take each graph whose links delay the mean trip by this many of its gammas.
    pub const CONGESTED_TIER: f64 = 3.0;
    /// They stop at a gap of this many gammas a trip, which is within the distance between the two equilibria.
    pub const ROUGH: f64 = 0.5;
    /// Or at this relative gap, where gamma is next to nothing.
    pub const FINEST: f64 = 1e-9;
}

/// Conjugate gradients.
pub(crate) mod linear {
    /// H's diagonal is taken as this part of flow/scale: most of a link's travellers have no close second route.
    pub const DIAGONAL: f64 = 0.15;
    /// Beyond this many products, a fresh linearisation is worth more.
    pub const MOST_PRODUCTS: usize = 500;
    /// The most products that are remembered: going through more would take longer than a sweep.
    pub const MOST_KEPT: usize = 200;
    /// And the most entries in all of them, which take 48 bytes each.
    pub const MEMORY: usize = 2_000_000;
}

/// How exactly Newton's steps are solved for, as parts of the squared residual.
pub(crate) mod forcing {
    /// Far from the answer the linear model is poor, and a residual of 40% will do.
    pub const LOOSEST: f64 = 0.16;
    /// The tolerance is this times √gap, which makes convergence superlinear.
    pub const TIGHTENING: f64 = 9.0;
    /// The last step aims at this part of the goal: going much further is wasted.
    pub const AIM: f64 = 0.3;
    /// A step from within this many goals is most likely the last.
    pub const LAST_STEP: f64 = 20.0;
}

/// The flow at which a link's secant ends: where its curve would meet its travellers' response, were it alone.
pub(crate) mod forecast {
    /// That response, as a part of flow/scale. It is above H's diagonal, since a route's links rise together.
    pub const RESPONSE: f64 = 0.25;
    /// It spans at least this part of the way to the loading: a link with no way round it does not respond at all.
    pub const LEAST: f64 = 0.3;
}

/// Newton's line search.
pub(crate) mod search {
    /// σ* bends sharply near zero delay, so a link keeps this part of its delay, unless its loading has less.
    pub const KEPT_DELAY: f64 = 0.1;
    /// Armijo's rule: a step must gain this part of what its slope promised.
    pub const SUFFICIENT: f64 = 1e-4;
    /// A failed step shrinks to no less than this part, since the parabola that says so is rough.
    pub const LEAST_CUT: f64 = 0.1;
    /// And to no more than this part, so that the search ends.
    pub const MOST_CUT: f64 = 0.5;
    /// After this many cuts, the step is below rounding.
    pub const MOST_TRIALS: usize = 30;
    /// A step cut below this part woke routes that H knew nothing of, so the next is damped.
    pub const SHORT: f64 = 0.3;
    /// After any other step this part of the damping is left, so that it is gone near the answer.
    pub const RELAXING: f64 = 0.2;
}

/// The finite slope that stands in for a hard limit in Newton's steps, in units of scale/limit.
pub(crate) mod walls {
    /// Stiffer than the travellers' own response, so that the first step nearly meets the limit.
    pub const FIRST: f64 = 10.0;
    /// It grows by this after a full step, and shrinks by it after a shortened one.
    pub const GROWTH: f64 = 4.0;
    /// Any softer, and queues would build more slowly than by plain balancing.
    pub const LEAST: f64 = 1.0;
    /// Any stiffer, and the errors of Hessian products would steer the step.
    pub const MOST: f64 = 1e8;
}

/// The accelerated method's estimate of L, as parts of the largest flow/scale.
pub(crate) mod lipschitz {
    /// Too low an estimate costs a sweep per doubling; too high a one costs a step per halving.
    pub const FIRST: f64 = 0.1;
    /// L₀, which only has to be above 0.
    pub const LEAST: f64 = 1e-9;
    /// Stands in for the largest flow/scale where nothing flows.
    pub const LEAST_GUESS: f64 = 1e-12;
}

/// When a method gives up.
pub(crate) mod stall {
    /// A gap counts as progress once it is below this part of the last that did.
    pub const CLEAR_GAIN: f64 = 0.9;
    /// So does a rise in the dual of this part of the gap, which itself may wander far from the answer.
    pub const DUAL_GAIN: f64 = 1e-4;
    /// Newton steps without progress: enough for the walls to go from softest to stiffest and back.
    pub const NEWTON: u32 = 30;
    /// At a rate of 1/T², this many times the steps must bring progress unless rounding prevents it.
    pub const ACCELERATED_FACTOR: usize = 4;
    /// And this many more, since the rate says nothing of the first steps.
    pub const ACCELERATED: usize = 10_000;
    /// Iterations of the bushes without progress: queues can take that long to build.
    pub const BUSH: u32 = 200;
    /// The same under logit levels, after which the proximal method does better.
    pub const FEEDBACK: u32 = 25;
    /// Priors without progress: the last resort gets time to shrink its scale all the way.
    pub const PROXIMAL: u32 = 60;
    /// Iterations without progress once the gap is at the limit of rounding.
    pub const EXACT: u32 = 10;
}

/// The test that demand cannot fit under the limits.
pub(crate) mod watch {
    /// Queues of under this many minutes are no cause for a test.
    pub const ORDINARY_QUEUE: f64 = 200.0;
    /// A test is due when the longest queue has grown by this since the last.
    pub const GROWTH: f64 = 10.0;
    /// Queues grow slowly when the shortfall is small, so from this iteration on each power of two has a test.
    pub const FIRST_ROUTINE_CHECK: u64 = 64;
    /// Links with queues above these parts of the longest are tried as the bottleneck, the fewest first.
    pub const QUEUE_PARTS: [f64; 4] = [0.9, 0.4, 0.1, 0.01];
    /// A proof must hold by this part, which is well above rounding.
    pub const MARGIN: f64 = 1e-10;
    /// A message names this many links, which fit a few lines.
    pub const MOST_NAMED: usize = 8;
}

/// The origin-based method.
pub(crate) mod bush {
    /// Each round of contraction lays bare more nodes without a choice, but soon too few to be worth another.
    pub const CONTRACTIONS: usize = 8;
    /// The most arcs that replace a node, which keeps a trunk with many branches from being joined in quadratic time.
    pub const MOST_JOINS: usize = 8;
    /// The first loading takes the origins in this many rounds, each at the prices that the last one left.
    pub const ROUNDS: usize = 32;
    /// Flows are summed this many origins at a time, in parallel: enough to outweigh adding up the sums.
    pub const SUMMED: usize = 256;
    /// A survey traces detours of this many steps per arc of the bushes. Where prices still swing, more would mostly
    /// be undone by the next shifts.
    pub const STEPS_PER_ARC: f64 = 0.4;
    /// And this many in any case, which take about a millisecond.
    pub const LEAST_STEPS: f64 = 20_000.0;
    /// Balancing leaves at most this part of the excess cost, since new prices bring up new detours anyway.
    pub const BALANCE: f64 = 0.1;
    /// Or this times √gap: near the answer they no longer do, and flows on nearly empty links settle last.
    pub const TIGHTENING: f64 = 20.0;
    /// It goes on to this part of that for as long as it has read under this many terms per arc of the bushes, which
    /// is little beside a survey.
    pub const SPARE: (f64, usize) = (1e-3, 6);
    /// An excess below this part of the total cost is rounding.
    pub const FINEST_BALANCE: f64 = 1e-16;
    /// Balancing may read this many terms per arc of the bushes: beyond that, fresh detours are worth more.
    pub const WORK_PER_ARC: usize = 50;
    /// And this many in any case, which take a few milliseconds.
    pub const LEAST_BUDGET: usize = 2_000_000;
    /// A pair stands for this many iterations after it was last tied, since ties come back.
    pub const STANDING_AGE: u32 = 2;
    /// Standing pairs have this many arcs per arc of the graph, which is room for a tie on each of its cycles.
    pub const ROOM_PER_ARC: usize = 20;
    /// And this many in any case, for small graphs with many ties.
    pub const LEAST_ROOM: usize = 10_000;
    /// A standing pair is offered to enough origins to have this many times the flow that a step may move.
    pub const RESERVE: f64 = 10.0;
    /// The fewest of them on a side, since other pairs may take one's flow away; and the most, as each costs a copy.
    pub const MEMBERS: (usize, usize) = (4, 24);
    /// A shift may leave this part of the difference in cost, since the next pass returns to it.
    pub const SHIFT_TOLERANCE: f64 = 0.25;
    /// Every other trial halves the bracket, so this many reach rounding.
    pub const MOST_SHIFT_TRIALS: usize = 100;
    /// Balancing that leaves this part of the excess is what holds up the solve, and gets twice the work from then on.
    pub const LAGGING: f64 = 0.1;
    /// But no more than this multiple, so that an iteration still ends in good time.
    pub const MOST_EFFORT: usize = 32;
}

/// The bushes' joint steps.
pub(crate) mod joint {
    /// A pair takes part for this many rounds after its dearer segment last had flow.
    pub const WARMTH: u32 = 3;
    /// It may move this many times what the mean pair last did. More would keep flow from pairs that need it.
    pub const RADIUS: f64 = 3.0;
    /// Or this many times what it did itself.
    pub const GROWTH: f64 = 1.5;
    /// A shift can refill a segment that another pair has emptied, so all are tried once in this many rounds.
    pub const FULL_PASS: usize = 4;
    /// Taking a member's flow and putting it back costs as much as reading its pair's terms this often.
    pub const MEMBER_WORK: usize = 3;
    /// And renewing their prices as much as this.
    pub const PRICE_WORK: usize = 6;
    /// The linear passes may take this many times the work of setting them up.
    pub const PASSES: usize = 10;
    /// They stop at this part of the excess cost, where the bounds and the curves' bends matter more.
    pub const LEFT: f64 = 0.05;
    /// The most of its last shift that a pair repeats, which remembers about a thousand passes.
    pub const MOMENTUM: f64 = 0.999;
    /// A pair that is pressed against a bound has a turn only once in this many passes.
    pub const STUCK_PASS: usize = 6;
}

/// The augmented Lagrangian for hard limits under bushes.
pub(crate) mod queues {
    /// A misfit above this part of the last one calls for a stiffer penalty.
    pub const SLOW: f64 = 0.5;
    /// The penalty then grows by this.
    pub const STIFFENING: f64 = 3.0;
    /// It shrinks by this when it is the balancing that lags.
    pub const SOFTENING: f64 = 0.5;
    /// How far it may rise above its first value. Stiffer prices make the flow shifts crawl.
    pub const MOST_STIFFENING: f64 = 1e7;
}

/// Demand feedback between logit levels and bushes.
pub(crate) mod feedback {
    /// The bushes are balanced to this part of the gap, since the next demand rests on their costs.
    pub const BALANCE: f64 = 0.01;
    /// How many past steps Anderson's method combines: older ones saw other routes.
    pub const MEMORY: usize = 6;
    /// Damping of its least-squares fit, whose data are only as exact as the route choice behind them.
    pub const RIDGE: f64 = 1e-4;
    /// The part of a step that the expected costs take, since the links of one route all move at once.
    pub const DAMPING: f64 = 0.7;
    /// A gap this many times the best means that the past steps mislead.
    pub const ASTRAY: f64 = 10.0;
    /// The links that only logit levels use are settled to this part of the gap, so that they never hold it up.
    pub const INNER_GOAL: f64 = 0.1;
    /// The most Newton steps that they get for it per iteration of the bushes.
    pub const MOST_STEPS: usize = 5;
    /// Queueing delays are renewed once the limits cause this part of the gap.
    pub const MISFIT_PART: f64 = 0.5;
}

/// The proximal method.
pub(crate) mod proximal {
    /// The first and the least ε, as parts of the mean cost of a trip. The shares lose a digit to rounding for each
    /// digit of cost/ε.
    pub const SCALES: (f64, f64) = (0.03, 3e-7);
    /// The most Newton steps on one prior.
    pub const MOST_STEPS: u32 = 40;
    /// A smaller ε makes each prior gain more, and Newton's method take longer. After at most this many steps, it
    /// shrinks by this.
    pub const EASY: (u32, f64) = (5, 0.4);
    /// The same for a prior that took longer.
    pub const MIDDLING: (u32, f64) = (12, 0.7);
    /// ε grows by this after a prior that used up its steps.
    pub const RETREAT: f64 = 2.0;
    /// The even prior is far from the answer, so it is solved only to this relative gap.
    pub const FIRST_GOAL: f64 = 0.01;
    /// Later ones are solved to this part of the true gap, so that their own error does not hold it up.
    pub const GOAL: f64 = 0.03;
    /// A true gap above this counts as this.
    pub const LOOSEST: f64 = 0.1;
    /// No prior is solved beyond this part of the gap that was asked for.
    pub const AIM: f64 = 0.1;
    /// Where the dual moves by less than its rounding, a step must bring the gap below this part.
    pub const FLAT_GAIN: f64 = 0.5;
    /// This many steps that do not are enough for one prior.
    pub const MOST_IDLE: u32 = 4;
    /// The costs that the flows cause may differ from those that they chose at by this many goals.
    pub const DRIFT: f64 = 10.0;
    /// Or by more, once a step no longer brings that below this part.
    pub const DRIFT_GAIN: f64 = 0.7;
}

/// Newton's steps by the Hessian of merged origins.
pub(crate) mod coarse {
    /// The part of the squared residual that is left, which is about the Hessian's own error.
    pub const TOLERANCE: f64 = 0.01;
    /// Flow that the merged origins do not send answers to its link's cost by this part of flow/scale.
    pub const MISSED: f64 = 0.15;
    /// Below this relative gap, a step with the true Hessian would gain a decade or more.
    pub const NEAR: f64 = 1e-3;
    /// There, a step disappoints if it leaves this part of the gap.
    pub const GAIN: f64 = 0.5;
    /// After this many disappointments the true Hessian is used.
    pub const CREDIT: u32 = 2;
    /// The most products that are remembered: each takes a fortieth as long to go through as a new one to make.
    pub const KEPT: usize = 10;
    /// The steps that correct the Hessian: it is far out in only a few directions.
    pub const SECANTS: usize = 8;
}

/// The warning of an overload.
pub(crate) mod overload {
    /// A delay of this many minutes on one edge outlasts the hour that is modelled.
    pub const DELAY: f64 = 60.0;
    /// With a flow of this many capacities, it is no long road that is merely busy.
    pub const LOAD: f64 = 2.0;
    /// Real networks have few edges above this many capacities.
    pub const BUSY: f64 = 1.5;
    /// If they carry this part of the flow, the fault is in the demand.
    pub const WIDESPREAD: f64 = 0.33;
    /// The warning names this many edges.
    pub const MOST_NAMED: usize = 5;
}
