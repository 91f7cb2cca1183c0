//! Sessions in this process, behind a [`Team`] that loses members and messages.

use std::sync::Arc;

use parking_lot::{Mutex, RwLock};

use crate::cluster::{
    BeamReport, BeamTask, Cluster, Core, Member, Node, Post, Resources, Round, Session, Team, Turn,
    Work,
};
use crate::{Backend, Error, Halt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    None,
    /// So many members go at once, in the middle of a request to all, and one new one comes.
    LoseMembers(usize),
    LoseMessage,
    RepeatMessage,
}

pub struct FakeWorkers {
    pub sessions: RwLock<Vec<(u64, Arc<Session>)>>,
    pub threads: usize,
    memory: u64,
    node: RwLock<Option<Node>>,
    fault: Fault,
    random: Mutex<fastrand::Rng>,
    /// The requests or messages until the fault strikes next, and how often it still may.
    pub countdown: Mutex<(usize, usize)>,
    /// Every request that the first member got, and every message, which is marked.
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
            node: RwLock::default(),
            fault,
            countdown: Mutex::new((random.usize(..12), strikes)),
            random: Mutex::new(random),
            heard: Mutex::default(),
        }
    }

    fn strikes(&self) -> bool {
        let (left, strikes) = &mut *self.countdown.lock();
        let is_due = *left == 0 && *strikes > 0;
        *left = left.checked_sub(1).unwrap_or_else(|| self.random.lock().usize(6..40));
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
    fn send(&self, member: u64, message: Vec<u8>) -> Result<(), Error> {
        self.heard.lock().extend((member == 0).then(|| (true, message.clone())));
        let copies = match self.fault {
            Fault::LoseMessage if self.strikes() => 0,
            Fault::RepeatMessage if self.strikes() => 2,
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
            let reply = self.session(*member)?.handle(request, self, halt)?;
            if let Some((_, count)) = loss.filter(|loss| loss.0 == index) {
                self.lose(count);
                return Err(Error::ShardsLost);
            }
            Ok(reply.bytes)
        };
        requests.iter().enumerate().map(ask).collect()
    }
}

impl Cluster for FakeWorkers {
    fn threads(&self) -> usize {
        self.threads * self.sessions.read().len()
    }

    fn team(&self) -> Option<&dyn Team> {
        Some(self)
    }

    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error> {
        *self.node.write() = Some(Node::new(core.clone(), work, resources(self.memory), halt)?);
        Ok(())
    }

    fn descend(&self, round: &Round, _: &Halt) -> Result<(), Error> {
        while let Turn::Run(task) = round.take(1, std::time::Duration::from_millis(1)) {
            round.finish(self.node.read().as_ref().unwrap().descend(&task)?)?;
        }
        Ok(())
    }

    fn beams(
        &self,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        Ok(vec![self.node.read().as_ref().unwrap().beam(&task(0), halt)?])
    }
}
