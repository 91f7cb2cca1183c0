//! Starts the programs, and ends them when a test does.

use std::io::{BufRead, BufReader, Read};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde_json::Value;

/// Only a hung test waits this long.
const PATIENCE: Duration = Duration::from_secs(300);

/// `MLCS_BIN` names a folder with other builds of the programs to test.
pub fn program(name: &str) -> PathBuf {
    let built = if name == "worker" {
        env!("CARGO_BIN_EXE_test-worker")
    } else {
        env!("CARGO_BIN_EXE_test-coordinator")
    };
    std::env::var_os("MLCS_BIN").map_or(built.into(), |folder| Path::new(&folder).join(name))
}

pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !done() {
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A test's own folder, which its processes run in.
pub struct Sandbox {
    folder: tempfile::TempDir,
    /// The solutions that a search lists.
    listed: &'static str,
}

/// Sends even the input and the short searches of tests to the workers.
pub const ON_WORKERS: &str = "--workers hosts --distribute always";

/// Arguments of `generate` for an input that a levels or dominance search solves, and one that a descent does.
pub const MERGING: &str = "-d 5 -n 120";
pub const DESCENDING: &str = "-d 40 -n 76";
/// Stands for genomes with gaps close together, whose columns take several segments and passes.
pub const GENOMES: &str = "genomes";

fn genomes() -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let ancestor: Vec<u8> = (0..60_000).map(|_| b"ACGT"[random.usize(..4)]).collect();
    let genome = |index: usize| {
        let mut genome = ancestor.clone();
        (0..20).for_each(|_| genome[random.usize(..ancestor.len())] = b'A');
        for place in [45_000, 15_000].into_iter().filter(|_| index < 2) {
            genome.drain(place + 150 * index..place + 150 * index + 90);
        }
        format!(">{index}\n{}\n", String::from_utf8(genome).unwrap())
    };
    (0..16).map(genome).collect()
}

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), listed: "all" }
    }

    /// A sandbox with `in.fa`, and that input's embedded result.
    pub fn with_input(shape: &str) -> (Self, Value) {
        let mut sandbox = Self::new();
        if shape == GENOMES {
            sandbox.listed = "10";
            sandbox.write("in.fa", genomes());
        } else {
            sandbox.run(&format!("generate {shape} -o in.fa")).expect(0);
        }
        let expected = sandbox.solve("");
        (sandbox, expected)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs a shell command in which `$C` is the coordinator and `$W` the worker.
    pub fn shell(&self, script: &str) -> Process {
        let mut command = Command::new("sh");
        command.args(["-c", script]).current_dir(self.folder.path()).env_remove("MLCS_TOKEN");
        Process::start(command.env("C", program("coordinator")).env("W", program("worker")))
    }

    pub fn start(&self, args: &str) -> Process {
        self.shell(&format!("exec \"$C\" {args}"))
    }

    pub fn run(&self, args: &str) -> Ended {
        self.start(args).wait()
    }

    /// Starts a search of `in.fa` that lists its solutions as JSON.
    pub fn start_solving(&self, args: &str) -> Process {
        self.start(&format!("--format json --max-solutions {} {args} in.fa", self.listed))
    }

    pub fn solve(&self, args: &str) -> Value {
        self.start_solving(args).wait().expect(0).json()
    }

    pub fn worker(&self, args: &str) -> WorkerProcess {
        let listen = if args.contains("--listen") { "" } else { "--listen 127.0.0.1:0" };
        WorkerProcess::listening(self.shell(&format!("exec \"$W\" -j 1 {listen} {args}")))
    }

    /// Starts workers, and lists them in `hosts`.
    pub fn workers(&self, count: usize, args: &str) -> Vec<WorkerProcess> {
        let workers: Vec<_> = (0..count).map(|_| self.worker(args)).collect();
        self.list(workers.iter().map(|worker| worker.address));
        workers
    }

    pub fn list(&self, addresses: impl IntoIterator<Item = SocketAddr>) {
        self.write(
            "hosts",
            addresses.into_iter().map(|address| format!("{address}\n")).collect::<String>(),
        );
    }
}

pub struct Process {
    child: Child,
    log: Arc<Mutex<String>>,
    readers: Option<(JoinHandle<String>, JoinHandle<()>)>,
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Process {
    fn start(command: &mut Command) -> Self {
        let mut child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let log = Arc::new(Mutex::new(String::new()));
        let shared = Arc::clone(&log);
        let output = std::thread::spawn(move || {
            let mut text = String::new();
            stdout.read_to_string(&mut text).unwrap();
            text
        });
        let messages = std::thread::spawn(move || {
            BufReader::new(stderr)
                .lines()
                .for_each(|line| shared.lock().unwrap().push_str(&(line.unwrap() + "\n")));
        });
        Self { child, log, readers: Some((output, messages)) }
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Waits for a message, and returns the word that follows it.
    pub fn wait_for(&mut self, message: &str) -> String {
        wait_until(message, || {
            self.log().contains(message) || self.readers.as_ref().unwrap().1.is_finished()
        });
        let log = self.log();
        let (_, rest) =
            log.split_once(message).unwrap_or_else(|| panic!("no {message:?} in:\n{log}"));
        rest.split([' ', '"', '\n']).next().unwrap_or("").into()
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn wait(mut self) -> Ended {
        wait_until("a process to end", || self.has_ended());
        let (output, messages) = self.readers.take().unwrap();
        messages.join().unwrap();
        Ended {
            code: self.child.wait().unwrap().code(),
            stdout: output.join().unwrap(),
            stderr: self.log(),
        }
    }
}

#[derive(Debug)]
pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    #[track_caller]
    pub fn expect(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, message: &str) -> Self {
        assert!(self.stderr.contains(message), "no {message:?} in:\n{}", self.stderr);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub struct WorkerProcess {
    pub process: Process,
    pub address: SocketAddr,
}

impl WorkerProcess {
    pub fn listening(mut process: Process) -> Self {
        Self { address: process.wait_for("listening on ").parse().unwrap(), process }
    }
}

#[track_caller]
pub fn assert_same(result: &Value, expected: &Value) {
    for field in ["length", "count", "optimal", "upper_bound", "solutions"] {
        assert_eq!(result[field], expected[field], "{field}");
    }
}

/// One number of each worker in a result.
pub fn per_worker(result: &Value, field: &str) -> Vec<u64> {
    result["stats"]["workers"]
        .as_array()
        .unwrap()
        .iter()
        .map(|worker| worker[field].as_u64().unwrap())
        .collect()
}
