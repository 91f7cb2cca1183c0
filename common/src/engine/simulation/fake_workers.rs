//! Sessions in this process, behind a [`Team`] that loses, delays and repeats their work.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, RwLock};

use crate::base::codec::{Raw, decode, encode};
use crate::cluster::levels::calls::{LevelRequest, Message};
use crate::cluster::{Cluster, DescentReport, DescentTask, Member, Post, Resources, Session, Team};
use crate::protocol::request::Topic;
use crate::{Backend, Error, Halt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    None,
    /// So many workers go at once, in the middle of a request to all, and one new one comes.
    LoseMembers(usize),
    LoseMessage,
    RepeatMessage,
    /// A point is lost and another arrives twice, so that the counts agree.
    ReplacePoint,
    /// A worker never hears that it is to expand its points.
    LoseRequest,
    /// Requests are handled, and messages arrive, after later ones.
    Delay,
    /// The prefixes of a task are searched again, though their candidates have come in.
    RepeatTask,
    /// Any task of a descent ends its worker, which starts again.
    DeadlyTask,
}

pub struct FakeWorkers {
    pub sessions: RwLock<Vec<(u64, Arc<Session>)>>,
    pub threads: usize,
    memory: u64,

    fault: Fault,
    random: Mutex<fastrand::Rng>,
    /// The requests or messages until the fault strikes next, and how often it still may.
    pub countdown: Mutex<(usize, usize)>,
    /// How many requests or messages may pass between two faults.
    pub gaps: Range<usize>,
    delayed: Mutex<Vec<(u64, Vec<u8>)>>,
    point_bytes: Mutex<usize>,
    /// Every request that the first worker got, and every message, which is marked.
    pub heard: Mutex<Vec<(bool, Vec<u8>)>>,
}

pub fn resources(memory: u64) -> Resources {
    Resources { backend: Backend::best(), memory, spill_folder: std::env::temp_dir() }
}

impl FakeWorkers {
    pub fn new(members: usize, memory: u64, (fault, strikes): (Fault, usize), seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let session = |id| (id, Arc::new(Session::new(id, resources(memory))));
        Self {
            sessions: RwLock::new((0..members as u64).map(session).collect()),
            threads: 1000,
            memory,
            gaps: 6..40,
            delayed: Mutex::default(),
            point_bytes: Mutex::default(),
            fault,
            countdown: Mutex::new((random.usize(..12), strikes)),
            random: Mutex::new(random),
            heard: Mutex::default(),
        }
    }

    fn strikes(&self) -> bool {
        let (left, strikes) = &mut *self.countdown.lock();
        let is_due = *left == 0 && *strikes > 0;
        *left = left.checked_sub(1).unwrap_or_else(|| self.random.lock().usize(self.gaps.clone()));
        *strikes -= usize::from(is_due);
        is_due
    }

    fn session(&self, member: u64) -> Result<Arc<Session>, Error> {
        let sessions = self.sessions.read();
        sessions
            .iter()
            .find(|(id, _)| *id == member)
            .map(|(_, one)| Arc::clone(one))
            .ok_or(Error::ShardsLost)
    }

    /// Has a worker handle a request, unless the fault changes that.
    fn handle(&self, member: u64, request: &[u8], halt: &Halt) -> Result<Vec<u8>, Error> {
        let session = self.session(member)?;
        let handle = |request: &[u8]| session.handle(request, self, halt).map(|reply| reply.bytes);
        match Topic::of(request)? {
            (Topic::DescentTask, _) if self.fault == Fault::DeadlyTask => Err(Error::ShardsLost),
            (Topic::DescentTask, body) => {
                // With no time, a task gives back all but its first step.
                let (attempt, task): (u64, DescentTask) = decode(body)?;
                let task = DescentTask { time: Duration::ZERO, ..task };
                let mut report: DescentReport =
                    decode(&handle(&encode(&(Topic::DescentTask, attempt, &task)))?)?;
                if self.fault == Fault::RepeatTask && self.strikes() {
                    report.rest.extend(task.prefixes);
                }
                Ok(encode(&report))
            }
            (Topic::Levels, body) => match decode::<(u64, LevelRequest)>(body)?.1 {
                LevelRequest::Join(join) => {
                    *self.point_bytes.lock() = join.spec.origin().len();
                    handle(request)
                }
                LevelRequest::Expand { .. }
                    if self.fault == Fault::LoseRequest && self.strikes() =>
                {
                    Ok(encode(&0u64))
                }
                _ => handle(request),
            },
            _ => handle(request),
        }
    }

