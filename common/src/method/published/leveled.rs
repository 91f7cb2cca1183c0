//! Leveled-DAG: generate a level, then delete the nodes that nothing leads to any more, after
//! passing their partial solutions on.

use std::rc::Rc;

use hashbrown::HashMap;

use super::shared::Shared;
use crate::solutions::Dag;
use crate::tables::Lane;
use crate::{Error, Strings};

/// A point, shared between the graph's table and the edges that lead to it.
type Key<L> = Rc<[L]>;

struct LevelNode<L> {
    successors: Vec<(u8, Key<L>)>,
    incoming: usize,
    /// The longest strings known to lead here.
    partial: Strings,
}

pub(super) fn solve<L: Lane>(shared: &mut Shared<L>) -> Result<Dag, Error> {
    let mut end = Strings::default();
    let result = build(shared, &mut end);
    shared.findings.best = end.iter().next().unwrap_or_default().to_vec();
    result.and_then(|()| Dag::of_strings(&end.sorted(), shared.listing()))
}

/// `end` holds the partial solutions of the end node.
fn build<L: Lane>(shared: &mut Shared<L>, end: &mut Strings) -> Result<(), Error> {
    let mut graph: HashMap<Key<L>, LevelNode<L>> = HashMap::new();
    let (mut unexpanded, mut string_bytes) = (Vec::new(), 0);
    for (symbol, point) in shared.successors(&shared.origin()) {
        let node = node_of(&mut graph, &point, &mut unexpanded).1;
        string_bytes += inherit(&mut node.partial, &Strings::gather(1, [&[symbol][..]]));
    }
    let (mut outdated, mut level) = (unexpanded.clone(), 0);
    while !graph.is_empty() {
        level += 1;
        for point in std::mem::take(&mut unexpanded) {
            shared.allow(2 * graph.len(), 2 * string_bytes as usize)?;
            shared.count(level);
            let link = |(symbol, child): (u8, Box<[L]>)| {
                let (key, node) = node_of(&mut graph, &child, &mut unexpanded);
                node.incoming += 1;
                (symbol, key)
            };
            let successors = shared.successors(&point).map(link).collect();
            graph.get_mut(&point).expect("a node is expanded before it is deleted").successors =
                successors;
        }
        // A node that was free of edges may have gained one in this level.
        outdated.retain(|point| graph[point].incoming == 0);
        for point in std::mem::take(&mut outdated) {
            shared.allow(2 * graph.len(), 2 * string_bytes as usize)?;
            let node = graph.remove(&point).expect("an outdated node is in the graph");
            if node.successors.is_empty() {
                string_bytes += inherit(end, &node.partial);
            }
            for (symbol, key) in node.successors {
                let successor =
                    graph.get_mut(&key).expect("a node with an edge to it is in the graph");
                if node.partial.length() + 1 >= successor.partial.length() {
                    string_bytes +=
                        inherit(&mut successor.partial, &node.partial.followed_by(symbol..=symbol));
                }
                successor.incoming -= 1;
                if successor.incoming == 0 {
                    outdated.push(key);
                }
            }
            string_bytes -= node.partial.symbols().len() as isize;
        }
    }
    Ok(())
}

/// Finds a point's node, or makes it and queues it.
fn node_of<'g, L: Lane>(
    graph: &'g mut HashMap<Key<L>, LevelNode<L>>,
    point: &[L],
    unexpanded: &mut Vec<Key<L>>,
) -> (Key<L>, &'g mut LevelNode<L>) {
    let key = graph.get_key_value(point).map_or_else(|| point.into(), |(key, _)| Rc::clone(key));
    let node = graph.entry(Rc::clone(&key)).or_insert_with(|| {
        unexpanded.push(Rc::clone(&key));
        LevelNode { successors: Vec::new(), incoming: 0, partial: Strings::default() }
    });
    (key, node)
}

/// Longer strings replace a node's own, and equal ones join them. Returns the change in bytes.
fn inherit(own: &mut Strings, offered: &Strings) -> isize {
    let before = own.symbols().len() as isize;
    if offered.length() > own.length() {
        own.clone_from(offered);
    } else if offered.length() == own.length() {
        own.append(offered);
    }
    own.symbols().len() as isize - before
}
