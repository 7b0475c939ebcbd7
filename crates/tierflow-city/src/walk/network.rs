//! The ways of walkers or of cyclists, and walking times between points.

use rayon::prelude::*;
use serde::Deserialize;

use crate::geo::Point;
use crate::graph::{self, Groups, Search, Step};
use crate::nearest::Index;
use crate::streets::{Class, Node, Pieces, Space, Streets, Way};

/// Points this close in km, such as the two sides of a street, are joined directly.
const ADJACENT_KM: f64 = 0.04;

/// A connected part of the footways shorter than this in km, such as a lone platform, is left out, or it would trap
/// whoever starts beside it.
const SMALLEST_PART_KM: f64 = 2.0;

/// The `[walk]` section of the configuration.
#[derive(Clone, Debug, Deserialize)]
pub struct WalkConfig {
    pub speed: f64,
    pub weight: f64,
    pub detour: f64,
    pub snap_km: f64,
    pub straight_km: f64,
    pub ferry_speed: f64,
}

/// The `[bike]` section of the configuration.
#[derive(Clone, Debug, Deserialize)]
pub struct BikeConfig {
    pub speed: f64,
    pub weight: f64,
    lane_relief: f64,
    traffic: Unpleasantness,
}

/// By the class of a road, the share that its traffic adds to the cost of a minute.
#[derive(Clone, Debug, Deserialize)]
struct Unpleasantness {
    trunk: f64,
    primary: f64,
    secondary: f64,
    tertiary: f64,
    minor: f64,
}

impl BikeConfig {
    /// The cost of a minute.
    fn weight_on(&self, space: Space) -> f64 {
        let traffic = |class| match class {
            Class::Motorway | Class::Trunk => self.traffic.trunk,
            Class::Primary => self.traffic.primary,
            Class::Secondary => self.traffic.secondary,
            Class::Tertiary => self.traffic.tertiary,
            _ => self.traffic.minor,
        };
        self.weight
            * match space {
                Space::Apart | Space::Pushed => 1.0,
                Space::Lane(class) => 1.0 + traffic(class) * (1.0 - self.lane_relief),
                Space::Shared(class) => 1.0 + traffic(class),
            }
    }
}

/// How a way is travelled.
#[derive(Clone, Copy)]
struct Going {
    open: [bool; 2],
    speed: f64,
    /// The cost of a minute.
    weight: f64,
}

/// A walk to one of a list of points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Walk {
    pub to: usize,
    pub minutes: f64,
    pub km: f64,
}

/// A stretch between two junctions.
#[derive(Clone)]
pub(super) struct Link {
    pub km: f64,
    pub minutes: f64,
    /// What it costs beyond its time, in minutes.
    pub penalty: f64,
    /// Whether one may go forward and backward.
    pub open: [bool; 2],
    pub ways: Vec<i64>,
}

impl Link {
    /// The links that `steps` go along, as one.
    pub fn joined(steps: &[Step], links: &[Self]) -> Self {
        let open = steps[0].orient(links[steps[0].edge as usize].open);
        let mut joined = Self { km: 0.0, minutes: 0.0, penalty: 0.0, open, ways: Vec::new() };
        for link in steps.iter().map(|step| &links[step.edge as usize]) {
            joined.km += link.km;
            joined.minutes += link.minutes;
            joined.penalty += link.penalty;
            joined.ways.extend(&link.ways);
        }
        joined.ways.sort_unstable();
        joined.ways.dedup();
        joined
    }
}

/// The nearest place on a link.
#[derive(Clone, Copy)]
pub(super) struct Snap {
    pub link: u32,
    /// How far along the link, from 0 to 1.
    pub share: f64,
    /// From the point to the link.
    pub km: f64,
}

impl Snap {
    /// The share of the link between this place and the end from which `step` starts.
    fn share_from_start(self, step: Step) -> f64 {
        if step.backward { 1.0 - self.share } else { self.share }
    }
}

pub struct WalkNetwork {
    pub(super) config: WalkConfig,
    /// The id of each node and, at a barrier, the number of its side.
    pub(super) node_ids: Vec<(i64, u32)>,
    pub(super) ends: Vec<[u32; 2]>,
    pub(super) links: Vec<Link>,
    leaving: Groups<Step>,
    /// The straight pieces.
    index: Index,
    /// For each of them, its link and the shares of that link at which it starts and ends.
    stretches: Vec<(u32, [f64; 2])>,
}

impl WalkNetwork {
    /// Every walk is a straight line, lengthened by the detour factor.
    pub fn without_streets(config: &WalkConfig) -> Self {
        Self::new(&Streets::default(), config)
    }

    pub fn new(extract: &Streets, config: &WalkConfig) -> Self {
        let going = |way: &Way| Going { open: way.foot, speed: config.speed, weight: config.weight };
        Self::of(extract, config.clone(), going, |node| !node.passage.foot)
    }

