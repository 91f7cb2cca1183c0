//! Tells the user how a search is going: a live line on a terminal, plain lines in a log.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use mlcs_common::{Event, Forecast, Observer, Phase, Solutions, memory};
use mlcs_proto::telemetry::LogFormat;
use parking_lot::Mutex;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::args::MessageArgs;
use crate::{console, human, plan};

const REDRAW: Duration = Duration::from_millis(200);
/// A forecast is worth a line above this many seconds, and a warning above the next.
const NOTABLE_SECONDS: f64 = 10.0;
const DAUNTING_SECONDS: f64 = 1800.0;
/// What a user might get of a real cluster: so many cores, for a week.
const CLUSTER_CORES: usize = 10_000;
const CLUSTER_SECONDS: f64 = 7.0 * 86_400.0;

#[derive(Default)]
struct ProgressState {
    is_verbose: bool,
    /// The size of the input.
    sequences: usize,
    /// `None` while the input is read.
    phase: Option<Phase>,
    bounds: Option<(usize, usize)>,
    best: Option<Arc<Solutions>>,
    level: usize,
    points: u64,
    /// When the search first reported, and its points then.
    first_report: Option<(Instant, u64)>,
    rate: f64,
    expected_points: Option<f64>,
    has_told_guess: bool,
}

/// Where a job stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// The stage of the work.
    pub phase: String,
    /// The lower and the upper bound, once there are any.
    pub bounds: Option<(usize, usize)>,
    /// The points of the exact search so far.
    pub points: u64,
    /// The time since the job began.
    pub elapsed: Duration,
}

/// Follows one run of a job. Clones share what they hear.
#[derive(Clone)]
pub struct Progress {
    pub(crate) started: Instant,
    state: Arc<Mutex<ProgressState>>,
    deadline: Option<Instant>,
}

/// Shows progress until it is dropped.
pub(crate) struct Display(Option<(mpsc::Sender<()>, std::thread::JoinHandle<()>)>);

impl Drop for Display {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            _ = thread.join();
            console::clear();
        }
    }
}

impl Progress {
    /// Where the job stands now.
    pub fn status(&self) -> Status {
        let ProgressState { phase, bounds, points, .. } = &*self.state.lock();
        Status {
            phase: phase.map_or("read".into(), |phase| phase.to_string()),
            bounds: *bounds,
            points: *points,
            elapsed: self.started.elapsed(),
        }
    }

    pub(crate) fn new(time_limit: Option<Duration>) -> Self {
        let started = Instant::now();
        Self {
            started,
            state: Arc::default(),
            deadline: time_limit.and_then(|limit| started.checked_add(limit)),
        }
    }

    /// The longest string so far and the upper bound, if the search tells its strings.
    pub(crate) fn best(&self) -> Option<(Arc<Solutions>, usize)> {
        let state = self.state.lock();
        state.best.clone().zip(state.bounds.map(|(_, upper)| upper))
    }

    pub(crate) fn note_input(&self, sequences: usize) {
        self.state.lock().sequences = sequences;
    }

    pub(crate) fn show(&self, args: &MessageArgs) -> Display {
        self.state.lock().is_verbose = args.verbose;
        if args.quiet {
            return Display(None);
        }
        let dumb = std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
        let live = std::io::stderr().is_terminal() && args.log_format == LogFormat::Text && !dumb;
        let (progress, every) = (self.clone(), if live { REDRAW } else { args.progress_every });
        let (stop, stopped) = mpsc::channel();
        let thread = std::thread::spawn(move || {
            while stopped.recv_timeout(every) == Err(RecvTimeoutError::Timeout) {
                let line = progress.line();
                if live { console::draw(&line) } else { tracing::info!("{line}") }
            }
        });
        Display(Some((stop, thread)))
    }

    fn line(&self) -> String {
        let state = self.state.lock();
        let mut parts = vec![activity(state.phase).to_owned()];
        if state.is_verbose && state.rate > 0.0 {
            parts.push(format!("level {}", state.level));
            parts.push(format!("{} points/s", human::count(state.rate)));
        }
        parts.extend(
            state.bounds.map(|(lower, upper)| format!("length {lower} so far, at most {upper}")),
        );
        parts.extend(memory::resident().map(|bytes| human::bytes(bytes as f64)));
        let to_proof =
            state.expected_points.map(|points| (points - state.points as f64) / state.rate);
        let to_proof = to_proof.filter(|seconds| seconds.is_finite() && *seconds > 0.0);
        let to_limit = self
            .deadline
            .map(|deadline| deadline.saturating_duration_since(Instant::now()).as_secs_f64());
        let time = |seconds: f64| human::seconds(seconds.max(1.0));
        parts.extend(to_proof.map(|seconds| format!("proof in ~{}", time(seconds))));
        parts.extend(to_limit.map(|seconds| format!("time limit in {}", time(seconds))));
        parts.join(" | ")
    }

