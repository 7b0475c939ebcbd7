//! The layout of an elimination: where each weight lies, and which weights each triangle adds to.
//!
//! All weights lie in one array of *cells*, part after part. A vertex k has a *front* there: w_kk, s_k, its arcs from
//! later vertices, and its arcs to them. Eliminating it adds to arcs between later vertices. Where those belong to
//! another part, it adds to a copy in its own, so that parts share nothing.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::order::Pattern;
use super::parts;
use super::router::NONE;

/// The cells of a front that come before its arcs: w_kk and s_k.
pub const HEAD: usize = 2;

/// One vertex.
#[derive(Clone, Copy)]
pub struct Front {
    pub entering: u32,
    pub leaving: u32,
    /// Where its matrix starts in [`Part::targets`], and the step from one entering arc's row to the next.
    start: usize,
    stride: usize,
}

impl Front {
    pub fn cells(&self) -> usize {
        HEAD + (self.entering + self.leaving) as usize
    }
}

/// Vertices that one thread eliminates. Cells are counted from the part's first.
pub struct Part {
    pub ranks: Vec<u32>,
    pub fronts: Vec<Front>,
    /// Per entering and leaving arc of a front, the cell of the arc that bypasses it. Within a cut, a vertex has the
    /// arcs of the one before it but for the first, and shares its matrix; so dense graphs take no cubic memory.
    targets: Vec<u32>,
    /// (id, cell) of the topology's arcs.
    pub edges: Vec<(u32, u32)>,
    /// The cells of the whole array that its last ones are copies of.
    pub copies: Vec<u32>,
    /// Its place in the whole array.
    pub cells: std::ops::Range<usize>,
}

impl Part {
    /// The cells that the walks through one entering arc of a front add to, by leaving arc.
    #[inline(always)]
    pub fn targets(&self, front: &Front, entering: usize) -> &[u32] {
        &self.targets[front.start + entering * front.stride..][..front.leaving as usize]
    }

    /// (copy, original), in the whole array.
    pub fn copied(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (self.cells.end - self.copies.len()..).zip(self.copies.iter().map(|&cell| cell as usize))
    }
}

/// The layout for a [`Pattern`], whose arcs have their cells as ids.
pub struct Fronts {
    /// The parts of a stage lie together, and copy only from later stages.
    pub stages: Vec<Vec<Part>>,
    /// Per cell of an arc, the first cell of its head's front.
    pub head: Vec<u32>,
}

/// Per rank, its part and the first cell of its front there.
type Places = [(u32, u32)];

/// The part and the cell of the arc from `tail` to `head`.
fn find(pattern: &Pattern, places: &Places, tail: u32, head: u32) -> (u32, u32) {
    let owner = tail.min(head) as usize;
    let entering = pattern.entering.slots(owner);
    let offset = match tail.cmp(&head) {
        std::cmp::Ordering::Equal => 0,
        std::cmp::Ordering::Greater => HEAD + entering.partition_point(|&other| other < tail),
        std::cmp::Ordering::Less => {
            HEAD + entering.len() + pattern.up.slots(owner).partition_point(|&other| other < head)
        }
    };
    (places[owner].0, places[owner].1 + offset as u32)
}

