//! `[[add]]`: an edge between nodes named by id.

use serde::Deserialize;

use super::levels::{graph, rebuild};
use super::numbers::{above_zero, at_least_zero};
use super::select::{Values, unknown};
use crate::{Delay, Edge, Error, GraphLevel, Level, Node, Result};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Add {
    level: Option<String>,
    id: Values,
    from: Values,
    to: Values,
    name: Option<String>,
    time: Option<f64>,
    capacity: Option<f64>,
    b: Option<f64>,
    power: Option<f64>,
    limit: Option<f64>,
    fixed: Option<f64>,
    length: Option<f64>,
    link: Option<String>,
    #[serde(default)]
    two_way: bool,
}

impl Add {
    fn names(&self) -> Result<[&str; 3]> {
        match [&self.id, &self.from, &self.to].map(|values| &values.0[..]) {
            [[id], [from], [to]] => Ok([id, from, to]),
            _ => Err(Error::new("`id`, `from` and `to` take one value each")
                .advice("use an [[add]] for each edge")),
        }
    }

    pub(super) fn apply(&self, levels: &mut [Level]) -> Result<String> {
        let (number, level) = graph(levels, self.level.as_deref())?;
        let [id, from, to] = self.names()?;
        let ways = if self.two_way { "both ways between" } else { "from" };
        let words = format!(
            "Added edge {id} to {}, {ways} {from} {} {to}.",
            level.name(),
            if self.two_way { "and" } else { "to" }
        );
        let mut edges = vec![self.edge(id, from, to)?];
        if self.two_way {
            edges.push(self.edge(&format!("{id}_back"), to, from)?);
        }
        rebuild(levels, number, |level| add_edges(level, edges))?;
        Ok(words)
    }

    fn edge(&self, id: &str, from: &str, to: &str) -> Result<Edge> {
        let length = at_least_zero("length", self.length)?;
        let mut edge = Edge::new(id, from, to)
            .with_time(at_least_zero("time", self.time)?.unwrap_or(0.0))
            .with_capacity(above_zero("capacity", self.capacity)?)
            .with_limit(at_least_zero("limit", self.limit)?)
            .with_fixed(self.fixed.unwrap_or(0.0))
            .with_attribute("name", self.name.as_deref().unwrap_or_default())
            .with_attribute("length", length.map(|km| km.to_string()).unwrap_or_default());
        if let Delay::Bpr { b, power } = *edge.delay() {
            edge = edge.with_delay(Delay::bpr(self.b.unwrap_or(b), self.power.unwrap_or(power)));
        }
        let Some(link) = &self.link else { return Ok(edge) };
        let (level, id) =
            link.split_once(':').ok_or_else(|| Error::new(format!("`link` is `{link}`, not LEVEL:ID")))?;
        Ok(edge.sharing(level, id))
    }

    /// Once all edges are added, refuses an end that meets no other edge: that is a misspelt node.
    pub(super) fn check_ends(&self, levels: &[Level]) -> Result<()> {
        let (_, level) = graph(levels, self.level.as_deref())?;
        let [id, from, to] = self.names()?;
        let back = format!("{id}_back");
        let others =
            level.edges().iter().filter(|edge| edge.id() != id && !(self.two_way && edge.id() == back));
        for end in [from, to] {
            let is_declared = level.find_node(end).is_some_and(|node| level.nodes()[node] != Node::new(end));
            if !is_declared && !others.clone().any(|edge| edge.from() == end || edge.to() == end) {
                let known = level.nodes().iter().map(Node::id).filter(|&node| node != end);
                return Err(unknown(
                    &format!("no other edge of `{}` meets the node", level.name()),
                    end,
                    known,
                ));
            }
        }
        Ok(())
    }
}

pub(super) fn add_edges(mut level: GraphLevel, edges: Vec<Edge>) -> Result<GraphLevel> {
    for edge in edges {
        if level.find_edge(edge.id()).is_some() {
            return Err(Error::new(format!("`{}` already has an edge `{}`", level.name(), edge.id()))
                .advice("give the new one another `id`, or use [[change]]"));
        }
        level.add_edge(edge);
    }
    Ok(level)
}
