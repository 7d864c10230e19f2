//! A weighted, symmetric, connected neighborhood given edge by edge.

use std::collections::BTreeMap;

use crate::input::ListedEdge;
use crate::random::{Rng, unit};

#[derive(Debug, Clone)]
pub struct Graph {
    /// Those that leave each node.
    edges: Vec<Vec<OutgoingEdge>>,
}

#[derive(Debug, Clone)]
struct OutgoingEdge {
    to: usize,
    /// Its weight, with those of the node's earlier edges.
    total: f64,
}

/// Why edges do not make a neighborhood. An edge is named by its position in the list.
#[derive(Debug, PartialEq)]
pub enum GraphFault {
    Loop(usize),
    Repeated(usize),
    NoReverse(usize),
    UnequalReverse(usize),
    /// A node that cannot be reached from node 0.
    Unreachable(usize),
}

impl Graph {
    /// Either all edges are listed in both directions, or none is.
    pub fn new(nodes: usize, list: &[ListedEdge]) -> Result<Self, GraphFault> {
        let mut weights = BTreeMap::new();
        for (i, &ListedEdge { from, to, weight, .. }) in list.iter().enumerate() {
            if from == to {
                return Err(GraphFault::Loop(i));
            }
            if weights.insert((from, to), weight).is_some() {
                return Err(GraphFault::Repeated(i));
            }
        }
        let both_ways = list.iter().any(|edge| weights.contains_key(&(edge.to, edge.from)));
        for (i, &ListedEdge { from, to, weight, .. }) in list.iter().enumerate() {
            match weights.insert((to, from), weight) {
                None if both_ways => return Err(GraphFault::NoReverse(i)),
                Some(back) if back != weight => return Err(GraphFault::UnequalReverse(i)),
                _ => {}
            }
        }
        let mut edges = vec![Vec::<OutgoingEdge>::new(); nodes];
        for ((from, to), weight) in weights {
            let before = edges[from].last().map_or(0.0, |edge| edge.total);
            edges[from].push(OutgoingEdge { to, total: before + weight });
        }
        let graph = Self { edges };
        graph.unreachable().map_or(Ok(graph), |node| Err(GraphFault::Unreachable(node)))
    }

    fn unreachable(&self) -> Option<usize> {
        let mut reached = vec![false; self.edges.len()];
        let mut pending = vec![0];
        while let Some(node) = pending.pop() {
            if !reached[node] {
                reached[node] = true;
                pending.extend(self.edges[node].iter().map(|edge| edge.to));
            }
        }
        reached.iter().position(|reached| !reached)
    }

    /// The total weight of a node's edges.
    pub fn degree(&self, node: usize) -> f64 {
        self.edges[node].last().map_or(1.0, |edge| edge.total)
    }

    /// A neighbor, with probability in proportion to its edge's weight.
    pub fn draw(&self, node: usize, rng: &mut Rng) -> usize {
        let edges = &self.edges[node];
        let target = unit(rng) * self.degree(node);
        let chosen = edges.partition_point(|edge| edge.total <= target);
        edges.get(chosen).or(edges.last()).map_or(node, |edge| edge.to)
    }
}
