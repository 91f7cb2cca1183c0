//! Callers that are refused, after each of which the worker goes on serving.

use std::io::Write;
use std::time::Duration;

use mlcs_common::cluster::{BeamTask, DescentReport, DescentTask, Guide, Widths};
use mlcs_proto::transport::{Client, Credentials, PROTOCOL_HEADER};
use mlcs_proto::{MAX_REQUEST_BYTES, PROTOCOL, parts, wire};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tokio_stream::{Stream, StreamExt, iter, once, pending};
use tonic::Code;

use crate::harness::*;

const MEMBER: u64 = 9;
const SMALL: &str = "-d 4 -n 60";
const ON_LEVELS: &str = "--workers hosts --worker-wait 3s --strategy levels";

#[test]
fn a_worker_beyond_loopback_needs_protection() {
    let sandbox = Sandbox::new();
    sandbox.shell("$W --listen 0.0.0.0:0").wait().expect(2).says("--insecure");
    sandbox.shell("MLCS_TOKEN= $W --listen 0.0.0.0:0").wait().expect(2).says("not empty");
    sandbox.shell("$W --token-file missing").wait().expect(2).says("missing");
    assert!(sandbox.shell("$W --help").wait().stdout.contains("[default: 127.0.0.1:7464]"));
}

#[test]
fn a_token_guards_every_call() {
    let (sandbox, expected) = Sandbox::with_input(SMALL);
    sandbox.write("token", "right\n");
    sandbox.write("wrong", "righT\n");
    let from_environment =
        WorkerProcess::listening(sandbox.shell("MLCS_TOKEN=right exec $W --listen 127.0.0.1:0"));
    let from_file = sandbox.worker("--token-file token");
    sandbox.list([from_environment.address, from_file.address]);
    for flags in ["", "--token-file wrong"] {
        sandbox.run(&format!("{ON_LEVELS} {flags} in.fa")).expect(1).says("wrong or missing token");
    }
    let push = async { connect(&from_file).await.post(whole(&[])).await };
    assert_eq!(runtime().block_on(push).unwrap_err().code(), Code::Unauthenticated);
    assert_same(&sandbox.solve(&format!("{ON_LEVELS} --token-file token")), &expected);
}

/// Writes an authority `NAME.ca`, and `NAME.crt` and `NAME.key` signed by it for each host.
fn certify(sandbox: &Sandbox, name: &str, hosts: &[(&str, &str)]) {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, name);
    let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    sandbox.write(&format!("{name}.ca"), authority.pem());
    for (file, host) in hosts {
        let key = KeyPair::generate().unwrap();
        let certificate = CertificateParams::new([host.to_string()])
            .unwrap()
            .signed_by(&key, &authority)
            .unwrap();
        sandbox.write(&format!("{file}.crt"), certificate.pem());
        sandbox.write(&format!("{file}.key"), key.serialize_pem());
    }
}

#[test]
fn mutual_tls_checks_both_ends() {
    let (sandbox, expected) = Sandbox::with_input(SMALL);
    certify(&sandbox, "ours", &[("ours", "127.0.0.1"), ("misnamed", "elsewhere.invalid")]);
    certify(&sandbox, "theirs", &[("theirs", "127.0.0.1")]);
    let tls = |own: &str, authority: &str| {
        format!("--tls-cert {own}.crt --tls-key {own}.key --tls-ca {authority}.ca")
    };
    let _workers = sandbox.workers(2, &tls("ours", "ours"));
    sandbox.run(&format!("{ON_LEVELS} in.fa")).expect(1).says("cannot use");
    // A certificate that is refused will be refused again, so these runs do not wait.
    for (flags, cause) in
        [(tls("theirs", "ours"), "cannot use"), (tls("ours", "theirs"), "certificate")]
    {
        sandbox
            .run(&format!("--workers hosts --worker-wait 1h {flags} in.fa"))
            .expect(1)
            .says(cause);
    }
    let result = sandbox.solve(&format!("{ON_LEVELS} {}", tls("ours", "ours")));
    assert_same(&result, &expected);
    assert!(per_worker(&result, "sent_bytes").iter().all(|&bytes| bytes > 0));

    let _misnamed = sandbox.workers(1, &tls("misnamed", "ours"));
    sandbox
        .run(&format!("{ON_LEVELS} {} in.fa", tls("ours", "ours")))
        .expect(1)
        .says("certificate");
}

