//! Corrections to the times and capacities of roads.

use tierflow_model::{GraphLevel, Model};

use super::group::{Family, Group, Named};
use super::roads::{class, pieces, spot};
use crate::calibrate::dials::{Dial, Dials};
use crate::streets::{Plane, is_road, kind, length};

/// The lattices' spacings in metres: of an area, of a long stretch of one road, and of a few blocks of it.
const AREA: f64 = 4000.0;
const STRETCH: f64 = 4000.0;
const BLOCKS: f64 = 700.0;

struct Groups {
    classes: Group,
    builds: Group,
    areas: Group,
    stretches: Group,
    blocks: Group,
    connectors: Group,
    class_capacities: Group,
    capacities: Group,
}

pub(super) fn build(model: &Model, dials: &mut Dials, named: &mut Vec<Named>) -> [Group; 8] {
    let new = |name, usual| Group::new(name, Family::Network, usual);
    let mut groups = Groups {
        classes: new("times by class of road", 0.15),
        builds: new("times by capacity and speed", 0.07),
        areas: new("times by area", 0.07),
        stretches: new("times along a road", 0.1),
        blocks: new("times of a few blocks", 0.1),
        connectors: new("times of connectors", 0.3),
        class_capacities: new("capacities by class of road", 0.15),
        capacities: new("capacities along a road", 0.1),
    };
    let graphs = || model.levels().iter().enumerate().filter_map(|(at, level)| Some((at, level.as_graph()?)));
    // A model made by hand may call its roads anything; a timetable is never a guess.
    let has_roads = graphs().any(|(_, graph)| is_road(model, graph));
    let is_plain = |graph: &GraphLevel| graph.edges().iter().all(|edge| kind(edge).is_empty());
    for (at, graph) in
        graphs().filter(|(_, graph)| if has_roads { is_road(model, graph) } else { is_plain(graph) })
    {
        let [times, capacities] = [Dial::Time(at), Dial::Capacity(at)].map(|dial| dials.place(model, dial));
        by_class(&mut groups.classes, graph, "time", times, &Dial::Time(at).read(model), named);
        by_class(
            &mut groups.class_capacities,
            graph,
            "capacity",
            capacities,
            &Dial::Capacity(at).read(model),
            named,
        );
        groups.streets(graph, times, capacities);
        groups.connectors(graph, times);
    }
    let Groups { classes, builds, areas, stretches, blocks, connectors, class_capacities, capacities } =
        groups;
    [classes, builds, areas, stretches, blocks, connectors, class_capacities, capacities]
}

fn by_class(
    group: &mut Group,
    graph: &GraphLevel,
    noun: &str,
    first: usize,
    values: &[f64],
    named: &mut Vec<Named>,
) {
    for (at, edge) in graph.edges().iter().enumerate().filter(|(at, _)| values[*at] > 0.0) {
        let (key, known) = ((graph.name(), class(edge)), group.len());
        // The time of a turn or a connector is a guess, where that of a street follows from its length.
        let weight = if matches!(key.1, "turn" | "connector") { 3.0 } else { 1.0 };
        group.add(key, first + at, weight);
        if group.len() > known {
            let name = format!("{}.{noun}_factor.{}", key.0, key.1);
            named.push(Named {
                name,
                group: group.name,
                start: 1.0,
                is_added: false,
                terms: vec![(known, weight)],
            });
        }
    }
}

impl Groups {
    fn streets(&mut self, graph: &GraphLevel, times: usize, capacities: usize) {
        let (mut sizes, mut speeds) = (Vec::new(), Vec::new());
        for piece in pieces(graph) {
            let (edge, road) = (&graph.edges()[piece.edge], (graph.name(), piece.road));
            let (time, capacity) = (times + piece.edge, capacities + piece.edge);
            let has_capacity = f64::from(edge.capacity().is_some());
            if let Some(middle) = piece.middle {
                self.areas.add_field(graph.name(), (middle, AREA), time, 1.0);
                self.stretches.add_field(road, (middle, STRETCH), time, 1.0);
                self.blocks.add_field(road, (middle, BLOCKS), time, 1.0);
                self.capacities.add_field(road, (middle, STRETCH), capacity, has_capacity);
            } else {
                self.stretches.add(road, time, 1.0);
                self.capacities.add(road, capacity, has_capacity);
            }
            if let Some(size) = edge.capacity().map(f64::ln) {
                sizes.push((time, size));
                self.builds.add((graph.name(), class(edge), (4.0 * size).round() as i64), time, 1.0);
            }
            speeds
                .extend(Some((time, (length(edge) / edge.time()).ln())).filter(|speed| speed.1.is_finite()));
        }
        self.builds.add_trend((graph.name(), "capacity"), &sizes);
        self.builds.add_trend((graph.name(), "speed"), &speeds);
    }

    /// The ways in and out between a zone and one place share a parameter.
    fn connectors(&mut self, graph: &GraphLevel, times: usize) {
        let plane = Plane::of(graph);
        let place = |node: usize| {
            graph.nodes()[node].position().map_or([node as i64, i64::MIN], |at| spot(plane.metres(at.into())))
        };
        for (at, _) in graph
            .edges()
            .iter()
            .enumerate()
            .filter(|(_, edge)| kind(edge) == "connector" && edge.time() > 0.0)
        {
            let (a, b) = (place(graph.ends(at).0), place(graph.ends(at).1));
            self.connectors.add((graph.name(), a.min(b), a.max(b)), times + at, 1.0);
        }
    }
}