    /// Makes the second child in a message a copy of the first, if the fault strikes.
    fn replace_point(&self, message: Vec<u8>) -> Vec<u8> {
        let point = *self.point_bytes.lock();
        match decode::<(Topic, u64, Message)>(&message) {
            Ok((topic, attempt, Message::Children { level, points: Raw(mut points) }))
                if points.len() > point && self.strikes() =>
            {
                points.copy_within(..point, point);
                encode(&(topic, attempt, Message::Children { level, points: Raw(points) }))
            }
            _ => message,
        }
    }

    fn deliver_delayed(&self) -> Result<(), Error> {
        let delayed = std::mem::take(&mut *self.delayed.lock());
        delayed
            .into_iter()
            .rev()
            .try_for_each(|(member, message)| self.session(member)?.receive(&message))
    }

    fn lose(&self, count: usize) {
        let (mut sessions, mut random) = (self.sessions.write(), self.random.lock());
        for _ in 0..count.min(sessions.len()) {
            let index = random.usize(..sessions.len());
            sessions.remove(index);
        }
        let id = random.u64(100..);
        sessions.push((id, Arc::new(Session::new(id, resources(self.memory)))));
    }
}

impl Post for FakeWorkers {
    fn send(&self, member: u64, mut message: Vec<u8>) -> Result<(), Error> {
        self.heard.lock().extend((member == 0).then(|| (true, message.clone())));
        let copies = match self.fault {
            Fault::LoseMessage if self.strikes() => 0,
            Fault::RepeatMessage if self.strikes() => 2,
            Fault::Delay if self.strikes() => {
                self.delayed.lock().push((member, message));
                return Ok(());
            }
            Fault::ReplacePoint => {
                message = self.replace_point(message);
                1
            }
            _ => 1,
        };
        (0..copies).try_for_each(|_| self.session(member)?.receive(&message))
    }
}

impl Team for FakeWorkers {
    fn members(&self) -> Vec<Member> {
        let member = |(id, session): &(u64, Arc<Session>)| Member {
            id: *id,
            threads: self.threads,
            memory: self.memory,
            spare: session.resources().memory,
            is_isolated: false,
        };
        self.sessions.read().iter().map(member).collect()
    }

    fn wait_for(&self, enough: &dyn Fn(&[Member]) -> bool, _: &Halt) -> Result<Vec<Member>, Error> {
        Some(self.members())
            .filter(|members| enough(members))
            .ok_or(Error::Cluster("too few".into()))
    }

    fn introduce(&self, members: &[u64], _: &Halt) -> Result<(), Error> {
        members.iter().try_for_each(|&member| self.session(member).map(drop))
    }

    fn ask(&self, requests: &[(u64, Arc<[u8]>)], halt: &Halt) -> Result<Vec<Vec<u8>>, Error> {
        let loss = match self.fault {
            Fault::LoseMembers(count) if self.strikes() => {
                Some((self.random.lock().usize(..requests.len()), count))
            }
            _ => None,
        };
        let ask = |(index, (member, request)): (usize, &(u64, Arc<[u8]>))| {
            self.heard.lock().extend((*member == 0).then(|| (false, request.to_vec())));
            let reply = self.handle(*member, request, halt)?;
            if let Some((_, count)) = loss.filter(|loss| loss.0 == index) {
                self.lose(count);
                return Err(Error::ShardsLost);
            }
            Ok(reply)
        };
        if self.fault != Fault::Delay || !self.strikes() {
            let replies = requests.iter().enumerate().map(ask).collect();
            return self.deliver_delayed().and(replies);
        }
        let replies: Result<Vec<_>, _> = requests.iter().enumerate().rev().map(ask).collect();
        self.deliver_delayed().and(replies).map(|replies| replies.into_iter().rev().collect())
    }
}

impl Cluster for FakeWorkers {
    fn threads(&self) -> usize {
        self.threads * self.sessions.read().len()
    }

    fn team(&self) -> Option<&dyn Team> {
        Some(self)
    }
}
