//! Keeps a lease on every worker that can be reached, and knows why the others cannot.

use std::collections::{BTreeMap, HashMap};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use mlcs_proto::transport::{CHECKPOINTS_HEADER, Credentials, cause, is_tls_refusal};
use mlcs_proto::wire;
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tonic::{Code, Streaming};

use super::hosts::{Host, Hosts};
use super::settings::Settings;
use super::worker::{Worker, WorkerLoad};

const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(1);
/// How long a refusal must last to be final: a worker needs a moment to free its last job.
const REFUSAL_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone)]
enum Contact {
    Attached(Arc<Worker>),
    /// Another address of a worker that is attached.
    Alias,
    Unreachable(String),
    /// The worker answers but says no, and has since then.
    Refused(String, Instant),
}

/// A line of the hosts file.
struct ListedHost {
    host: Host,
    /// Its addresses, or why it has none.
    addresses: Mutex<Result<Vec<SocketAddr>, String>>,
    /// Fires when it is taken out of the file, or the leases are released.
    dropped: CancellationToken,
}

pub(super) struct Leases {
    pub job: u64,
    pub timeout: Duration,
    /// Whether the wait for workers to start is over.
    pub has_started: AtomicBool,
    credentials: Credentials,
    keeps_checkpoints: bool,
    hosts: Mutex<Vec<Arc<ListedHost>>>,
    contacts: Mutex<HashMap<SocketAddr, Contact>>,
    loads: Mutex<BTreeMap<SocketAddr, Arc<Mutex<WorkerLoad>>>>,
    released: CancellationToken,
    tasks: TaskTracker,
}

/// A host or address without a worker.
pub(super) struct Missing {
    pub description: String,
    /// Whether waiting for it is of no use.
    pub is_final: bool,
}

impl Leases {
    /// Must be called on a runtime, where it leaves a task for each host.
    pub fn start(
        hosts: Hosts,
        Settings { credentials, timeout, keeps_checkpoints, .. }: Settings,
    ) -> Arc<Self> {
        let leases = Arc::new(Self {
            job: fastrand::u64(..),
            has_started: AtomicBool::new(false),
            timeout,
            credentials,
            keeps_checkpoints,
            hosts: Mutex::default(),
            contacts: Mutex::default(),
            loads: Mutex::default(),
            released: CancellationToken::new(),
            tasks: TaskTracker::new(),
        });
        leases.list(hosts.listed.clone());
        let shared = Arc::clone(&leases);
        let following = hosts.follow(move |hosts| shared.list(hosts));
        tokio::spawn(leases.released.clone().run_until_cancelled_owned(following));
        leases
    }

    /// Calls these hosts from now on, and no others.
    fn list(self: &Arc<Self>, hosts: Vec<Host>) {
        let listed = &mut *self.hosts.lock();
        let mut old =
            HashMap::<_, _>::from_iter(listed.drain(..).map(|one| (one.host.clone(), one)));
        let new = |host| {
            let (addresses, dropped) =
                (Mutex::new(Err("not looked up yet".into())), self.released.child_token());
            let one = Arc::new(ListedHost { host, addresses, dropped });
            tokio::spawn(
                one.dropped
                    .clone()
                    .run_until_cancelled_owned(Arc::clone(self).watch(Arc::clone(&one))),
            );
            one
        };
        listed.extend(hosts.into_iter().map(|host| old.remove(&host).unwrap_or_else(|| new(host))));
        old.values().for_each(|one| one.dropped.cancel());
    }

    /// The live workers, in the order of their addresses.
    pub fn workers(&self) -> Vec<Arc<Worker>> {
        let live = |contact: &Contact| match contact {
            Contact::Attached(worker) if !worker.gone.is_cancelled() => Some(Arc::clone(worker)),
            _ => None,
        };
        let mut workers: Vec<_> = self.contacts.lock().values().filter_map(live).collect();
        workers.sort_by_key(|worker| worker.address);
        workers
    }

