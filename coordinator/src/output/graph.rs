//! All solutions as a graph whose paths spell them.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use mlcs_common::Solutions;
use mlcs_proto::telemetry::printable;

use crate::failure::Failure;

#[derive(Clone, Copy)]
pub(super) enum Form {
    Gfa,
    Dot,
}

impl Form {
    pub fn of(path: &Path) -> Result<Self, Failure> {
        match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("gfa") => Ok(Self::Gfa),
            Some("dot" | "gv") => Ok(Self::Dot),
            _ => Err(Failure::usage(format!(
                "--graph {}: the name must end in .gfa or .dot",
                path.display()
            ))),
        }
    }

    pub fn write(self, out: &mut dyn Write, solutions: &Solutions) -> io::Result<()> {
        match self {
            Self::Gfa => gfa(out, solutions),
            Self::Dot => dot(out, solutions),
        }
    }
}

/// Symbols are on the edges.
fn dot(out: &mut dyn Write, solutions: &Solutions) -> io::Result<()> {
    writeln!(out, "digraph mlcs {{\n  rankdir=LR;\n  node [shape=point];\n  n0_0;")?;
    for level in 0..solutions.length() {
        for node in 0..solutions.nodes(level) {
            for (symbol, target) in solutions.symbol_edges(level, node) {
                let label = printable(symbol).replace('\\', "\\\\").replace('"', "\\\"");
                writeln!(out, "  n{level}_{node} -> n{}_{target} [label=\"{label}\"];", level + 1)?;
            }
        }
    }
    writeln!(out, "}}")
}

/// GFA has its symbols on segments, so there is one for each node and symbol that leads to it.
fn gfa(out: &mut dyn Write, solutions: &Solutions) -> io::Result<()> {
    let name = |level: usize, (symbol, node): (&str, usize)| {
        let points =
            Vec::from_iter(symbol.chars().map(|character| format!("{:x}", u32::from(character))));
        format!("{}_{node}_{}", level + 1, points.join("."))
    };
    writeln!(out, "H\tVN:Z:1.0")?;
    let mut before = BTreeSet::new();
    for level in 0..solutions.length() {
        let segments: BTreeSet<_> = (0..solutions.nodes(level))
            .flat_map(|node| solutions.symbol_edges(level, node))
            .collect();
        for &segment in &segments {
            match segment.0.parse::<char>() {
                Ok(letter) if letter.is_ascii_alphabetic() => {
                    writeln!(out, "S\t{}\t{letter}", name(level, segment))?
                }
                // A segment may hold only letters, and a tag is never empty.
                Err(_) if segment.0.is_empty() => {
                    writeln!(out, "S\t{}\t*\tLN:i:1", name(level, segment))?
                }
                Err(_) => writeln!(
                    out,
                    "S\t{}\t*\tLN:i:1\ttk:Z:{}",
                    name(level, segment),
                    segment.0.escape_default()
                )?,
                Ok(other) => writeln!(
                    out,
                    "S\t{}\t*\tLN:i:1\tcp:i:{}",
                    name(level, segment),
                    u32::from(other)
                )?,
            }
        }
        for from in std::mem::replace(&mut before, segments) {
            for to in solutions.symbol_edges(level, from.1) {
                writeln!(out, "L\t{}\t+\t{}\t+\t0M", name(level - 1, from), name(level, to))?;
            }
        }
    }
    Ok(())
}
