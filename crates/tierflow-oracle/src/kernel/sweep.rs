//! Sweeps over an acyclic set of arcs, for a block of origins at once.
//!
//! Forward, a slot becomes the sum over its arcs of weight × the slot at their tail: the weight of all walks
//! from each origin. Backward, each slot is replaced by the derivative of the value by it, and an arc's flow is
//! weight × (forward at its tail) · (derivative at its head). Both gather, so a row is stored once.
//!
//! With [`Wide`] weights, all lanes of a slot share one power of two, found by the same sweep on the sum of
//! the lanes. The vector work is then that of plain weights. Lanes too far apart for that go to [`apart`].

use std::f64::consts::LN_2;

use super::apart;
use super::isa::{mul_add, vectorised};
use super::lanes::{LANES, Lanes, Mask, has, lanes_of};
use super::math::ln;
use super::slots::{JOIN, Pass, Slots};
use crate::number::{Cheapest, Number, Wide, power_of_two};

/// A sum is trusted from 2⁻⁸⁰⁰ up: what underflowed on the way is below 2⁻¹⁰²², and grows by at most 2¹⁰⁰.
const TRUSTED_BITS: i64 = 800;

/// Arcs whose flows are summed across lanes together.
const BATCH: usize = 64;

/// Eight parts of the flow of each of those arcs.
#[repr(align(64))]
struct Pending([[f64; 8]; BATCH]);

impl Pending {
    /// Adding neighbours three times compiles to shuffles, where a sum per arc would compile to slow gathers.
    #[inline(always)]
    fn sums(&self) -> [f64; BATCH] {
        #[inline(always)]
        fn halve<const N: usize>(parts: &[f64]) -> [f64; N] {
            let mut sums = [0.0; N];
            sums.iter_mut().zip(parts.as_chunks::<2>().0).for_each(|(sum, pair)| *sum = pair[0] + pair[1]);
            sums
        }
        halve(&halve::<{ 2 * BATCH }>(&halve::<{ 4 * BATCH }>(self.0.as_flattened())))
    }
}

/// A number type that sweeps can run on.
pub trait Sweep: Number {
    /// Makes room for `count` slots.
    fn reserve(slots: &mut Slots, count: usize);
    /// Makes a slot the start of the origins in `lanes`, and of no other.
    fn start(slots: &mut Slots, slot: usize, lanes: Mask);
    fn forward(pass: Pass<Self>, slots: &mut Slots);
    /// Writes the soft-min at each of `ends` (slot, lanes that reach it).
    fn read(slots: &Slots, ends: &[(u32, Mask)], gamma: f64, costs: &mut [Lanes]) -> Range;
    /// Starts the backward sweep from the trips.
    fn load(slots: &mut Slots, ends: &[(u32, Mask)], trips: &[Lanes]);
    /// Adds each arc's flow to `flows`. Rows are by tail; one with no arcs is left as it is.
    fn backward(pass: Pass<Self>, slots: &mut Slots, flows: &mut [f64]);
}

/// Whether the sums that were read can be trusted.
#[derive(Debug, Clone, Copy, Default)]
pub struct Range {
    /// Whether some cannot.
    pub failed: bool,
    /// Whether some lie outside what plain weights could give.
    pub wide: bool,
}

/// A weight of the (+, ×) kind, as mantissa · 2^exponent.
trait Weight: Number {
    const WIDE: bool;
    fn wide(self) -> Wide;
    /// The same pass, if its weights are wide.
    fn as_wide(pass: Pass<Self>) -> Option<Pass<Wide>>;
}

impl Weight for f64 {
    const WIDE: bool = false;

    #[inline(always)]
    fn wide(self) -> Wide {
        Wide { mantissa: self, exponent: 0 }
    }

    fn as_wide(_: Pass<Self>) -> Option<Pass<Wide>> {
        None
    }
}

impl Weight for Wide {
    const WIDE: bool = true;

    #[inline(always)]
    fn wide(self) -> Wide {
        self
    }

    fn as_wide(pass: Pass<Self>) -> Option<Pass<Wide>> {
        Some(pass)
    }
}