    /// Metrics of the search, and the call that brings them up to date.
    pub(crate) fn metrics(&self) -> (Registry, impl Fn() + Send + Sync + use<>) {
        let mut registry = Registry::with_prefix("mlcs_coordinator");
        let described = [
            ("lower_bound", "Length of the best verified string"),
            ("upper_bound", "Proven upper bound"),
            ("level", "Level of the search"),
            ("points", "Points of the search so far"),
            ("resident_bytes", "Memory held by the process"),
        ];
        let gauges = described.map(|(name, help)| {
            let gauge = Gauge::<i64>::default();
            registry.register(name, help, gauge.clone());
            gauge
        });
        let state = Arc::clone(&self.state);
        let refresh = move || {
            let state = state.lock();
            let (lower, upper) = state.bounds.unwrap_or_default();
            let values = [
                lower as u64,
                upper as u64,
                state.level as u64,
                state.points,
                memory::resident().unwrap_or(0),
            ];
            gauges.iter().zip(values).for_each(|(gauge, value)| _ = gauge.set(value.cast_signed()));
        };
        (registry, refresh)
    }

    fn announce(&self, forecast: &Forecast, seconds: f64) {
        let Forecast { lower_bound, upper_bound, points, .. } = forecast;
        let mut size = match forecast.is_guess {
            true => "a time that cannot be told yet".to_owned(),
            false => format!("about {}", human::seconds(seconds)),
        };
        // A guess is a multiple of the time so far, and is repeated as that grows.
        let is_early = self.started.elapsed().as_secs_f64() < NOTABLE_SECONDS;
        if forecast.is_guess
            && seconds <= DAUNTING_SECONDS
            && (is_early || std::mem::replace(&mut self.state.lock().has_told_guess, true))
        {
            return;
        }
        if self.state.lock().is_verbose {
            size += &format!(" for {} points", human::count(*points));
        }
        if seconds > DAUNTING_SECONDS && self.deadline.is_none() {
            let on_cluster =
                forecast.thread_seconds / forecast.max_threads.min(CLUSTER_CORES) as f64;
            let would_help = on_cluster < CLUSTER_SECONDS.min(seconds / 2.0) && !forecast.is_guess;
            let workers =
                if would_help { ". More workers (--workers) could finish it" } else { "" };
            tracing::warn!(
                "a proof is unlikely to finish soon: it needs {size}. So far the length is between {lower_bound} and \
                 {upper_bound}. Ctrl-C gives the best answer so far, and --time-limit or --gap ends a run by itself{workers}"
            );
        } else if seconds > NOTABLE_SECONDS {
            tracing::info!(
                "a proof needs {size}; so far the length is between {lower_bound} and {upper_bound}"
            );
        }
    }
}

/// What a phase is doing, in the words of the tutorial.
fn activity(phase: Option<Phase>) -> &'static str {
    match phase {
        None => "reading",
        Some(Phase::Reduce) => "preparing the sequences",
        Some(Phase::Beam) => "looking for a long answer",
        Some(Phase::Tables) => "preparing the proof",
        Some(Phase::Trace) => "listing the solutions",
        Some(Phase::Check) => "checking all sequences",
        Some(Phase::Bound) => "ruling out longer answers",
        Some(Phase::Certificate) => "shrinking the certificate",
        Some(Phase::Checkpoint) => "using the checkpoint",
        Some(_) => "searching for the proof",
    }
}

impl Observer for Progress {
    fn observe(&self, event: Event) {
        match event {
            Event::Phase(phase) => self.state.lock().phase = Some(phase),
            Event::Plan(plan) => {
                let ProgressState { sequences, is_verbose, .. } = *self.state.lock();
                tracing::info!("plan: {}", plan::describe(plan, sequences));
                if is_verbose {
                    tracing::info!("details: {plan}");
                }
            }
            Event::Bounds(lower, upper) => self.state.lock().bounds = Some((lower, upper)),
            Event::Best(string) => {
                let best = &mut self.state.lock().best;
                // A run on some of the sequences starts from a shorter string.
                if best.as_ref().is_none_or(|best| best.length() < string.length()) {
                    *best = Some(Arc::new(string.clone()));
                }
            }
            Event::Progress { level, points } => {
                let mut state = self.state.lock();
                if points < state.points {
                    state.first_report = None;
                }
                let (since, before) =
                    *state.first_report.get_or_insert_with(|| (Instant::now(), points));
                state.rate = (points - before) as f64 / since.elapsed().as_secs_f64().max(1e-6);
                (state.level, state.points) = (level, points);
            }
            Event::Expecting(points) => self.state.lock().expected_points = Some(points),
            Event::Forecast(forecast, seconds) => {
                self.state.lock().expected_points = (!forecast.is_guess).then_some(forecast.points);
                self.announce(forecast, seconds);
            }
            Event::Note(note) => tracing::info!("{note}"),
            Event::Warning(warning) => tracing::warn!("{warning}"),
            _ => {}
        }
    }
}