    pub fn missing(&self) -> Vec<Missing> {
        let contacts = self.contacts.lock().clone();
        let describe = |host: &Host, address: &SocketAddr| {
            let (cause, is_final) = match contacts.get(address) {
                Some(Contact::Attached(worker)) if !worker.gone.is_cancelled() => return None,
                Some(Contact::Alias) => return None,
                Some(Contact::Unreachable(cause)) => (cause.as_str(), false),
                Some(Contact::Refused(cause, since)) => {
                    (cause.as_str(), since.elapsed() > REFUSAL_PATIENCE)
                }
                _ => ("no answer", false),
            };
            let at = if host.to_string() == address.to_string() {
                String::new()
            } else {
                format!(" at {address}")
            };
            Some(Missing { description: format!("{host}{at} ({cause})"), is_final })
        };
        let of_host = |ListedHost { host, addresses, .. }: &ListedHost| match &*addresses.lock() {
            Err(cause) => {
                vec![Missing { description: format!("{host} ({cause})"), is_final: false }]
            }
            Ok(addresses) => {
                // A name with IPv4 and IPv6 addresses is served if either family is.
                let families =
                    <[Vec<_>; 2]>::from(addresses.iter().partition(|address| address.is_ipv4()));
                let families = families.into_iter().filter(|family| !family.is_empty());
                let missing = families.map(|family| {
                    family
                        .into_iter()
                        .filter_map(|address| describe(host, address))
                        .collect::<Vec<_>>()
                });
                missing
                    .min_by_key(|missing| (missing.iter().any(|one| !one.is_final), missing.len()))
                    .unwrap_or_default()
            }
        };
        self.hosts.lock().iter().flat_map(|one| of_host(one)).collect()
    }

    /// Ends the leases, and waits a moment for the workers to confirm, so that the next job finds
    /// them free.
    pub async fn release(&self) -> Vec<WorkerLoad> {
        self.released.cancel();
        self.tasks.close();
        _ = timeout(Duration::from_millis(500), self.tasks.wait()).await;
        self.loads.lock().values().map(|load| load.lock().clone()).collect()
    }

    /// Looks a host up again and again, since its addresses change as workers restart.
    async fn watch(self: Arc<Self>, listed: Arc<ListedHost>) {
        let ListedHost { host, addresses, .. } = &*listed;
        let mut pause = FIRST_RETRY;
        loop {
            let found = mlcs_proto::names::lookup(&host.name, host.port).await;
            let found = found.map(Iterator::collect::<Vec<_>>).map_err(|error| error.to_string());
            for &address in found.iter().flatten() {
                if let std::collections::hash_map::Entry::Vacant(entry) =
                    self.contacts.lock().entry(address)
                {
                    entry.insert(Contact::Unreachable("no answer".into()));
                    self.tasks.spawn(Arc::clone(&self).tend(Arc::clone(&listed), address));
                }
            }
            *addresses.lock() = found;
            sleep(pause).await;
            pause = (2 * pause).min(5 * LONGEST_RETRY);
        }
    }

    /// Holds a lease on one address whenever it can, for as long as the host has that address.
    async fn tend(self: Arc<Self>, listed: Arc<ListedHost>, address: SocketAddr) {
        let ListedHost { host, addresses, dropped } = &*listed;
        let (mut pause, mut attached_before) = (FIRST_RETRY, false);
        loop {
            match dropped
                .run_until_cancelled(timeout(self.timeout, self.attach(host, address)))
                .await
            {
                None => break,
                Some(Ok(Ok((worker, heartbeats, vitals)))) => {
                    self.note(address, Contact::Attached(Arc::clone(&worker)));
                    if std::mem::replace(&mut attached_before, true) {
                        tracing::info!(worker = %address, "the worker {address} is back");
                    } else if self.has_started.load(Relaxed) {
                        tracing::info!(worker = %address, "the worker {address} has joined");
                    }
                    self.hold(&worker, dropped, heartbeats, vitals).await;
                }
                Some(Ok(Err(contact))) => self.note(address, contact),
                Some(Err(_)) => self.note(address, Contact::Unreachable("no answer".into())),
            }
            if dropped.run_until_cancelled(sleep(pause)).await.is_none()
                || addresses.lock().as_ref().is_ok_and(|addresses| !addresses.contains(&address))
            {
                break;
            }
            pause = pause.mul_f64(1.5).min(LONGEST_RETRY);
        }
        self.contacts.lock().remove(&address);
    }

    fn note(&self, address: SocketAddr, mut contact: Contact) {
        let mut contacts = self.contacts.lock();
        if let (Contact::Refused(_, since), Some(Contact::Refused(_, first))) =
            (&mut contact, contacts.get(&address))
        {
            *since = *first;
        }
        contacts.insert(address, contact);
    }