/// Panics unless every arc of the pass ends within `slots`, which lets the loops skip that check.
fn check<N: Weight>(pass: &Pass<N>, slots: &Slots) {
    let span = pass.read.checked_add(pass.rows.span()).expect("slots are far fewer than usize::MAX");
    assert!(span <= slots.x.len() && (!N::WIDE || span <= slots.scale.len()));
}

/// The slot at the other end of an arc of a pass that went through [`check`].
macro_rules! other_end {
    ($array:expr, $pass:ident, $slot:expr) => {
        // SAFETY: `$slot` is one of `$pass.rows`, so below its span, and `check` found `read + span` to be
        // within the array, which the sweep does not resize.
        unsafe { $array.get_unchecked($pass.read + $slot as usize) }
    };
}

vectorised! {
    fn sum_forward<N: Weight>(pass: Pass<N>, slots: &mut Slots) {
        check(&pass, slots);
        let (x, scale) = (&mut slots.x[..], &mut slots.scale[..]);
        let mut joins = pass.joins.iter().peekable();
        for row in 0..pass.rows.rows() {
            let arcs = pass.rows.slots(row).iter().zip(&pass.weights[pass.rows.range(row)]);
            let join = joins.next_if(|join| join.0 as usize == row).map(|join| join.1 as usize);
            let mut sum = join.map_or(Lanes::ZERO, |slot| x[slot]);
            let mut total = Wide::ZERO;
            if N::WIDE {
                let joined = join.map_or(Wide::ZERO, |slot| scale[slot]);
                let exponents = arcs.clone().map(|(&slot, w)| w.wide().exponent + other_end!(scale, pass, slot).exponent);
                total.exponent = exponents.fold(joined.exponent, i64::max);
                if join.is_some() {
                    let factor = power_of_two(joined.exponent - total.exponent);
                    total.mantissa = factor * joined.mantissa;
                    sum = Lanes(std::array::from_fn(|l| sum[l] * factor));
                }
            }
            for (&slot, weight) in arcs {
                let Wide { mantissa: mut weight, exponent } = weight.wide();
                if N::WIDE {
                    let tail = other_end!(scale, pass, slot);
                    weight *= power_of_two(exponent + tail.exponent - total.exponent);
                    total.mantissa += weight * tail.mantissa;
                }
                let tail = other_end!(x, pass, slot);
                for l in 0..LANES {
                    sum[l] = mul_add::<FMA>(weight, tail[l], sum[l]);
                }
            }
            // A mantissa is at least 1. It is brought back to [1, 2) only when it has grown large.
            if N::WIDE && !(1.0..1e9).contains(&total.mantissa) {
                let tidy = total.tidy();
                let factor = power_of_two(total.exponent - tidy.exponent);
                (sum, total) = (Lanes(std::array::from_fn(|l| sum[l] * factor)), tidy);
            }
            if N::WIDE {
                scale[pass.write + row] = total;
            }
            x[pass.write + row] = sum;
        }
    }
}

vectorised! {
    fn sum_backward<N: Weight>(pass: Pass<N>, slots: &mut Slots, flows: &mut [f64]) {
        check(&pass, slots);
        let (x, scale) = (&mut slots.x[..], &slots.scale[..]);
        // An arc's flow is first summed to eight lanes. Those are added up later, many arcs at a time, which
        // keeps the shuffles out of the main loop.
        let mut pending = Pending([[0.0; 8]; BATCH]);
        for row in (0..pass.rows.rows()).rev() {
            let range = pass.rows.range(row);
            if range.is_empty() {
                continue;
            }
            let forward = x[pass.write + row];
            let own = if N::WIDE { scale[pass.write + row].exponent } else { 0 };
            let mut sum = Lanes::ZERO;
            let arcs = pass.rows.slots(row).iter().zip(&pass.weights[range.clone()]);
            for ((&slot, weight), at) in arcs.zip(range).rev() {
                let Wide { mantissa: mut weight, exponent } = weight.wide();
                if N::WIDE {
                    weight *= power_of_two(exponent + own - other_end!(scale, pass, slot).exponent);
                }
                let head = other_end!(x, pass, slot);
                let mut parts: [f64; 8] = std::array::from_fn(|l| forward[l] * head[l]);
                for l in 8..LANES {
                    parts[l % 8] = mul_add::<FMA>(forward[l], head[l], parts[l % 8]);
                }
                for l in 0..LANES {
                    sum[l] = mul_add::<FMA>(weight, head[l], sum[l]);
                }
                pending.0[at % BATCH] = std::array::from_fn(|l| weight * parts[l]);
                if at % BATCH == 0 {
                    flows[at..].iter_mut().zip(&pending.sums()).for_each(|(flow, sum)| *flow += sum);
                }
            }
            x[pass.write + row] = sum;
        }
    }
}

