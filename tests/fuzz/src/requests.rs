//! What a worker is sent, and what it sends back.

use std::time::Duration;

use mlcs_common::cluster::{
    BeamReport, BeamTask, DescentReport, DescentTask, Node, Post, Resources, Session, run_piece,
};
use mlcs_common::{Backend, Error, Halt};
use mlcs_proto::parts::decode;
use mlcs_proto::{TablesReader, wire};

const MEMORY: u64 = 16 << 20;
const TIME: Duration = Duration::from_millis(20);

struct Nowhere;

impl Post for Nowhere {
    fn send(&self, _: u64, _: Vec<u8>) -> Result<(), Error> {
        Ok(())
    }
}

/// Calls on one worker, each a byte for its kind, two for its length and its message.
pub fn requests(mut data: &[u8]) -> bool {
    let resources =
        Resources { backend: Backend::best(), memory: MEMORY, spill_folder: std::env::temp_dir() };
    let (session, mut node, mut is_accepted) =
        (Session::new(1, resources.clone()), None::<Node>, true);
    while let [kind, low, high, rest @ ..] = data {
        let (message, halt);
        ((message, data), halt) = (
            rest.split_at(rest.len().min(u16::from_le_bytes([*low, *high]).into())),
            Halt::default().within(TIME),
        );
        let missing = || Error::Invalid("nothing is loaded".into());
        let result = match kind % 8 {
            0 => session.handle(message, &Nowhere, &halt).map(drop),
            1 => session.receive(message),
            2 => run_piece(message.into(), &resources, &halt).map(drop),
            3 => load(message, resources.clone(), &halt).map(|loaded| node = Some(loaded)),
            4 => decode::<wire::DescendRequest>(message).map(DescentTask::from).and_then(|task| {
                node.as_ref()
                    .ok_or_else(missing)?
                    .descend(&DescentTask { time: task.time.min(TIME), ..task })
                    .map(drop)
            }),
            5 => decode::<wire::BeamRequest>(message)
                .map(BeamTask::from)
                .and_then(|task| node.as_ref().ok_or_else(missing)?.beam(&task, &halt).map(drop)),
            6 => decode::<wire::DescendReply>(message).and_then(DescentReport::try_from).map(drop),
            _ => decode::<wire::BeamReply>(message).and_then(BeamReport::try_from).map(drop),
        };
        is_accepted &= result.is_ok();
    }
    is_accepted
}

fn load(message: &[u8], resources: Resources, halt: &Halt) -> Result<Node, Error> {
    let wire::TablesPart { header, fragments, .. } = decode(message)?;
    let mut reader = TablesReader::new(header.unwrap_or_default(), MEMORY / 4);
    reader.add(fragments)?;
    let (core, work) = reader.finish()?;
    Node::new(core, work, resources, halt)
}