    fn heartbeat(&self, member: u64) -> wire::Heartbeat {
        wire::Heartbeat { job: self.job, timeout_ms: self.timeout.as_millis() as u64, member }
    }

    async fn attach(
        &self,
        host: &Host,
        address: SocketAddr,
    ) -> Result<(Arc<Worker>, mpsc::Sender<wire::Heartbeat>, Streaming<wire::Vitals>), Contact>
    {
        let connection = self.credentials.connect(address, &host.name, self.timeout).await;
        let mut client =
            connection.map_err(|error| failed(error.as_ref(), cause(error.as_ref())))?;
        let ((heartbeats, stream), member) = (mpsc::channel(4), fastrand::u64(..));
        _ = heartbeats.try_send(self.heartbeat(member));
        let refusal = |status: tonic::Status| match status.code() {
            Code::AlreadyExists => Contact::Alias,
            Code::Aborted | Code::Unauthenticated | Code::Unimplemented => {
                Contact::Refused(cause(&status), Instant::now())
            }
            // A worker that rejects a certificate hangs up, and its reason does not always arrive first.
            _ => match self.contacts.lock().get(&address) {
                Some(refused @ Contact::Refused(..)) => refused.clone(),
                _ => failed(
                    &status,
                    format!("{}; do both ends have the same TLS settings?", cause(&status)),
                ),
            },
        };
        let mut request = tonic::Request::new(ReceiverStream::new(stream));
        if self.keeps_checkpoints {
            request.metadata_mut().insert(CHECKPOINTS_HEADER, 1.into());
        }
        let mut vitals = client.attach(request).await.map_err(refusal)?.into_inner();
        let first = vitals
            .message()
            .await
            .map_err(refusal)?
            .ok_or_else(|| Contact::Unreachable("it hung up".into()))?;
        let threads = (first.threads as usize).clamp(1, u16::MAX.into());
        let load = Arc::clone(self.loads.lock().entry(address).or_default());
        let mut known = load.lock();
        (known.address, known.threads, known.backend) =
            (address.to_string(), threads, first.backend);
        drop(known);
        let worker = Worker {
            member,
            budget: first.budget,
            spare: first.budget.into(),
            address,
            name: host.name.clone(),
            client,
            threads,
            load,
            gone: CancellationToken::new(),
            leaving_since: Default::default(),
        };
        Ok((Arc::new(worker), heartbeats, vitals))
    }

    /// Exchanges heartbeats until the worker is given up or released.
    async fn hold(
        &self,
        worker: &Worker,
        dropped: &CancellationToken,
        heartbeats: mpsc::Sender<wire::Heartbeat>,
        mut vitals: Streaming<wire::Vitals>,
    ) {
        let note = |vitals: wire::Vitals| {
            let mut load = worker.load.lock();
            load.peak_memory_bytes = load.peak_memory_bytes.max(vitals.peak_memory);
            if vitals.threads == 0 {
                worker.leaving_since.get_or_init(Instant::now);
            }
        };
        let mut beat = tokio::time::interval(
            (self.timeout / 5).clamp(Duration::from_millis(10), LONGEST_RETRY),
        );
        beat.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        let mut heard = Instant::now();
        loop {
            tokio::select! {
                biased;
                () = self.released.cancelled() => break,
                () = worker.gone.cancelled() => return,
                () = dropped.cancelled() => worker.give_up("it was taken out of the hosts file"),
                message = vitals.message() => match message {
                    Ok(Some(message)) => {
                        note(message);
                        heard = Instant::now();
                    }
                    Ok(None) => worker.give_up("it ended the lease"),
                    Err(status) => worker.give_up(&cause(&status)),
                },
                _ = beat.tick() => {
                    _ = heartbeats.try_send(self.heartbeat(worker.member));
                    if heard.elapsed() > self.timeout {
                        worker.give_up(&format!("silent for {}", humantime::format_duration(self.timeout)));
                    }
                }
            }
        }
        _ = heartbeats.try_send(self.heartbeat(worker.member));
        drop(heartbeats);
        while let Ok(Some(message)) = vitals.message().await {
            note(message);
        }
    }
}

/// A TLS handshake that is turned down will be turned down again.
fn failed(error: &(dyn std::error::Error + 'static), cause: String) -> Contact {
    if is_tls_refusal(error) {
        Contact::Refused(cause, Instant::now())
    } else {
        Contact::Unreachable(cause)
    }
}
