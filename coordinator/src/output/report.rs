//! One self-contained page on a result. It has no scripts, and all text from the input is escaped.

use std::io::{self, Write};

use mlcs_common::input::Buffer;
use mlcs_common::memory;

use super::chart::{Chart, Series};
use super::escape::html as escaped;
use super::losses::Losses;
use super::positions::leftmost;
use super::{Finding, chance, regions};
use crate::human;

/// Limits that keep the page small whatever the input.
const MAX_SOLUTIONS: usize = 20;
const MAX_COSTLY: usize = 10;
const MAX_SEQUENCES: usize = 100;
const MAX_SYMBOLS: usize = 2000;
/// A command of more words, and a list of more files, is folded away.
const MAX_WORDS: usize = 16;
const MAX_FILES: usize = 3;
/// The sequences that give the typical length.
const LENGTH_SAMPLE: usize = 1001;
/// Long unrelated sequences never share this much of their length.
const SIGNAL_SHARE: f64 = 0.85;

/// What stands between two symbols, as HTML.
fn separator(finding: &Finding) -> &'static str {
    match finding.sequences.separator() {
        "\n" => "<br>",
        other => other,
    }
}

fn ellipsis(length: usize) -> String {
    if length > MAX_SYMBOLS {
        format!(r#"<span class="soft"> and {} more</span>"#, length - MAX_SYMBOLS)
    } else {
        String::new()
    }
}

pub(super) fn write(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let (length, style) = (finding.outcome.length(), include_str!("report.css"));
    let class =
        if finding.outcome.finished || finding.outcome.is_optimal() { "proven" } else { "stopped" };
    write!(
        out,
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>mlcs: length {length}</title>
<style>{style}{}</style>
<h1>Longest common subsequences</h1>
<p id="verdict" class="{class}">{}</p>
"#,
        if finding.sequences.separator().is_empty() {
            ".sequence { word-break: break-all; }"
        } else {
            ""
        },
        finding.verdict()
    )?;
    let typical = typical_length(finding)?;
    writeln!(
        out,
        r#"<p id="share">That is {:.1}% of a typical sequence, which has {} symbols.</p>"#,
        100.0 * length as f64 / typical.max(1) as f64,
        human::grouped(typical)
    )?;
    command(out, finding)?;
    summary(out, finding)?;
    limiting(out, finding)?;
    missing(out, finding)?;
    let found = Losses::of(finding, MAX_COSTLY).map_err(io::Error::other)?;
    if let Some(found) = &found {
        losses(out, finding, found)?;
        regions::write(out, finding)?;
    }
    let is_signal = finding.outcome.length() as f64 >= SIGNAL_SHARE * typical as f64;
    if finding.preparation.is_none() && (found.is_none() || !is_signal) {
        chance::write(out, finding)?;
    }
    solutions(out, finding)?;
    charts(out, finding)?;
    load(out, finding)?;
    certificate(out, finding)?;
    writeln!(out, r#"<p class="soft">mlcs {}</p></html>"#, env!("CARGO_PKG_VERSION"))
}

fn typical_length(Finding { input, .. }: &Finding) -> io::Result<usize> {
    let sample = (0..input.count()).step_by(input.count().div_ceil(LENGTH_SAMPLE));
    let some = input.select(sample.clone()).map_err(io::Error::other)?;
    let mut lengths = Vec::from_iter(sample.map(|index| some.length(index)));
    lengths.sort_unstable();
    Ok(lengths[lengths.len() / 2])
}

fn command(out: &mut dyn Write, Finding { args, .. }: &Finding) -> io::Result<()> {
    let word = |word: &String| {
        let is_plain =
            word.chars().all(|letter| letter.is_alphanumeric() || "-_./=%:,+@".contains(letter));
        let quoted =
            if is_plain { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) };
        format!("<span>{}</span>", escaped(&quoted))
    };
    let [shown, folded] = [0..MAX_WORDS, MAX_WORDS..usize::MAX].map(|words| {
        Vec::from_iter(args.command.iter().take(words.end).skip(words.start).map(word)).join(" ")
    });
    write!(out, r#"<div id="command" class="across">coordinator {shown}"#)?;
    if let Some(more @ 1..) = args.command.len().checked_sub(MAX_WORDS) {
        write!(out, "<details><summary>and {more} more</summary>{folded}</details>")?;
    }
    writeln!(out, "</div>")
}

fn summary(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let Finding { files, input, outcome, started, preparation, .. } = finding;
    let names =
        human::distinguishing(files.iter().map(|path| path.to_string_lossy().into()).collect());
    let (names, sequences) = (escaped(&names.join(", ")), human::plural(input.count(), "sequence"));
    let source = match files.len() {
        0 => sequences,
        1..=MAX_FILES => format!("{sequences} in {names}"),
        count => {
            format!("<details><summary>{sequences} in {count} files</summary>{names}</details>")
        }
    };
    writeln!(out, r#"<div class="across"><table><tr><th>Input<td>{source}"#)?;
    if let Some(prepared) = preparation {
        let left_out = human::list(prepared.left_out.iter().cloned());
        let left_out = (!left_out.is_empty()).then(|| format!("left out: {left_out}"));
        let lines = [crate::reading::summary(prepared)]
            .into_iter()
            .chain(left_out)
            .chain(prepared.warnings.clone());
        writeln!(
            out,
            "<tr><th>Genomes<td>{}",
            Vec::from_iter(lines.map(|line| escaped(&line))).join("<br>")
        )?;
    }
    let peak = memory::peak().map_or("not known".into(), |peak| human::bytes(peak as f64));
    let rows = [
        (
            "Search",
            outcome.stats.plan.as_ref().map_or("only searches for the two bounds".into(), |plan| {
                crate::plan::describe(plan, input.count())
            }),
        ),
        ("Time", human::seconds(started.elapsed().as_secs_f64())),
        ("Peak memory", peak),
    ];
    rows.iter()
        .try_for_each(|(name, value)| writeln!(out, "<tr><th>{name}<td>{}", escaped(value)))?;
    writeln!(out, "</table></div>")
}

fn limiting(out: &mut dyn Write, Finding { limiting, .. }: &Finding) -> io::Result<()> {
    if limiting.records.is_empty() {
        return Ok(());
    }
    let (records, advice) = (escaped(&limiting.summary()), escaped(&limiting.advice()));
    writeln!(
        out,
        r#"<h2>What limits the answer</h2><p id="limiting">{records}.</p><p class="soft">{advice}.</p>"#
    )
}

fn missing(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let count = finding.missing.len();
    if count == 0 {
        return Ok(());
    }
    let names = finding.names(&finding.missing[..count.min(MAX_SEQUENCES)])?;
    let more = if count > MAX_SEQUENCES {
        format!(" and {}", human::plural(count - MAX_SEQUENCES, "other"))
    } else {
        String::new()
    };
    writeln!(
        out,
        r#"<h2>Sequences that lack the first string</h2><p id="missing" class="scroll">{}{more}</p>"#,
        escaped(&names.join(", "))
    )
}

fn losses(out: &mut dyn Write, finding: &Finding, losses: &Losses) -> io::Result<()> {
    let (sequences, kept) = (finding.sequences, finding.outcome.length());
    writeln!(
        out,
        r#"<h2>Kept and lost</h2><p class="soft">The first string keeps {kept} of the {} symbols of {}.</p>{}"#,
        losses.length,
        escaped(&sequences.name(losses.index)),
        losses.svg()
    )?;
    if losses.costs.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        r#"<h2>Sequences that cost most</h2><p class="soft">Lost symbols that most sequences hold and this one lacks. Several may lack the same one.</p>"#
    )?;
    let names = human::distinguishing(losses.costs.iter().map(|cost| cost.0.clone()).collect());
    let row = |(name, &(_, cost)): (String, &(String, usize))| {
        (name, human::plural(cost, "symbol"), cost as f64)
    };
    bars(out, "costs", &Vec::from_iter(names.into_iter().zip(&losses.costs).map(row)))
}

fn solutions(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let outcome = finding.outcome;
    writeln!(
        out,
        "<h2>{}</h2>",
        if outcome.is_optimal() { "Solutions" } else { "Best string found" }
    )?;
    if outcome.length() == 0 {
        return writeln!(out, "<p>The empty string.</p>");
    } else if outcome.count.as_ref().is_some_and(|count| *count > MAX_SOLUTIONS.into()) {
        writeln!(out, r#"<p class="soft">The first {MAX_SOLUTIONS}, in byte order.</p>"#)?;
    }
    writeln!(out, r#"<div id="solutions" class="scroll">"#)?;
    for solution in outcome.solutions.symbols().take(MAX_SOLUTIONS) {
        let start = Vec::from_iter(solution.into_iter().take(MAX_SYMBOLS).map(escaped));
        writeln!(
            out,
            r#"<p class="sequence">{}{}</p>"#,
            start.join(separator(finding)),
            ellipsis(outcome.length())
        )?;
    }
    writeln!(out, "</div>")
}

fn charts(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let stats = &finding.outcome.stats;
    let per_level = |name, counts: &[u64]| {
        let points = counts.iter().enumerate().filter(|entry| *entry.1 > 0);
        Series {
            name,
            points: points.map(|(level, &count)| (level as f64, count as f64)).collect(),
        }
    };
    let over_time = |name, value: fn(&(f64, usize, usize)) -> usize| {
        let end = stats.seconds.iter().map(|phase| phase.1).sum();
        let untils = stats.bounds.iter().skip(1).map(|change| change.0).chain([end]);
        // The first entries hold the trivial bounds, which would flatten the rest.
        let steps = stats
            .bounds
            .iter()
            .zip(untils)
            .filter(|(change, _)| 2 * change.1 >= finding.outcome.length());
        Series {
            name,
            points: steps
                .flat_map(|(change, until)| {
                    [change.0, until].map(|time| (time, value(change) as f64))
                })
                .collect(),
        }
    };
    let levels = [per_level("kept", &stats.points), per_level("pruned or merged", &stats.pruned)];
    let bounds =
        [over_time("lower bound", |change| change.1), over_time("upper bound", |change| change.2)];
    for chart in [
        Chart {
            title: "Points per level",
            x_label: "level",
            x_step: 1.0,
            logarithmic: true,
            series: levels,
        },
        Chart {
            title: "Bounds over time",
            x_label: "seconds of search",
            x_step: 1e-4,
            logarithmic: false,
            series: bounds,
        },
    ] {
        // A line that neither rises nor falls shows nothing.
        let mut values = chart.series.iter().flat_map(|series| &series.points).map(|point| point.1);
        if !chart.series[0].points.is_empty()
            && values.next().is_some_and(|first| values.any(|other| other != first))
        {
            writeln!(out, "<h2>{}</h2>\n{}", chart.title, chart.svg())?;
        }
    }
    Ok(())
}

/// A table whose rows end in a bar.
fn bars(out: &mut dyn Write, id: &str, rows: &[(String, String, f64)]) -> io::Result<()> {
    let most = rows.iter().map(|row| row.2).fold(f64::MIN_POSITIVE, f64::max);
    writeln!(out, r#"<div class="across"><table id="{id}" class="bars">"#)?;
    for (name, text, value) in rows {
        let bar = format!(r#"<div class="bar" style="width:{:.1}%"></div>"#, 100.0 * value / most);
        writeln!(out, r#"<tr><th>{}<td>{text}<td class="wide">{bar}"#, escaped(name))?;
    }
    writeln!(out, "</table></div>")
}

fn load(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    writeln!(out, "<h2>Time per phase</h2>")?;
    let phases: Vec<_> = finding
        .phases()
        .into_iter()
        .map(|(phase, seconds)| (phase, human::seconds(seconds), seconds))
        .collect();
    bars(out, "phases", &phases)?;

    let row = |name: &str, points: u64, threads: usize| {
        (
            name.to_owned(),
            format!("{} points, {}", human::count(points as f64), human::plural(threads, "thread")),
            points as f64,
        )
    };
    let mut rows: Vec<_> = finding
        .workers
        .iter()
        .map(|worker| row(&worker.address, worker.points, worker.threads))
        .collect();
    if finding.outcome.stats.plan.as_ref().is_none_or(|plan| !plan.distributed) {
        rows.push(row(
            "this process",
            finding.outcome.stats.points.iter().sum(),
            rayon::current_num_threads(),
        ));
    }
    if finding.workers.is_empty() {
        return Ok(());
    }
    writeln!(out, "<h2>Load per worker</h2>")?;
    bars(out, "workers", &rows)
}

fn certificate(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let (sequences, indices, between) =
        (finding.sequences, &finding.outcome.certificate, separator(finding));
    let holders = if finding.certified_support() < indices.len() {
        format!("{} of ", finding.certified_support())
    } else {
        String::new()
    };
    let shown = if indices.len() > MAX_SEQUENCES {
        format!("the first {MAX_SEQUENCES}")
    } else {
        "each".into()
    };
    writeln!(
        out,
        r#"<h2>Certificate</h2><p class="soft">Nothing longer than {} is common to {holders}this set of {}. The first string above is marked in {shown}.</p>"#,
        finding.outcome.upper_bound,
        human::plural(indices.len(), "sequence"),
    )?;
    let (view, mut buffer) = (sequences.codes(), Buffer::default());
    writeln!(out, r#"<dl id="certificate" class="scroll">"#)?;
    for &index in indices.iter().take(MAX_SEQUENCES) {
        let codes = view.symbols(index, &mut buffer);
        let solution = if finding.is_missing(index) { &[] } else { finding.first() };
        let mut marked = vec![false; codes.len()];
        leftmost(sequences, codes, solution).for_each(|position| marked[position] = true);
        write!(out, r#"<dt>{}<dd class="sequence">"#, escaped(&sequences.name(index)))?;
        let symbols: Vec<_> = codes.iter().zip(marked).take(MAX_SYMBOLS).collect();
        let text = |run: &[(&u32, bool)]| {
            let text =
                Vec::from_iter(run.iter().map(|symbol| escaped(&sequences.spelling(*symbol.0))))
                    .join(between);
            if run[0].1 { format!("<mark>{text}</mark>") } else { text }
        };
        write!(
            out,
            "{}",
            Vec::from_iter(symbols.chunk_by(|a, b| a.1 == b.1).map(text)).join(between)
        )?;
        writeln!(out, "{}</dd>", ellipsis(codes.len()))?;
    }
    writeln!(out, "</dl>")
}