vectorised! {
    fn sum_read<N: Weight>(slots: &Slots, ends: &[(u32, Mask)], gamma: f64, costs: &mut [Lanes]) -> Range {
        let (least, most) = (power_of_two(-TRUSTED_BITS), power_of_two(TRUSTED_BITS));
        let (mut failed, mut largest_cost) = (Lanes::ZERO, Lanes::ZERO);
        for (&(slot, reach), cost) in ends.iter().zip(costs).filter(|(end, _)| end.1 != 0) {
            let (sum, wanted) = (&slots.x[slot as usize], u64::from(reach));
            let shift = if N::WIDE { slots.scale[slot as usize].exponent } else { 0 };
            for l in 0..LANES {
                let log = ln::<FMA>(sum[l], shift as f64);
                let wanted = wanted & (1 << l) != 0;
                cost[l] = if wanted { -gamma * log } else { cost[l] };
                failed[l] = if wanted & !((sum[l] >= least) & (sum[l] <= most)) { 1.0 } else { failed[l] };
                if N::WIDE {
                    let size = log.abs();
                    largest_cost[l] = if wanted & (size > largest_cost[l]) { size } else { largest_cost[l] };
                }
            }
        }
        let failed = failed.iter().any(|&failed| failed > 0.0);
        // A margin keeps a model near the edge from switching back and forth.
        let edge = 0.9 * TRUSTED_BITS as f64 * LN_2;
        Range { failed, wide: failed || largest_cost.iter().any(|&log| log > edge) }
    }
}

vectorised! {
    fn sum_load(slots: &mut Slots, ends: &[(u32, Mask)], trips: &[Lanes]) {
        let _ = FMA;
        for (&(slot, reach), trips) in ends.iter().zip(trips).filter(|(end, _)| end.1 != 0) {
            let (sum, wanted) = (&mut slots.x[slot as usize], u64::from(reach));
            for l in 0..LANES {
                sum[l] = if wanted & (1 << l) != 0 { trips[l] / sum[l] } else { 0.0 };
            }
        }
    }
}

fn grow<T: Clone>(vector: &mut Vec<T>, count: usize, value: T) {
    if vector.len() < count {
        vector.resize(count, value);
    }
}

impl<N: Weight> Sweep for N {
    fn reserve(slots: &mut Slots, count: usize) {
        grow(&mut slots.x, count, Lanes::ZERO);
        if slots.apart {
            grow(&mut slots.powers, count, Lanes::ZERO);
        } else if N::WIDE {
            grow(&mut slots.scale, count, Wide::ZERO);
        }
    }

    fn start(slots: &mut Slots, slot: usize, lanes: Mask) {
        slots.x[slot] = Lanes(std::array::from_fn(|l| if has(lanes, l) { 1.0 } else { 0.0 }));
        if slots.apart {
            slots.powers[slot] = apart::start(lanes);
        } else if N::WIDE {
            slots.scale[slot] = if lanes == 0 { Wide::ZERO } else { Wide::ONE };
        }
    }

    fn forward(pass: Pass<Self>, slots: &mut Slots) {
        match N::as_wide(pass).filter(|_| slots.apart) {
            Some(pass) => apart::forward(pass, slots),
            None => sum_forward(pass, slots),
        }
    }

    fn read(slots: &Slots, ends: &[(u32, Mask)], gamma: f64, costs: &mut [Lanes]) -> Range {
        if slots.apart {
            apart::read(slots, ends, gamma, costs);
            return Range { failed: false, wide: true };
        }
        sum_read::<N>(slots, ends, gamma, costs)
    }

    fn load(slots: &mut Slots, ends: &[(u32, Mask)], trips: &[Lanes]) {
        sum_load(slots, ends, trips);
    }

