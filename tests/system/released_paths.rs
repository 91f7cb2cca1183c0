//! Every public path of a release still compiles, in the modules of all four crates.

#![allow(unused_imports, deprecated)]

mod common {
    use mlcs_common::cluster::{
        Alphabet, BeamReport, BeamTask, Cluster, Core, DescentReport, DescentTask, Guide, Member,
        Node, Outbox, Post, Reply, Resources, Round, Session, ShardHost, Sink, Strings, Tally,
        Team, Traffic, Turn, Widths, Work, input_bytes, input_room, run_piece,
    };
    use mlcs_common::input::{
        Ambiguous, Buffer, Flaw, Input as _, InputError, Kind, MAX_LENGTH, MAX_SEQUENCES,
        MAX_SYMBOLS, Notes, Place, ReadOptions, Sequences as _, Spooling, Tokens, View, read,
        read_spooling, read_stream, read_texts,
    };
    use mlcs_common::memory::{
        Bytes, check_spill_folder, default_budget, parse_budget, peak, reset_peak, resident,
    };
    use mlcs_common::{
        Algorithm, Backend, BigUint, Capacity, CheckpointOptions, Cursor, Distribute, Error, Event,
        Failure, Find, Forecast, Halt, Input, Iter, Lanes, Observer, Options, Outcome, Phase, Plan,
        Sequences, Solutions, Solver, Stats, Stop, Strategy, Support, solve, solve_tiny,
    };
}

mod proto {
    use mlcs_proto::names::{lookup, resolve, resolve_with_port};
    use mlcs_proto::parts::{decode, encode, next, only, split, status};
    use mlcs_proto::sockets::{check_limit, raise_limit};
    use mlcs_proto::telemetry::{LogFormat, Logging, forward_messages, printable, serve_metrics};
    use mlcs_proto::transport::{
        Client, Credentials, PROTOCOL_HEADER, SecurityArgs, Stamp, TOKEN_VARIABLE, cause,
    };
    use mlcs_proto::wire::tables_header::Work;
    use mlcs_proto::wire::worker_client::WorkerClient;
    use mlcs_proto::wire::worker_server::{Worker, WorkerServer};
    use mlcs_proto::wire::{
        Answer, BeamReply, BeamRequest, DescendReply, DescendRequest, Done, Fragment, Heartbeat,
        Member, Part, Peer, Peers, Strings, TablesHeader, TablesPart, Ticket, Vitals,
    };
    use mlcs_proto::{
        DEFAULT_PORT, MAX_REPLY_BYTES, MAX_REQUEST_BYTES, MAX_WORKERS, NEEDED_BYTES_KEY, PROTOCOL,
        TablesReader, tables_parts, version,
    };
}

mod coordinator {
    use mlcs_coordinator::cluster::{
        Credentials, Hosts, SecurityArgs, Settings, WorkerLoad, Workers,
    };
    use mlcs_coordinator::job::{Finished, Job, Progress, Source, Status};
    use mlcs_coordinator::{Failure, main, run_command};
}

mod worker {
    use mlcs_worker::{main, run_command};
}

#[test]
fn a_core_survives_the_deprecated_messages() {
    use mlcs_common::cluster::{Alphabet, Core, Work};
    use mlcs_proto::{TablesReader, tables_parts};

    let alphabet = Alphabet::new(4, vec![vec![0, 1]]).unwrap();
    let core = Core::new(alphabet, vec![vec![0, 4, 3], vec![2; 1 << 19]]).unwrap();
    let mut parts = tables_parts(Default::default(), &core, Work::Descent);
    let mut reader = TablesReader::new(parts[0].header.take().unwrap(), u64::MAX);
    parts.into_iter().for_each(|part| reader.add(part.fragments).unwrap());
    assert_eq!(reader.finish().unwrap(), (core, Work::Descent));
}