#[test]
fn certificates_and_keys_that_cannot_work_are_refused_at_the_start() {
    let sandbox = Sandbox::new();
    sandbox.write("in.fa", "ACGT\nAGT\n");
    sandbox.write("hosts", "127.0.0.1:9\n");
    certify(&sandbox, "ours", &[("ours", "127.0.0.1"), ("other", "127.0.0.1")]);
    let key = KeyPair::from_pem(&sandbox.read("ours.key")).unwrap();
    let mut expired = CertificateParams::new(["node".to_owned()]).unwrap();
    expired.not_after = rcgen::date_time_ymd(2001, 1, 1);
    sandbox.write("expired.crt", expired.self_signed(&key).unwrap().pem());
    sandbox.write("nameless.crt", CertificateParams::default().self_signed(&key).unwrap().pem());
    sandbox.write("old.crt", include_str!("../fixtures/x509-version-1.crt"));
    sandbox.write(
        "locked.key",
        sandbox.read("ours.key").replace("PRIVATE KEY", "ENCRYPTED PRIVATE KEY"),
    );
    let flags =
        |certificate, key| format!("--tls-cert {certificate} --tls-key {key} --tls-ca ours.ca");
    for (certificate, key, cause) in [
        ("old.crt", "ours.key", "old.crt: its certificate is of X.509 version 1"),
        ("ours.ca", "ours.key", "ours.ca: its certificate is that of an authority"),
        ("expired.crt", "ours.key", "expired.crt: its certificate has expired"),
        ("ours.crt", "locked.key", "locked.key: its key is encrypted"),
        ("ours.crt", "other.key", "other.key: it cannot serve as the key of ours.crt"),
    ] {
        let flags = flags(certificate, key);
        sandbox.shell(&format!("$W --listen 127.0.0.1:0 {flags}")).wait().expect(2).says(cause);
        sandbox.run(&format!("--workers hosts {flags} in.fa")).expect(2).says(cause);
    }
    let nameless = format!("$W --listen 127.0.0.1:0 {}", flags("nameless.crt", "ours.key"));
    sandbox.shell(&nameless).wait().expect(2).says("has no subjectAltName");
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Runtime::new().unwrap()
}

async fn connect(worker: &WorkerProcess) -> Client {
    Credentials::default().connect(worker.address, "", Duration::from_secs(60)).await.unwrap()
}

fn whole(bytes: &[u8]) -> impl Stream<Item = wire::Part> + use<> {
    iter(Vec::from_iter(parts::split(MEMBER, bytes)))
}

#[track_caller]
fn refused<T>(reply: Result<T, tonic::Status>, code: Code) {
    assert_eq!(reply.err().map(|status| status.code()), Some(code));
}

/// The first bytes of three kinds of request.
const DESCENT_CORE: u8 = 3;
const DESCENT_TASK: u8 = 4;
const BEAM: u8 = 5;

/// The number of symbols, the wildcards and the sequences.
type EncodedCore = (usize, Vec<Vec<u8>>, Vec<Vec<u8>>);

fn core() -> EncodedCore {
    (4, Vec::new(), vec![vec![0, 1, 2, 3], vec![0, 2, 1, 3]])
}

async fn ask(
    client: &mut Client,
    request: impl serde::Serialize,
) -> Result<Vec<u8>, tonic::Status> {
    let request = bincode::serde::encode_to_vec(request, bincode::config::standard()).unwrap();
    let (_, answer) =
        parts::only(client.ask(whole(&request)).await?.into_inner(), u64::MAX).await?;
    Ok(parts::decode::<wire::Answer>(&answer).unwrap().reply)
}

async fn send_malformed_cores(client: &mut Client) {
    let flaws: [fn(&mut EncodedCore); 5] = [
        |core| core.2[0][0] = 9,
        |core| core.2.clear(),
        |core| core.0 = 0,
        |core| core.0 = usize::MAX,
        |core| core.1 = vec![vec![7]],
    ];
    for (flaw, attempt) in flaws.into_iter().zip(1u64..) {
        let mut core = core();
        flaw(&mut core);
        refused(ask(client, (DESCENT_CORE, attempt, core)).await, Code::InvalidArgument);
    }
    let too_large: EncodedCore = (4, Vec::new(), vec![vec![0; 1 << 20]]);
    refused(ask(client, (DESCENT_CORE, 20u64, too_large)).await, Code::ResourceExhausted);
}

async fn send_malformed_session_calls(client: &mut Client) {
    for bad in [&[][..], &[9], &[0, 200], &[1, 1, 0, 255, 255]] {
        refused(client.ask(whole(bad)).await, Code::InvalidArgument);
        if !bad.is_empty() {
            refused(client.post(whole(bad)).await, Code::InvalidArgument);
            let messages = [&[], bad, &[]].map(|one| parts::split(MEMBER, one.to_vec()));
            let receipts = client.post(iter(messages.into_iter().flatten())).await;
            refused(receipts.unwrap().into_inner().message().await, Code::InvalidArgument);
        }
    }
    refused(client.ask(iter(parts::split(MEMBER + 1, [0]))).await, Code::FailedPrecondition);
    refused(client.post(iter(parts::split(MEMBER + 1, []))).await, Code::FailedPrecondition);
    refused(client.flush(wire::Member { id: MEMBER + 1 }).await, Code::FailedPrecondition);
    refused(client.identify(wire::Member { id: MEMBER + 1 }).await, Code::FailedPrecondition);
    client.identify(wire::Member { id: MEMBER }).await.unwrap();

    let part = |bytes, is_last| once(wire::Part { member: MEMBER, bytes, is_last });
    refused(client.ask(part(vec![0; MAX_REQUEST_BYTES + 1], true)).await, Code::OutOfRange);
    refused(client.ask(part(vec![0], false)).await, Code::Aborted);
    assert!(client.ask(whole(&vec![0; 20 << 20])).await.is_err());
    let peers = vec![wire::Peer { address: "../not/an/address".into(), ..Default::default() }];
    refused(
        client.introduce(whole(&parts::encode(&wire::Peers { peers }))).await,
        Code::InvalidArgument,
    );
}