    fn backward(pass: Pass<Self>, slots: &mut Slots, flows: &mut [f64]) {
        match N::as_wide(pass).filter(|_| slots.apart) {
            Some(pass) => apart::backward(pass, slots, flows),
            None => sum_backward(pass, slots, flows),
        }
    }
}

vectorised! {
    fn cheapest_forward(pass: Pass<Cheapest>, slots: &mut Slots) {
        let _ = FMA;
        let mut joins = pass.joins.iter().peekable();
        for row in 0..pass.rows.rows() {
            let join = joins.next_if(|join| join.0 as usize == row);
            let mut best = join.map_or(Lanes::INFINITY, |join| slots.x[join.1 as usize]);
            let mut parent = [JOIN; LANES];
            for ((slot, id), weight) in pass.rows.row(row).zip(&pass.weights[pass.rows.range(row)]) {
                let tail = &slots.x[pass.read + slot as usize];
                for l in 0..LANES {
                    let cost = tail[l] + weight.0;
                    parent[l] = if cost < best[l] { id } else { parent[l] };
                    best[l] = if cost < best[l] { cost } else { best[l] };
                }
            }
            (slots.x[pass.write + row], slots.parent[pass.write + row]) = (best, parent);
        }
    }
}

vectorised! {
    fn cheapest_backward(pass: Pass<Cheapest>, slots: &mut Slots, flows: &mut [f64]) {
        let _ = FMA;
        for row in (0..pass.rows.rows()).rev().filter(|&row| !pass.rows.range(row).is_empty()) {
            let mut sum = Lanes::ZERO;
            for ((slot, id), flow) in pass.rows.row(row).zip(&mut flows[pass.rows.range(row)]) {
                let (head, parent) = (&slots.x[pass.read + slot as usize], &slots.parent[pass.read + slot as usize]);
                let mut taken = Lanes::ZERO;
                for l in 0..LANES {
                    taken[l] = if parent[l] == id { head[l] } else { 0.0 };
                    sum[l] += taken[l];
                }
                *flow += taken.sum();
            }
            slots.x[pass.write + row] = sum;
        }
    }
}

impl Sweep for Cheapest {
    fn reserve(slots: &mut Slots, count: usize) {
        grow(&mut slots.x, count, Lanes::ZERO);
        grow(&mut slots.parent, count, [JOIN; LANES]);
    }

    fn start(slots: &mut Slots, slot: usize, lanes: Mask) {
        slots.x[slot] = Lanes(std::array::from_fn(|l| if has(lanes, l) { 0.0 } else { f64::INFINITY }));
    }

    fn forward(pass: Pass<Self>, slots: &mut Slots) {
        cheapest_forward(pass, slots);
    }

    fn read(slots: &Slots, ends: &[(u32, Mask)], _: f64, costs: &mut [Lanes]) -> Range {
        for (&(slot, reach), cost) in ends.iter().zip(costs) {
            lanes_of(reach).for_each(|l| cost[l] = slots.x[slot as usize][l]);
        }
        Range::default()
    }

    fn load(slots: &mut Slots, ends: &[(u32, Mask)], trips: &[Lanes]) {
        for (&(slot, reach), trips) in ends.iter().zip(trips).filter(|(end, _)| end.1 != 0) {
            slots.x[slot as usize] =
                Lanes(std::array::from_fn(|l| if has(reach, l) { trips[l] } else { 0.0 }));
        }
    }

    fn backward(pass: Pass<Self>, slots: &mut Slots, flows: &mut [f64]) {
        cheapest_backward(pass, slots, flows);
    }
}

vectorised! {
    /// Does `count` multiply-adds on a block's lanes, with data in the first cache: the floor under a sweep.
    pub fn peak_multiply_adds(count: usize) -> [Lanes; 2] {
        let data = std::hint::black_box([Lanes([1.0; LANES]); 64]);
        let (mut even, mut odd, weight) = (Lanes::ZERO, Lanes::ZERO, data[0][0]);
        for at in (0..count).step_by(2) {
            let (first, second) = (&data[at % 64], &data[(at + 1) % 64]);
            for l in 0..LANES {
                even[l] = mul_add::<FMA>(weight, first[l], even[l]);
                odd[l] = mul_add::<FMA>(weight, second[l], odd[l]);
            }
        }
        [even, odd]
    }
}
