//! One table of a plan as levers on a model.

use tierflow_model::scenario::internal::{
    Catalogue, Chosen, Key, Line, Place, Selector, Values, among, counted, edge_at, lines, link_of, unknown,
};
use tierflow_model::{Edge, Error, Level, Result};

use super::lever::{Effect, Kind, Lever, Outlay, Target};
use super::plan::Measure;

/// Without other bounds, a line may run from half to twice as often.
const HEADWAY_FACTORS: (f64, f64) = (0.5, 2.0);
/// No bound or cost is larger; a model refuses such numbers too.
const LARGEST: f64 = 1e12;
/// The kinds of edge that one can drive or ride along.
const PLACES: [&str; 2] = ["street", "ride"];

/// A table, and where it applies.
pub(super) struct Reading<'a> {
    pub kind: Kind,
    pub measure: &'a Measure,
    pub levels: &'a [Level],
    pub catalogue: &'a Catalogue,
}

impl Reading<'_> {
    /// At least one lever.
    pub fn levers(&self) -> Result<Vec<Lever>> {
        self.check()?;
        let levers = match (self.kind, &self.measure.option) {
            (_, Some(option)) => vec![self.option(option)?],
            (Kind::Toll, None) => self.tolls()?,
            (Kind::Fare, None) => self.fares()?,
            (Kind::Capacity, None) => self.capacities()?,
            (Kind::Headway, None) => self.headways()?,
        };
        if levers.is_empty() {
            let lacks = match self.kind {
                Kind::Toll if self.measure.per_km => "is open and has a `length`",
                Kind::Toll => "is an open link; give `kind` or `id` for turns and the like",
                Kind::Fare => "is open, and boards a `line`",
                Kind::Capacity if self.measure.per_km => {
                    "is open, and has a capacity or a limit, and a `length`"
                }
                Kind::Capacity => "is open, and has a capacity or a limit to add to",
                Kind::Headway => "belongs to a line with a headway, as levels imported from GTFS have",
            };
            return Err(Error::new(format!("[[{}]] selects nothing", self.kind.name()))
                .advice(format!("none of the chosen edges {lacks}")));
        }
        Ok(levers)
    }

    /// Refuses keys that mean nothing here, and numbers out of range.
    fn check(&self) -> Result<()> {
        let Measure { min, max, min_factor, max_factor, cost, price, cost_power, .. } = *self.measure;
        let (selector, kind) = (self.measure.selector(), self.kind);
        let (is_charge, by_line) =
            (matches!(kind, Kind::Toll | Kind::Fare), matches!(kind, Kind::Fare | Kind::Headway));
        let is_option = self.measure.option.is_some();
        let is_out = |key: Key| is_option || (by_line && key != Key::Line);
        let misplaced = [
            ("option", is_option && !is_charge),
            ("per_km", self.measure.per_km && (by_line || is_option)),
            ("cordon", selector.cordon.is_some() && is_out(Key::Id)),
            ("within", selector.within.is_some() && is_out(Key::Id)),
            ("min_factor", min_factor.is_some() && kind != Kind::Headway),
            ("max_factor", max_factor.is_some() && kind != Kind::Headway),
            ("cost", cost.is_some() && is_charge),
            ("price", price.is_some() && is_charge),
            ("cost_power", cost_power.is_some() && kind != Kind::Capacity),
        ];
        let keys = selector.keys.iter().map(|&(key, _)| (key.name(), is_out(key)));
        if let Some((key, _)) = misplaced.into_iter().chain(keys).find(|key| key.1) {
            let beside = if is_option && is_charge { " beside `option`" } else { "" };
            return Err(
                Error::new(format!("[[{}]] takes no `{key}`{beside}", kind.name())).advice("remove it")
            );
        }
        let least = match kind {
            Kind::Toll | Kind::Fare => -LARGEST,
            Kind::Capacity => 0.0,
            Kind::Headway => 0.01,
        };
        let numbers = [
            ("min", min, least),
            ("max", max.filter(|&max| max != f64::INFINITY || kind == Kind::Headway), least),
            ("min_factor", min_factor, 0.01),
            ("max_factor", max_factor, 0.01),
            ("cost", cost, 0.0),
            ("price", price, 0.0),
            ("cost_power", cost_power, 1.0),
            ("at_most", self.measure.at_most.map(f64::from), 1.0),
        ];
        for (key, value, least) in numbers {
            if let Some(value) = value.filter(|value| !(least..=LARGEST).contains(value)) {
                return Err(Error::new(format!("`{key}` is {value}"))
                    .advice(format!("give a number from {least} to {LARGEST:e}")));
            }
        }
        let (low, high) = self.bounds();
        if low > high {
            return Err(Error::new(format!(
                "the bounds cannot be met: `min` is {low}, above the `max` of {high}"
            )));
        }
        Ok(())
    }

    fn bounds(&self) -> (f64, f64) {
        (self.measure.min.unwrap_or(0.0), self.measure.max.unwrap_or(f64::INFINITY))
    }

    fn lever(&self, target: Target, effect: Effect, size: f64) -> Lever {
        let Measure { cost, price, cost_power, per_km, .. } = *self.measure;
        let [cost, price] = [cost, price]
            .map(|each| Outlay { factor: size * each.unwrap_or(0.0), power: cost_power.unwrap_or(1.0) });
        Lever { kind: self.kind, target, effect, per_km, bounds: self.bounds(), cost, price }
    }

    /// The head of the scenario's table that changes what `selector` chooses.
    fn table(&self, selector: &Selector) -> String {
        let (table, key) = match self.kind {
            Kind::Headway => ("headway", "factor"),
            Kind::Capacity => ("change", "capacity_added"),
            _ => ("change", if self.measure.per_km { "toll_per_km" } else { "toll" }),
        };
        format!("[[{table}]]\n{}{key} =", selector.toml())
    }

    /// The chosen edges as one target, or each as its own.
    fn targets(&self, chosen: Chosen) -> Vec<(Target, Chosen)> {
        let selector = self.measure.selector();
        if let Some(&(level, _)) = chosen.first().filter(|_| self.measure.same) {
            let name = format!("{} {}", counted(chosen.len(), "edge"), selector.words()).trim_end().into();
            let level = self.levels[level].name().into();
            return vec![(Target { level, id: String::new(), name, table: self.table(&selector) }, chosen)];
        }
        let target = |place: Place| {
            let (edge, level) = (edge_at(self.levels, place), self.levels[place.0].name());
            let ends = [("from_node", edge.from()), ("to_node", edge.to())]
                .map(|(key, node)| edge.attribute(key).unwrap_or(node));
            let [id, from, to] = [edge.id(), ends[0], ends[1]].map(|value| Values(vec![value.into()]));
            // An id that is also a road's would choose both directions.
            let count = if self.catalogue.halves(place.0, edge.id()).is_empty() { 1 } else { 3 };
            let keys = [(Key::Id, &id), (Key::From, &from), (Key::To, &to)][..count].to_vec();
            let table = self.table(&Selector { level: Some(level), keys, ..Selector::default() });
            let name =
                ["name", "line_name"].iter().find_map(|key| edge.attribute(key)).unwrap_or_default().into();
            (Target { level: level.into(), id: edge.id().into(), name, table }, Chosen::from([place]))
        };
        chosen.into_iter().map(target).collect()
    }

    fn tolls(&self) -> Result<Vec<Lever>> {
        let (selector, &Measure { same, per_km, .. }) = (self.measure.selector(), self.measure);
        let chosen = selector.select(self.levels, self.catalogue)?;
        let mut payers = if per_km { chosen } else { selector.payers(self.levels, &chosen) };
        if !same {
            // Turns and walks to a stop are no places for a toll, unless they congest or are asked for.
            let is_named = [Key::Id, Key::Kind, Key::Line, Key::Stop].iter().any(|&key| selector.has(key))
                || selector.cordon.is_some();
            let is_place = |edge: &Edge| {
                let congests = !edge.cost().is_constant() || edge.limit().is_some();
                is_named || congests || edge.attribute("kind").is_none_or(|kind| PLACES.contains(&kind))
            };
            let places = among(self.levels, &payers, is_place);
            let follows = |place: Place| {
                link_of(self.levels, place).is_some_and(|link| link != place && places.contains(&link))
            };
            payers = places.iter().copied().filter(|&place| !follows(place)).collect();
        }
        let open = among(self.levels, &payers, |edge| !edge.is_closed());
        Ok(self.targets(open).into_iter().filter_map(|(target, edges)| self.charge(target, &edges)).collect())
    }

    /// A toll on edges and on all that share their links, if any can take it.
    fn charge(&self, target: Target, edges: &Chosen) -> Option<Lever> {
        let factor = |place: Place| {
            if self.measure.per_km { edge_at(self.levels, place).number("length") } else { Some(1.0) }
        };
        let payers: Vec<_> = self
            .catalogue
            .with_sharers(edges)
            .into_iter()
            .filter_map(|place| Some((place, factor(place)?)))
            .collect();
        (!payers.is_empty()).then(|| self.lever(target, Effect::Toll(payers), 0.0))
    }

    fn option(&self, name: &str) -> Result<Lever> {
        let within = self.measure.selector().level;
        let levels = self
            .levels
            .iter()
            .enumerate()
            .filter(|(_, level)| within.is_none_or(|name| name == level.name()));
        let options = levels
            .filter_map(|(number, level)| Some((number, level.as_choice()?.options())))
            .flat_map(|(level, options)| {
                options.iter().enumerate().map(move |(at, option)| ((level, at), option.name()))
            });
        let payers: Vec<_> =
            options.clone().filter(|option| option.1 == name).map(|option| (option.0, 1.0)).collect();
        let &((level, _), _) = payers
            .first()
            .ok_or_else(|| unknown("there is no option", name, options.map(|option| option.1)))?;
        let keys = Selector { level: within, ..Selector::default() }.toml();
        let table = format!("[[option]]\n{keys}name = {}\ntoll =", toml::Value::from(name));
        let target = Target {
            level: self.levels[level].name().into(),
            id: name.into(),
            name: format!("Trips by {name}"),
            table,
        };
        Ok(self.lever(target, Effect::Toll(payers), 0.0))
    }

    fn capacities(&self) -> Result<Vec<Lever>> {
        let selector = self.measure.selector();
        let links = selector.links(self.levels, &selector.select(self.levels, self.catalogue)?);
        let links = among(self.levels, &links, |edge| {
            !edge.is_closed() && edge.capacity().or(edge.limit()).is_some()
        });
        let lever = |(target, links): (Target, Chosen)| {
            let km = || {
                links
                    .iter()
                    .filter_map(|&link| edge_at(self.levels, link).number("length"))
                    .reduce(|a, b| a + b)
            };
            let size = if self.measure.per_km { km()? } else { 1.0 };
            Some(self.lever(target, Effect::Capacity(links), size))
        };
        Ok(self.targets(links).into_iter().filter_map(lever).collect())
    }

    /// The open edges of the chosen lines, or of all, as one target or one for each line.
    fn lines(&self) -> Result<Vec<(Target, Chosen)>> {
        let selector = self.measure.selector();
        let chosen = match selector.level.is_some() || selector.has(Key::Line) {
            true => selector.select(self.levels, self.catalogue)?,
            false => self.catalogue.line_edges().collect(),
        };
        let has_headway = |edge: &Edge| self.kind == Kind::Fare || edge.attribute("headway").is_some();
        let boards = |edge: &Edge| edge.attribute("kind").is_none_or(|kind| kind == "board");
        let mut groups = std::collections::BTreeMap::<_, Chosen>::new();
        for place in
            among(self.levels, &chosen, |edge| !edge.is_closed() && boards(edge) && has_headway(edge))
        {
            if let Some(line) = edge_at(self.levels, place).attribute("line") {
                groups.entry((!self.measure.same).then_some((place.0, line))).or_default().insert(place);
            }
        }
        let target = |(own, edges): (Option<(usize, &str)>, Chosen)| {
            let all = || edges.iter().map(|&place| edge_at(self.levels, place));
            let ids: std::collections::BTreeSet<&str> =
                all().filter_map(|edge| edge.attribute("line")).collect();
            let name = match own {
                Some(_) => all().find_map(|edge| edge.attribute("line_name")).unwrap_or_default().into(),
                None => counted(ids.len(), "line"),
            };
            let level = self.levels[edges.first()?.0].name();
            let keys = [(Key::Line, &Values(ids.into_iter().map(Into::into).collect()))];
            let table = self.table(&Selector {
                level: own.map(|_| level).or(selector.level),
                keys: keys.to_vec(),
                ..Selector::default()
            });
            Some((Target { level: level.into(), id: own.map_or("", |own| own.1).into(), name, table }, edges))
        };
        Ok(groups.into_iter().filter_map(target).collect())
    }

    fn fares(&self) -> Result<Vec<Lever>> {
        Ok(self.lines()?.into_iter().filter_map(|(target, edges)| self.charge(target, &edges)).collect())
    }

    fn headways(&self) -> Result<Vec<Lever>> {
        let all = lines(self.levels, self.catalogue);
        let mut levers = Vec::new();
        for (target, boards) in self.lines()? {
            let own: Vec<Line> =
                all.iter().filter(|line| !line.edges.is_disjoint(&boards)).cloned().collect();
            if !own.is_empty() {
                let (shortest, longest) = self.factors(&own)?;
                let vehicles = own.iter().map(|line| line.vehicles).sum();
                let lever = self.lever(target, Effect::Frequency(own), vehicles);
                levers.push(Lever { bounds: (longest.recip() - 1.0, shortest.recip() - 1.0), ..lever });
            }
        }
        Ok(levers)
    }

    /// The least and the largest factor on the headways of lines that change together.
    fn factors(&self, lines: &[Line]) -> Result<(f64, f64)> {
        let Measure { min, max, min_factor, max_factor, .. } = *self.measure;
        let factors =
            |minutes: Option<f64>| lines.iter().filter_map(move |line| Some(minutes? / line.headway));
        let (low, high) = (
            factors(min).chain(min_factor).reduce(f64::max),
            factors(max).chain(max_factor).reduce(f64::min),
        );
        let shortest = low.unwrap_or(HEADWAY_FACTORS.0.min(high.unwrap_or(1.0)));
        let longest = high.unwrap_or(HEADWAY_FACTORS.1.max(shortest));
        if shortest > longest {
            let cause = format!(
                "the bounds cannot be met: line `{}` runs every {:.1} minutes, and would need at least {shortest:.3} and at most {longest:.3} times that",
                lines[0].id, lines[0].headway
            );
            return Err(Error::new(cause).advice("widen the bounds, or leave the line out"));
        }
        Ok((shortest, longest))
    }
}
