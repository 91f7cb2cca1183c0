//! Everything that is written once the search has ended.

mod certificate;
mod chance;
mod chart;
mod conserved;
mod escape;
mod finding;
mod graph;
mod json;
mod listing;
mod losses;
mod positions;
mod regions;
mod report;
mod stretches;
mod target;
mod unproven;
mod variants;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use mlcs_common::Input;
use mlcs_common::input::Kind;

pub(crate) use finding::{Finding, verdict};
pub(crate) use target::Target;

use crate::args::{Format, OutputArgs};
use crate::failure::Failure;
use crate::human;

/// Listing more solutions than this gets a warning.
const MANY_SOLUTIONS: u32 = 10_000_000;

/// The places to write to, known to be writable.
pub(crate) struct Outputs {
    result: Target,
    positions: Option<Target>,
    bed: Option<Target>,
    /// These two each with whether it is FASTA.
    conserved: Option<(Target, bool)>,
    variants: Option<(Target, bool)>,
    prepared: Option<Target>,
    unproven: Option<Target>,
    graph: Option<(Target, graph::Form)>,
    certificate: Option<Target>,
    report: Option<Target>,
}

fn is_fasta(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    ["fa", "fasta", "fna", "faa", "fas", "afa", "aln"].iter().any(|one| ending == *one)
}

impl Outputs {
    pub fn check(args: &OutputArgs, inputs: &[PathBuf]) -> Result<Self, Failure> {
        let check = |path: &Option<PathBuf>| {
            path.as_deref().map(|path| Target::check(Some(path), inputs)).transpose()
        };
        let is_packed = |path: &&PathBuf| {
            path.extension()
                .is_some_and(|ending| ["gz", "bgz", "bcf"].iter().any(|one| ending == *one))
        };
        if let Some(path) = [&args.conserved, &args.variants, &args.prepared, &args.unproven]
            .into_iter()
            .flatten()
            .find(is_packed)
        {
            return Err(Failure::usage(format!(
                "{} would be plain text; name it so, and compress it afterwards",
                path.display()
            )));
        }
        let form = args.graph.as_deref().map(graph::Form::of).transpose()?;
        let outputs = Self {
            result: Target::check(args.output.as_deref(), inputs)?,
            positions: check(&args.positions)?,
            bed: check(&args.bed)?,
            conserved: check(&args.conserved)?.zip(args.conserved.as_deref().map(is_fasta)),
            variants: check(&args.variants)?.zip(args.variants.as_deref().map(is_fasta)),
            prepared: check(&args.prepared)?,
            unproven: check(&args.unproven)?,
            graph: check(&args.graph)?.zip(form),
            certificate: check(&args.certificate)?,
            report: check(&args.report)?,
        };
        let graph = outputs.graph.as_ref().map(|graph| &graph.0);
        let all = [
            Some(&outputs.result),
            outputs.positions.as_ref(),
            outputs.bed.as_ref(),
            outputs.conserved.as_ref().map(|both| &both.0),
            outputs.variants.as_ref().map(|both| &both.0),
            outputs.prepared.as_ref(),
            outputs.unproven.as_ref(),
            graph,
            outputs.certificate.as_ref(),
            outputs.report.as_ref(),
        ];
        for (index, target) in all.iter().enumerate() {
            if let Some(Target::File(path)) = target
                && all[..index].contains(target)
            {
                return Err(Failure::usage(format!("{} is named for two outputs", path.display())));
            }
        }
        Ok(outputs)
    }

    /// Refuses, before the search, the outputs that an input cannot have.
    pub fn check_input(&self, input: &Input) -> Result<(), Failure> {
        let has_tokens = || input.in_memory().is_some_and(|all| !all.separator().is_empty());
        let is_vcf = self.variants.as_ref().is_some_and(|both| !both.1);
        let aligns = self.conserved.is_some() || self.variants.is_some() || self.unproven.is_some();
        if aligns && has_tokens() {
            Err(Failure::usage("--conserved, --variants and --unproven take letters, not tokens"))
        } else if is_vcf && input.kind() != Kind::Dna {
            Err(Failure::usage(
                "VCF is for DNA; a name that ends in .fa gives --variants as an alignment",
            ))
        } else {
            Ok(())
        }
    }

    /// Writes every output that can be written, and reports the first that cannot. The result
    /// comes last, since its listing may never end. Unless it `prints`, that goes only where a flag says.
    pub fn write(&self, finding: &Finding, prints: bool) -> Result<(), Failure> {
        let extras = [
            self.positions
                .as_ref()
                .map(|target| target.write(&|out| positions::write(out, finding))),
            self.bed.as_ref().map(|target| target.write(&|out| stretches::write_bed(out, finding))),
            self.prepared
                .as_ref()
                .map(|target| target.write(&|out| listing::sequences(out, finding.sequences))),
            self.conserved.as_ref().map(|(target, is_fasta)| {
                target.write(&|out| conserved::write(out, finding, *is_fasta))
            }),
            self.variants.as_ref().map(|(target, is_fasta)| {
                target.write(&|out| variants::write(out, finding, *is_fasta))
            }),
            self.unproven.as_ref().map(|target| target.write(&|out| unproven::write(out, finding))),
            self.graph.as_ref().map(|(target, form)| {
                target.write(&|out| form.write(out, &finding.outcome.solutions))
            }),
            self.certificate.as_ref().map(|target| certificate::write(target, finding)),
            self.report.as_ref().map(|target| target.write(&|out| report::write(out, finding))),
        ];
        if !prints && finding.args.output.output.is_none() {
            return extras.into_iter().flatten().collect();
        }
        let OutputArgs { format, max_solutions, .. } = finding.args.output;
        let many = |count: &&mlcs_common::BigUint| {
            **count > MANY_SOLUTIONS.into() && max_solutions > MANY_SOLUTIONS as usize
        };
        if let Some(count) = finding.outcome.count.as_ref().filter(many) {
            tracing::warn!(
                "there are {} solutions, so this listing may never end; --graph holds them all",
                human::big(count)
            );
        }
        let on_terminal = self.result == Target::Stdout && std::io::stdout().is_terminal();
        let result = self.result.write(&|out| match format {
            Format::Json => json::write(out, finding),
            Format::Text => listing::text(out, finding, on_terminal),
            Format::Fasta => listing::fasta(out, finding, on_terminal),
            Format::Tsv => listing::tsv(out, finding),
        });
        extras.into_iter().flatten().fold(result, Result::and)
    }
}
