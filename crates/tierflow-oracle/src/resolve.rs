//! Makes the [`Network`] of a model.

use rustc_hash::FxHashMap;
use tierflow_model::earth::in_space;
use tierflow_model::{
    ChoiceLevel, Constraint, Cost, Demand, DestinationLevel, Edge, EdgeKind, Error, GraphLevel, Level, Model,
    OptionZone, Result, VehicleClass,
};

use crate::network::{Network, priced_edge};
use crate::tier::{Choice, Destinations, Graph, Job, Link, Price, Stream, Tier, ZoneCosts};

/// Ids, numbered by their first mention.
#[derive(Default)]
struct Numbering<'m> {
    ids: Vec<&'m str>,
    numbers: FxHashMap<&'m str, u32>,
}

impl<'m> Numbering<'m> {
    fn number(&mut self, id: &'m str) -> u32 {
        *self.numbers.entry(id).or_insert_with(|| {
            self.ids.push(id);
            self.ids.len() as u32 - 1
        })
    }
}

/// (origin, destination, trips).
type Pairs = Vec<(u32, u32, f64)>;

struct Resolver<'m> {
    network: Network<'m>,
    /// The zones of the trip table.
    zones: Numbering<'m>,
    /// The pairs of nested edges: per job, its tier, its nodes and its pairs.
    nested: Vec<(usize, Numbering<'m>, Pairs)>,
    /// The tiers made for return trips: (level or class, share returning, tier).
    variants: Vec<(usize, f64, usize)>,
}

impl<'m> Network<'m> {
    /// Resolves a model's names.
    pub fn new(model: &'m Model) -> Result<Self> {
        let (tiers, base, order, links, jobs, modes) = Default::default();
        let network = Self { model, tiers, base, order, links, jobs, modes };
        let mut resolver =
            Resolver { network, zones: Numbering::default(), nested: Vec::new(), variants: Vec::new() };
        resolver.number_zones();
        resolver.add_named_tiers()?;
        resolver.add_jobs();
        Ok(resolver.network)
    }
}

fn purposes(model: &Model) -> impl Iterator<Item = (usize, &DestinationLevel)> {
    model.levels().iter().enumerate().filter_map(|(at, level)| Some((at, level.as_destination()?)))
}

impl<'m> Resolver<'m> {
    /// The tier of a level or class.
    fn tier(&self, name: &str) -> usize {
        self.network.model.find_level_or_class(name).expect("validation resolves every level's name")
    }

    fn number_zones(&mut self) {
        let model = self.network.model;
        let chosen = purposes(model).flat_map(|(_, level)| level.zones()).map(|zone| zone.id());
        let fixed = model.matrices().iter().map(|matrix| matrix.demand());
        let fixed = std::iter::once(model.demand()).chain(fixed).flat_map(Demand::zones).map(String::as_str);
        chosen.chain(fixed).for_each(|id| _ = self.zones.number(id));
    }

    fn add_named_tiers(&mut self) -> Result<()> {
        let model = self.network.model;
        let own: Vec<_> = (0..model.levels().len()).map(|at| self.own_prices(at)).collect();
        for (at, level) in model.levels().iter().enumerate() {
            let tier = match level {
                Level::Graph(level) => Tier::Graph(self.graph(at, level, &own)?),
                Level::Choice(level) => Tier::Choice(self.choice(level)),
                Level::Destination(level) => Tier::Destinations(self.destinations(at, level)),
                _ => return Err(Error::new("this kind of level needs a newer oracle")),
            };
            self.network.tiers.push(tier);
        }
        for class in model.classes() {
            let tier = Tier::Graph(self.class(class, &own)?);
            self.network.tiers.push(tier);
        }
        self.network.base = (0..self.network.tiers.len()).collect();
        self.network.order = self.network.base.clone();
        Ok(())
    }

    /// Per edge of a level, (constant cost, varying cost) of its own link. Registers the links.
    fn own_prices(&mut self, tier: usize) -> Vec<(f64, Price)> {
        let Network { model, links, .. } = &mut self.network;
        let edges = model.levels()[tier].as_graph().map_or(&[][..], GraphLevel::edges);
        let price = |(item, edge): (usize, &Edge)| {
            if edge.is_closed() || edge.limit() == Some(0.0) {
                (f64::INFINITY, Price::Constant)
            } else if edge.cost().is_constant() && edge.limit().is_none() {
                (edge.cost().cost(0.0), Price::Constant)
            } else {
                links.push(Link { cost: edge.cost().clone(), limit: edge.limit(), tier, item });
                (0.0, Price::Link(links.len() as u32 - 1))
            }
        };
        edges.iter().enumerate().map(price).collect()
    }