async fn send_malformed_tasks(client: &mut Client) {
    let (attempt, stale) = (40u64, 39u64);
    let task = |length, prefix: &[u8]| DescentTask {
        length,
        prefixes: vec![prefix.into()],
        widths: Widths { by_steps: vec![0], ..Widths::default() },
        time: Duration::MAX,
    };
    let beam = |skew| BeamTask {
        width: 8,
        guide: Guide { skew, reach: 1.0 },
        strings: 1,
        time: Duration::MAX,
        expected_length: 0,
    };
    ask(client, (DESCENT_CORE, attempt, core())).await.unwrap();
    refused(ask(client, (DESCENT_TASK, stale, task(3, &[]))).await, Code::FailedPrecondition);
    refused(ask(client, (DESCENT_CORE, stale, core())).await, Code::FailedPrecondition);
    refused(ask(client, (BEAM, stale, core(), beam(1.0))).await, Code::FailedPrecondition);
    for bad in [task(0, &[]), task(usize::MAX, &[]), task(2, &[4]), task(2, &[0, 1])] {
        refused(ask(client, (DESCENT_TASK, attempt, bad)).await, Code::InvalidArgument);
    }
    let reply = ask(client, (DESCENT_TASK, attempt, task(3, &[]))).await.unwrap();
    let (report, _): (DescentReport, _) =
        bincode::serde::decode_from_slice(&reply, bincode::config::standard()).unwrap();
    assert_eq!(report.candidates.symbols(), [0, 1, 3, 0, 2, 3]);
    refused(ask(client, (BEAM, attempt + 1, core(), beam(f32::NAN))).await, Code::InvalidArgument);
    ask(client, (BEAM, attempt + 2, core(), beam(1.0))).await.unwrap();
    refused(ask(client, (DESCENT_TASK, attempt, task(3, &[]))).await, Code::FailedPrecondition);
}

#[test]
fn malformed_oversized_and_late_messages_change_nothing() {
    let (sandbox, expected) = Sandbox::with_input(SMALL);
    let mut worker = sandbox.workers(1, "--memory 16M").remove(0);
    std::net::TcpStream::connect(worker.address).unwrap().write_all(&[0xff; 4096]).unwrap();
    runtime().block_on(async {
        let mut client = connect(&worker).await;
        let heartbeats = || {
            once(wire::Heartbeat { job: 7, timeout_ms: 600_000, member: MEMBER }).chain(pending())
        };
        let mut other_version = tonic::Request::new(heartbeats());
        other_version.metadata_mut().insert(PROTOCOL_HEADER, "99".parse().unwrap());
        let refusal = client.attach(other_version).await.unwrap_err();
        assert!(refusal.message().contains(&format!("protocol {PROTOCOL} and the caller 99")));
        refused(client.ask(whole(&[])).await, Code::FailedPrecondition);

        let _lease = client.attach(heartbeats()).await.unwrap();
        send_malformed_cores(&mut client).await;
        send_malformed_session_calls(&mut client).await;
        send_malformed_tasks(&mut client).await;
    });
    worker.process.wait_for("job freed");
    assert_same(&sandbox.solve(ON_LEVELS), &expected);
    assert!(!worker.process.log().contains("panicked"));
}

#[test]
fn health_needs_no_token() {
    let sandbox = Sandbox::new();
    sandbox.write("token", "secret");
    let worker = sandbox.worker("--token-file token");
    let status = runtime().block_on(async {
        let channel = tonic::transport::Endpoint::from_shared(format!("http://{}", worker.address))
            .unwrap()
            .connect()
            .await
            .unwrap();
        let request = tonic_health::pb::HealthCheckRequest::default();
        tonic_health::pb::health_client::HealthClient::new(channel)
            .check(request)
            .await
            .unwrap()
            .get_ref()
            .status()
    });
    assert_eq!(status, tonic_health::pb::health_check_response::ServingStatus::Serving);
    worker.process.signal("TERM");
    worker.process.wait().expect(0);
}