/// Lays out part number `own` from cell 0, and returns it with the (part, cell) of its copies.
fn lay_out(pattern: &Pattern, places: &Places, own: u32, ranks: Vec<u32>) -> (Part, Vec<(u32, u32)>) {
    let sides = |rank: u32| (pattern.entering.slots(rank as usize), pattern.up.slots(rank as usize));
    let size: usize = ranks.iter().map(|&rank| HEAD + pattern.later(rank as usize).count()).sum();
    let (mut targets, mut copies) = (Vec::new(), Vec::new());
    let (mut copy_of, mut inherited) = (FxHashMap::default(), FxHashMap::default());
    let front = |&rank: &u32| {
        let (tails, heads) = sides(rank);
        let (start, stride) = inherited.remove(&rank).unwrap_or_else(|| {
            let start = targets.len();
            for &tail in tails {
                targets.extend(heads.iter().map(|&head| match find(pattern, places, tail, head) {
                    (part, cell) if part == own => cell,
                    foreign => *copy_of.entry(foreign).or_insert_with(|| {
                        copies.push(foreign);
                        (size + copies.len() - 1) as u32
                    }),
                }));
            }
            (start, heads.len())
        });
        // The next vertex has all the other arcs, as shortcuts; if it has no more, it has just those.
        if let ([next, _, ..], [same, _, ..]) = (tails, heads)
            && next == same
            && places[*next as usize].0 == own
            && (sides(*next).0.len() + 1, sides(*next).1.len() + 1) == (tails.len(), heads.len())
        {
            inherited.insert(*next, (start + stride + 1, stride));
        }
        Front { entering: tails.len() as u32, leaving: heads.len() as u32, start, stride }
    };
    let fronts = ranks.iter().map(front).collect();
    let cells = 0..size + copies.len();
    (Part { ranks, fronts, targets, edges: Vec::new(), copies: Vec::new(), cells }, copies)
}

impl Fronts {
    /// Lays out the topology's `arcs`, and gives the pattern's arcs their ids.
    pub fn new(pattern: &mut Pattern, arcs: &[(u32, u32, u32)]) -> Self {
        let stages = parts::stages(pattern);
        let sizes: Vec<usize> = stages.iter().map(Vec::len).collect();
        let members: Vec<Vec<u32>> = stages.into_iter().flatten().collect();
        let mut places = vec![(NONE, 0); pattern.vertices()];
        for (ranks, part) in members.iter().zip(0..) {
            let mut cell = 0;
            for &rank in ranks {
                places[rank as usize] = (part, cell);
                cell += (HEAD + pattern.later(rank as usize).count()) as u32;
            }
        }
        let laid = members.into_par_iter().enumerate().with_max_len(1);
        let (mut parts, copies): (Vec<_>, Vec<_>) =
            laid.map(|(own, ranks)| lay_out(pattern, &places, own as u32, ranks)).unzip();
        for &(tail, head, id) in arcs {
            let (part, cell) =
                find(pattern, &places, pattern.rank[tail as usize], pattern.rank[head as usize]);
            parts[part as usize].edges.push((id, cell));
        }

        let (mut firsts, mut cells) = (Vec::new(), 0);
        for part in &mut parts {
            firsts.push(cells as u32);
            part.cells = cells..cells + part.cells.len();
            cells = part.cells.end;
        }
        let whole = |(part, cell): (u32, u32)| firsts[part as usize] + cell;
        parts
            .iter_mut()
            .zip(copies)
            .for_each(|(part, copies)| part.copies = copies.into_iter().map(whole).collect());
        pattern.entering.number(|rank| whole(places[rank]) + HEAD as u32);
        pattern.up.number(|rank| whole(places[rank]) + (HEAD + pattern.entering.range(rank).len()) as u32);
        let mut head = vec![NONE; cells];
        pattern.entering.iter().for_each(|(to, _, id)| head[id as usize] = whole(places[to as usize]));
        pattern.up.iter().for_each(|(_, to, id)| head[id as usize] = whole(places[to as usize]));
        let mut parts = parts.into_iter();
        Self { stages: sizes.into_iter().map(|size| parts.by_ref().take(size).collect()).collect(), head }
    }

    pub fn cells(&self) -> usize {
        self.head.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::route::topology::Topology;

    #[test]
    fn a_complete_graph_has_one_matrix_for_all_its_triangles() {
        let ends: Vec<_> = (0..60).flat_map(|tail| (0..60).map(move |head| (tail, head))).collect();
        let topology = Topology::plain(60, &ends);
        let mut pattern = Pattern::new(&topology);
        let fronts = Fronts::new(&mut pattern, &topology.arcs);
        assert_eq!(pattern.triangles(), (0..60).map(|left| left * left).sum::<usize>());
        assert_eq!(fronts.stages.iter().flatten().map(|part| part.targets.len()).sum::<usize>(), 59 * 59);
    }
}