    /// Registers a nested edge's pair. Its job is counted among the nested ones until [`Resolver::add_jobs`].
    fn nest(&mut self, tier: usize, ends: [&'m str; 2]) -> Price {
        let job = self.nested.iter().position(|job| job.0 == tier).unwrap_or_else(|| {
            self.nested.push((tier, Numbering::default(), Vec::new()));
            self.nested.len() - 1
        });
        let (_, nodes, pairs) = &mut self.nested[job];
        let [origin, destination] = ends.map(|id| nodes.number(id));
        pairs.push((origin, destination, 0.0));
        Price::Nested(job as u32, pairs.len() as u32 - 1)
    }

    /// A level's graph before any toll.
    fn untolled(&mut self, at: usize, level: &'m GraphLevel, own: &[Vec<(f64, Price)>]) -> Graph<'m> {
        let (mut fixed, mut price) = (Vec::new(), Vec::new());
        for (i, edge) in level.edges().iter().enumerate() {
            let (constant, varying) = match edge.kind() {
                _ if edge.is_closed() => (f64::INFINITY, Price::Constant),
                EdgeKind::Nested { level, origin, destination, .. } => {
                    (0.0, self.nest(self.tier(level), [origin, destination]))
                }
                _ => {
                    let (tier, edge) = priced_edge(self.network.model, at, level, i);
                    own[tier][edge]
                }
            };
            fixed.push(edge.fixed() + constant);
            price.push(varying);
        }
        Graph {
            nests: price.iter().any(|price| matches!(price, Price::Nested(..))),
            name: level.name(),
            level,
            gamma: level.gamma(),
            routes: level.routes(),
            fixed,
            toll: Vec::new(),
            price,
            unit: 1.0,
            mirrored: false,
        }
    }

    fn graph(&mut self, at: usize, level: &'m GraphLevel, own: &[Vec<(f64, Price)>]) -> Result<Graph<'m>> {
        let mut graph = self.untolled(at, level, own);
        charge(&mut graph, level.toll(), level.value_of_time())?;
        Ok(graph)
    }

    fn class(&mut self, class: &'m VehicleClass, own: &[Vec<(f64, Price)>]) -> Result<Graph<'m>> {
        let at = self.tier(class.level());
        let level = self.network.model.levels()[at].as_graph().expect("validated as a graph");
        let (gamma, unit) = (class.gamma().unwrap_or(level.gamma()), class.pce() * level.occupancy());
        let mut graph = Graph { name: class.name(), gamma, unit, ..self.untolled(at, level, own) };
        charge(&mut graph, class.toll().or(level.toll()), class.value_of_time())?;
        for (fixed, edge) in graph.fixed.iter_mut().zip(level.edges()) {
            if class.banned().is_some() && class.surcharge(edge)?.is_none() {
                *fixed = f64::INFINITY;
            }
        }
        Ok(graph)
    }

    fn choice(&self, level: &ChoiceLevel) -> Choice {
        let per_zone = |zones: &[OptionZone], absent: f64, value: &dyn Fn(&OptionZone) -> f64| {
            let mut list = Vec::new();
            for zone in zones.iter().filter(|zone| value(zone) != absent) {
                if let Some(&number) = self.zones.numbers.get(zone.id()) {
                    list.resize(self.zones.ids.len(), absent);
                    list[number as usize] = value(zone);
                }
            }
            list
        };
        let zones = level.options().iter().map(|option| ZoneCosts {
            charge: per_zone(option.zones(), 0.0, &|zone| zone.charge() / level.value_of_time()),
            within: per_zone(option.zones(), f64::INFINITY, &|zone| zone.within().unwrap_or(f64::INFINITY)),
        });
        let options = level.options().iter().map(|option| (self.tier(option.level()), option.fixed()));
        Choice { gamma: level.gamma(), options: options.collect(), zones: zones.collect(), returning: None }
    }

    fn destinations(&mut self, tier: usize, level: &'m DestinationLevel) -> Destinations {
        let (zones, count) = (level.zones(), self.zones.ids.len());
        let produced: f64 = zones.iter().map(|zone| zone.productions()).sum();
        let attracted: f64 = zones.iter().map(|zone| zone.attractions()).sum();
        let mut own = Destinations {
            gamma: level.gamma(),
            tier: self.tier(level.level()),
            zones: zones.iter().map(|zone| self.zones.number(zone.id())).collect(),
            productions: vec![0.0; count],
            fixed: vec![f64::INFINITY; count],
            places: Vec::new(),
            decay: level.gamma() * level.distance_power(),
            link: vec![None; count],
            stay_home: level.stay_home().unwrap_or(f64::INFINITY),
            intrazonal: level.intrazonal(),
        };
        if let Ok(positions) = self.network.model.zone_positions(level) {
            own.places = vec![[0.0; 3]; count];
            own.zones.iter().zip(positions).for_each(|(&zone, at)| own.places[zone as usize] = in_space(at));
        }
        let links = &mut self.network.links;
        for (item, zone) in own.zones.iter().map(|&item| item as usize).zip(zones) {
            let share = zone.attractions() / attracted;
            own.productions[item] = zone.productions();
            if share > 0.0 {
                own.fixed[item] = -level.gamma() * share.ln();
            }
            if share * produced > 0.0 && level.constraint() == Constraint::Doubly {
                own.link[item] = Some(links.len() as u32);
                links.push(Link { cost: Cost::default(), limit: Some(share * produced), tier, item });
            }
        }
        own
    }

    /// The tier that trips take in place of `tier` if this share of them is on the way home.
    fn variant(&mut self, tier: usize, returning: f64) -> usize {
        if returning == 0.0 {
            return tier;
        } else if let Some(known) = self.variants.iter().find(|made| (made.0, made.1) == (tier, returning)) {
            return known.2;
        }
        let mut made = self.network.tiers[tier].clone();
        match &mut made {
            Tier::Choice(choice) => {
                choice.options.iter_mut().for_each(|o| o.0 = self.variant(o.0, returning))
            }
            Tier::Graph(graph) if returning == 1.0 => graph.mirrored = true,
            _ => {
                let (options, zones) = (vec![(tier, 0.0), (self.variant(tier, 1.0), 0.0)], Vec::new());
                made =
                    Tier::Choice(Choice { gamma: f64::INFINITY, options, zones, returning: Some(returning) });
            }
        }
        let Network { tiers, base, order, .. } = &mut self.network;
        let (number, is_both) = (tiers.len(), made.as_graph().is_none() && made.as_options().is_none());
        // A copy or mirror comes right after its level, and two directions right before it.
        let place = order.iter().position(|&at| at == tier).expect("every tier is in the order");
        order.insert(place + usize::from(!is_both), number);
        base.push(if is_both { number } else { tier });
        tiers.push(made);
        self.variants.push((tier, returning, number));
        number
    }

    /// The numbers of the modes of trips that enter the level or class `entry`. A graph goes by the name of the
    /// first option that leads to it, so that a gate's traffic counts as `car`.
    fn modes(&mut self, entry: usize, entries: &[usize]) -> Vec<usize> {
        let Network { model, tiers, .. } = &self.network;
        let options = |at: usize| model.levels().get(at).and_then(Level::as_choice).map(ChoiceLevel::options);
        let names: Vec<&str> = match (options(entry), tiers[entry].as_graph()) {
            (Some(options), _) => options.iter().map(|option| option.name()).collect(),
            (None, graph) => {
                let level = |at: usize| tiers[at].as_graph().map(|graph| graph.level.name());
                let mut offered = entries.iter().filter_map(|&at| options(at)).flatten();
                let option = offered.find(|option| level(self.tier(option.level())) == level(entry));
                option.map(|option| option.name()).or(graph.map(|graph| graph.name)).into_iter().collect()
            }
        };
        let modes = &mut self.network.modes;
        let number = |name| {
            modes.iter().position(|&known| known == name).unwrap_or_else(|| {
                modes.push(name);
                modes.len() - 1
            })
        };
        names.into_iter().map(number).collect()
    }

    /// Whether a purpose gains by sharing a job's sweeps, and can: most of the homes of each are the other's too.
    fn fits(&self, job: &Job, stream: &Stream) -> bool {
        let network = &self.network;
        let level = |stream: &Stream| network.tiers[stream.purpose?].as_destinations();
        let (Some(first), Some(own)) = (level(&job.streams[0]), level(stream)) else { return false };
        let homes = |level: &Destinations| level.productions.iter().filter(|&&trips| trips > 0.0).count();
        let shared = first.productions.iter().zip(&own.productions).filter(|(a, b)| a.min(**b) > 0.0).count();
        // The choice that a stream enters must hold that stream's pairs only as they enter.
        let passes = |upper: &Stream, lower: &Stream| {
            upper.entry != lower.entry
                && network.tiers[lower.entry].as_options().is_some()
                && network.tiers_from([upper.entry]).contains(&lower.entry)
        };
        first.intrazonal == own.intrazonal
            && 2 * shared > homes(first).max(homes(own))
            && !job.streams.iter().any(|other| passes(other, stream) || passes(stream, other))
    }

    /// The job of one stream. `zones` numbers those of its demand.
    fn job(stream: Stream<'m>, demand: Option<&'m Demand>, zones: &mut Numbering<'m>, unit: f64) -> Job<'m> {
        let numbers: Vec<u32> = demand.iter().flat_map(|d| d.zones()).map(|id| zones.number(id)).collect();
        let rows = demand.into_iter().flat_map(Demand::pairs).filter(|row| row.2 > 0.0);
        let pairs = rows.map(|(o, d, trips)| (numbers[o], numbers[d], trips * unit)).collect();
        let tier = stream.purpose.unwrap_or(stream.entry);
        Job { tier, streams: vec![stream], nested: false, zones: zones.ids.clone(), pairs, demand, unit }
    }

    fn add_jobs(&mut self) {
        let model = self.network.model;
        let one_way = |name, entry| Stream { name, purpose: None, entry, returning: 0.0, modes: Vec::new() };
        let mut tabled: Vec<(Stream, Option<&Demand>)> = Vec::new();
        for (at, level) in purposes(model) {
            let stream = one_way(level.name(), self.tier(level.level()));
            tabled.push((Stream { purpose: Some(at), returning: level.returning(), ..stream }, None));
        }
        if tabled.is_empty() {
            tabled.push((one_way(model.levels()[0].name(), 0), Some(model.demand())));
        }
        let matrices = model.matrices().iter();
        tabled.extend(matrices.map(|m| (one_way(m.name(), self.tier(m.level())), Some(m.demand()))));
        let entries: Vec<usize> = tabled.iter().map(|(stream, _)| stream.entry).collect();
        for (mut stream, demand) in tabled {
            stream.modes = self.modes(stream.entry, &entries);
            stream.entry = self.variant(stream.entry, stream.returning);
            if let Some(Tier::Destinations(level)) = stream.purpose.map(|at| &mut self.network.tiers[at]) {
                level.tier = stream.entry;
            }
            match self.network.jobs.iter().position(|job| self.fits(job, &stream)) {
                Some(job) => self.network.jobs[job].streams.push(stream),
                None => self.network.jobs.push(Self::job(stream, demand, &mut self.zones, 1.0)),
            }
        }
        let Network { tiers, jobs, .. } = &mut self.network;
        for (at, class) in (model.levels().len()..).zip(model.classes()) {
            let (stream, zones) = (one_way(class.name(), at), &mut Numbering::default());
            jobs.push(Self::job(stream, Some(class.demand()), zones, tiers[at].unit()));
        }
        for tier in tiers {
            let Tier::Graph(graph @ Graph { nests: true, .. }) = tier else { continue };
            for price in &mut graph.price {
                if let Price::Nested(job, _) = price {
                    *job += jobs.len() as u32;
                }
            }
        }
        for (tier, mut nodes, pairs) in std::mem::take(&mut self.nested) {
            let stream = one_way(model.levels()[tier].name(), tier);
            jobs.push(Job { nested: true, pairs, ..Self::job(stream, None, &mut nodes, 1.0) });
        }
    }
}

/// Adds to each edge the minutes that the money in its `column` is worth.
fn charge(graph: &mut Graph, column: Option<&str>, value_of_time: f64) -> Result<()> {
    let Some(column) = column else { return Ok(()) };
    let minutes = graph.level.edges().iter().map(|edge| Ok(edge.money(column)? / value_of_time));
    graph.toll = minutes.collect::<Result<_>>()?;
    graph.fixed.iter_mut().zip(&graph.toll).for_each(|(fixed, toll)| *fixed += toll);
    Ok(())
}