    /// The same for cyclists, who meet the streets and cross by ferry as walkers do.
    pub(crate) fn for_bikes(extract: &Streets, walk: &WalkConfig, bike: &BikeConfig) -> Self {
        let going = |way: &Way| {
            let (open, space) = way.bike.map_or(([false; 2], Space::Apart), |way| (way.open, way.space));
            let speed = if space == Space::Pushed { walk.speed } else { bike.speed };
            Going { open, speed, weight: bike.weight_on(space) }
        };
        let config = WalkConfig { speed: bike.speed, weight: bike.weight, ..walk.clone() };
        Self::of(extract, config, going, |node| !node.passage.bike)
    }

    fn of(
        extract: &Streets,
        config: WalkConfig,
        going: impl Fn(&Way) -> Going,
        blocked: fn(&Node) -> bool,
    ) -> Self {
        let Pieces { origins, ends, mut of_way } =
            extract.pieces(|way| going(way).open != [false; 2], blocked);
        let point = |node: u32| extract.point(origins[node as usize].0);
        let afloat = |way: &Way| {
            let ashore = going(way);
            Going { speed: extract.ferry_speed(way, config.ferry_speed).unwrap_or(ashore.speed), ..ashore }
        };
        let goings: Vec<Going> = extract.ways.iter().map(afloat).collect();
        let pieces = of_way.iter().zip(&ends).map(|(&(index, _), &[from, to])| {
            let (Going { open, speed, weight }, km) = (goings[index], point(from).km_to(point(to)));
            let minutes = km / speed * 60.0;
            Link { km, minutes, penalty: minutes * (weight - 1.0), open, ways: vec![extract.ways[index].id] }
        });
        let (mut pieces, mut ends): (Vec<Link>, _) = (pieces.collect(), ends);

        let parts = graph::parts(origins.len(), &ends, |piece| pieces[piece].km);
        let enough = parts.iter().map(|part| part.0).fold(0.0, f64::max).min(SMALLEST_PART_KM);
        let kept: Vec<bool> = parts.iter().map(|part| part.0 >= enough).collect();
        graph::retain(&mut pieces, &kept);
        graph::retain(&mut ends, &kept);
        graph::retain(&mut of_way, &kept);

        let is_ferry = |step: Step| extract.ways[of_way[step.edge as usize].0].ferry.is_some();
        // Places on a link are found by shares of its length, so all of it must go at one pace.
        let pace = |step: Step| {
            let going = goings[of_way[step.edge as usize].0];
            (going.speed, going.weight)
        };
        let open = |step: Step| step.orient(pieces[step.edge as usize].open);
        let chains = graph::chains(origins.len(), &ends, |_, a, b| {
            open(a) == open(b) && is_ferry(a) == is_ferry(b) && pace(a) == pace(b)
        });
        let links: Vec<Link> = chains.iter().map(|chain| Link::joined(chain, &pieces)).collect();
        let (mut lines, mut stretches) = (Vec::new(), Vec::new());
        for ((link, chain), whole) in
            (0..).zip(&chains).zip(&links).filter(|((_, chain), _)| !is_ferry(chain[0]))
        {
            let mut done = 0.0;
            for step in chain {
                let [from, to] = step.orient(ends[step.edge as usize]).map(point);
                let start = done;
                done += pieces[step.edge as usize].km;
                lines.push([from, to]);
                stretches.push((link, [start, done].map(|km| km / whole.km.max(f64::MIN_POSITIVE))));
            }
        }
        let ends: Vec<_> = chains.iter().map(|chain| graph::chain_ends(chain, &ends)).collect();
        Self {
            config,
            node_ids: origins.iter().map(|&(node, side)| (extract.nodes[node as usize].id, side)).collect(),
            leaving: graph::steps_from(origins.len(), &ends),
            ends,
            links,
            index: Index::of_lines(lines),
            stretches,
        }
    }

    /// The distance to the nearest walkable street, if there is one.
    pub fn km_to_street(&self, point: Point) -> Option<f64> {
        self.index.nearest(point).map(|foot| foot.km)
    }

    /// Minutes and km along the straight line, lengthened by the detour factor.
    pub fn straight(&self, from: Point, to: Point) -> (f64, f64) {
        let km = from.km_to(to) * self.config.detour;
        (self.minutes(km), km)
    }

    /// For each point of `from`, the points of `to` within `max_minutes`, nearest first. Walks follow the streets
    /// where both points are near one, and a straight line otherwise.
    pub fn walks(&self, from: &[Point], to: &[Point], max_minutes: f64) -> Vec<Vec<Walk>> {
        if from.len() <= to.len() {
            return self.spread(from, to, max_minutes, false);
        }
        // Fewer searches are needed from the other end.
        let mut walks = vec![Vec::new(); from.len()];
        for (end, found) in self.spread(to, from, max_minutes, true).into_iter().enumerate() {
            found.into_iter().for_each(|walk| walks[walk.to].push(Walk { to: end, ..walk }));
        }
        walks.par_iter_mut().for_each(|walks| walks.sort_by(|a, b| a.minutes.total_cmp(&b.minutes)));
        walks
    }

