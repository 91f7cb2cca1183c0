//! The mlcs worker: a gRPC service around one job's shards.

mod grid;
mod inbox;
mod job;
mod link;
mod metrics;
mod outbox;
mod peers;
mod service;

use std::net::SocketAddr;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::Parser;
use mlcs_common::Backend;
use mlcs_common::cluster::Resources;
use mlcs_common::memory::{self, Bytes};
use mlcs_proto::telemetry::{LogFormat, Logging};
use mlcs_proto::transport::{Credentials, SecurityArgs};
use mlcs_proto::wire::worker_server::WorkerServer;
use mlcs_proto::{DEFAULT_PORT, MAX_REQUEST_BYTES, sockets};
use tokio::signal::unix::{SignalKind, signal};
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

/// The bytes that one stream may have on their way here before its sender must wait.
const STREAM_WINDOW: u32 = 256 << 10;
/// The most messages from peers that are taken in at once. It is the runtime's default.
const MESSAGE_THREADS: usize = 512;
const KEEPALIVE: Duration = Duration::from_secs(60);

const EXAMPLES: &str = "\
Examples:
  worker                                              on this machine only
  worker --listen 0.0.0.0:7464 --token-file token     for a cluster";

/// Serves searches for an mlcs coordinator, one job after another
#[derive(Parser)]
#[command(name = "worker", version = mlcs_proto::version(), after_help = EXAMPLES)]
struct Args {
    /// Address to listen on; port 0 takes any free port
    #[arg(long, value_name = "HOST:PORT", default_value_t = format!("127.0.0.1:{DEFAULT_PORT}"))]
    listen: String,
    /// Threads to search with [default: all that the process may use]
    #[arg(short = 'j', long, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// Budget for tables and points, such as 8G [default: 3/4 of the cgroup's or machine's memory]
    #[arg(long, value_name = "SIZE", value_parser = memory::parse_budget)]
    memory: Option<u64>,
    /// Folder for points that do not fit in the budget [default: the temporary folder]
    #[arg(long, value_name = "DIR")]
    spill_dir: Option<PathBuf>,
    /// Vector instructions: auto, avx512, avx2 or portable
    #[arg(long, value_name = "NAME", default_value = "auto")]
    backend: Backend,
    /// Serve Prometheus metrics at this address
    #[arg(long, value_name = "HOST:PORT")]
    metrics: Option<String>,
    /// How messages are written
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t)]
    log_format: LogFormat,
    /// Write only warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    security: SecurityArgs,
    /// Listen beyond loopback with neither a token nor TLS
    #[arg(long)]
    insecure: bool,
}

/// What the arguments come to.
struct Startup {
    address: SocketAddr,
    resources: Resources,
    credentials: Credentials,
    server: Server,
}

/// Runs the program. It exits with 0 when told to stop, 2 for bad usage, and 1 for other failures.
pub fn main() -> ExitCode {
    ExitCode::from(run_command(std::env::args_os()))
}

/// Like [`main`], on the program's name and arguments. It exits at once for `--help` or a bad flag.
pub fn run_command(words: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    let args = Args::parse_from(words);
    Logging { format: args.log_format, quiet: args.quiet, timestamps: true }.start(std::io::stderr);
    let result = setup(&args)
        .map_err(|error| (2, error))
        .and_then(|setup| run(&args, setup).map_err(|error| (1, error)));
    result.map_or_else(
        |(code, error)| {
            tracing::error!("{error:#}");
            code
        },
        |()| 0,
    )
}

fn setup(args: &Args) -> Result<Startup> {
    let listen = &args.listen;
    let addresses = mlcs_proto::names::resolve_with_port(listen)
        .map(Vec::into_iter)
        .with_context(|| format!("--listen {listen} is not HOST:PORT"))?;
    let address = addresses
        .min_by_key(SocketAddr::is_ipv6)
        .map(sockets::bindable)
        .with_context(|| format!("{listen} has no address"))?;
    sockets::raise_limit();
    let credentials = args.security.load()?;
    credentials.check_for_worker()?;
    if !address.ip().is_loopback() && !credentials.are_protective() && !args.insecure {
        bail!(
            "{address} is not a loopback address; give a token (--token-file or MLCS_TOKEN), TLS (--tls-cert), or --insecure"
        );
    }
    let mut server = Server::builder()
        .initial_stream_window_size(STREAM_WINDOW)
        .http2_keepalive_interval(Some(KEEPALIVE))
        .http2_keepalive_timeout(Some(KEEPALIVE));
    if let Some(tls) = credentials.server_tls() {
        server = server.tls_config(tls).context("cannot use the TLS files")?;
    }
    let resources = Resources {
        backend: args.backend,
        memory: args.memory.unwrap_or_else(memory::default_budget),
        spill_folder: args.spill_dir.clone().unwrap_or_else(std::env::temp_dir),
    };
    if let Some(folder) = &args.spill_dir {
        memory::check_spill_folder(folder)?;
    }
    Ok(Startup { address, resources, credentials, server })
}

fn run(args: &Args, setup: Startup) -> Result<()> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(args.threads.map_or(0, |threads| threads.get().into()))
        .build_global()?;
    // The search never runs on these threads, so a busy worker still answers heartbeats.
    let io_threads = rayon::current_num_threads().div_ceil(8);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(io_threads)
        // Each running task holds one of these, and messages from peers need more.
        .max_blocking_threads(rayon::current_num_threads() + MESSAGE_THREADS)
        .enable_all()
        .build()?;
    let result = runtime.block_on(serve(args, setup));
    runtime.shutdown_background();
    result
}

async fn serve(
    args: &Args,
    Startup { address, resources, credentials, mut server }: Startup,
) -> Result<()> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let metrics = metrics::Metrics::default();
    if let Some(address) = &args.metrics {
        metrics.serve(address).await?;
    }
    let incoming = TcpIncoming::bind(address)
        .with_context(|| format!("cannot listen on {address}"))?
        .with_nodelay(Some(true));
    let (address, threads) = (incoming.local_addr()?, rayon::current_num_threads());
    mlcs_common::fit_allocator_to(resources.memory);
    tracing::info!(%address, "listening on {address} with {threads} threads, {} and {}", resources.backend, Bytes(resources.memory));

    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<WorkerServer<service::Service>>().await;
    let refused = metrics.refused.clone();
    let host = Arc::new(job::WorkerState::new(resources, credentials.clone(), metrics));
    let worker = WorkerServer::new(service::Service(Arc::clone(&host)))
        .max_decoding_message_size(MAX_REQUEST_BYTES);
    let guarded = InterceptedService::new(worker, move |request: tonic::Request<()>| {
        credentials.admit(request.metadata()).inspect_err(|_| _ = refused.inc()).map(|()| request)
    });
    let terminated = async {
        terminate.recv().await;
        host.leave().await;
    };
    tokio::select! {
        result = server.add_service(health).add_service(guarded).serve_with_incoming(incoming) => result?,
        () = terminated => {}
        _ = interrupt.recv() => {}
    }
    tracing::info!("stopping");
    Ok(())
}