    /// As [`Self::walks`]; if `inward`, the walks lead from the points found to the point searched from.
    fn spread(&self, from: &[Point], to: &[Point], max_minutes: f64, inward: bool) -> Vec<Vec<Walk>> {
        let snaps: Vec<Option<Snap>> = to.par_iter().map(|&point| self.snap(point)).collect();
        let on_link =
            snaps.iter().enumerate().filter_map(|(to, snap)| snap.map(|snap| (snap.link, (to, snap))));
        let on_link = Groups::new(self.links.len(), on_link);
        let index = Index::of_points(to.iter().copied());
        let radius = max_minutes / 60.0 * self.config.speed / self.config.detour;
        let all_covered = snaps.iter().all(Option::is_some);
        let workspace = || (Search::new(self.node_ids.len()), vec![0.0; self.node_ids.len()]);
        let walks_from = |(search, km): &mut (Search, Vec<f64>), &point: &Point| {
            let start = self.snap(point);
            let mut walks = start.map_or_else(Vec::new, |start| {
                self.along_streets(start, &on_link, max_minutes, inward, search, km)
            });
            for near in index.within(point, if start.is_some() && all_covered { ADJACENT_KM } else { radius })
            {
                if start.is_none() || snaps[near].is_none() || point.km_to(to[near]) <= ADJACENT_KM {
                    let (minutes, km) = self.straight(point, to[near]);
                    walks.push(Walk { to: near, minutes, km });
                }
            }
            walks.retain(|walk| walk.minutes <= max_minutes);
            walks.sort_unstable_by(|a, b| a.to.cmp(&b.to).then(a.minutes.total_cmp(&b.minutes)));
            walks.dedup_by_key(|walk| walk.to);
            walks.sort_by(|a, b| a.minutes.total_cmp(&b.minutes));
            walks
        };
        // Few large jobs, as each sets up a workspace the size of the network.
        let least = from.len().div_ceil(8 * rayon::current_num_threads()).max(1);
        from.par_iter().with_min_len(least).map_init(workspace, walks_from).collect()
    }

    /// Walks to the places on the links within reach; a place may be listed more than once.
    fn along_streets(
        &self,
        start: Snap,
        on_link: &Groups<(usize, Snap)>,
        max_minutes: f64,
        inward: bool,
        search: &mut Search,
        km_to: &mut [f64],
    ) -> Vec<Walk> {
        let mut walks = Vec::new();
        // Goes along a link from the share `done` of it, to its places and to its end.
        let mut follow =
            |search: &mut Search, km_to: &mut [f64], step: Step, done: f64, minutes: f64, km: f64| {
                let link = &self.links[step.edge as usize];
                if !link.open[usize::from(step.backward != inward)] {
                    return;
                }
                for &(to, snap) in on_link.of(step.edge) {
                    let share = snap.share_from_start(step) - done;
                    if share >= 0.0 {
                        let minutes = minutes + share * link.minutes + self.minutes(snap.km);
                        if minutes <= max_minutes {
                            walks.push(Walk { to, minutes, km: km + share * link.km + snap.km });
                        }
                    }
                }
                let [_, end] = step.orient(self.ends[step.edge as usize]);
                let arrival = minutes + (1.0 - done) * link.minutes;
                if arrival <= max_minutes && search.offer(end, arrival) {
                    km_to[end as usize] = km + (1.0 - done) * link.km;
                }
            };
        search.reset();
        for step in [false, true].map(|backward| Step { edge: start.link, backward }) {
            follow(search, km_to, step, start.share_from_start(step), self.minutes(start.km), start.km);
        }
        while let Some((node, minutes)) = search.settle() {
            let km = km_to[node as usize];
            self.leaving.of(node).iter().for_each(|&step| follow(search, km_to, step, 0.0, minutes, km));
        }
        walks
    }

    pub(super) fn minutes(&self, km: f64) -> f64 {
        km / self.config.speed * 60.0
    }

    pub(super) fn nearest(&self, point: Point, max_km: f64) -> Option<Snap> {
        let foot = self.index.cheapest(point, max_km, |foot| foot.km)?;
        let (link, [start, end]) = self.stretches[foot.item];
        Some(Snap { link, share: (start + foot.share * (end - start)).clamp(0.0, 1.0), km: foot.km })
    }

    /// `None` where the extract does not cover the point.
    fn snap(&self, point: Point) -> Option<Snap> {
        self.nearest(point, self.config.snap_km)
    }
}
