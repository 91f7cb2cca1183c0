//! Distributes an input to the workers, and sends a lost worker's part again.
//!
//! This process holds what the workers have no room for.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::de::DeserializeOwned;

use super::shard_store::{Ranking, Request, ShardStore, input_bytes, input_room};
use crate::base::bytes::Bytes;
use crate::base::codec;
use crate::base::parallel;
use crate::input::{Input, Packet};
use crate::problem::CommonSymbols;
use crate::protocol::request::{self, Topic};
use crate::protocol::team::{Member, Team};
use crate::run::recorder::Recorder;
use crate::{Backend, Error, Event, Halt};

/// The largest part, and the parts that are on their way at once. Together they bound what the
/// coordinator holds of the input.
const PART_BYTES: u64 = 512 << 10;
const PARTS_AT_ONCE: usize = 8;
/// A request fails after this many losses in a row, and one more for each worker that holds a part.
/// More is no accident.
const MAX_LOSSES: usize = 20;
/// The fewest parts for each worker, so that their loads come out even.
const PARTS_PER_WORKER: u64 = 8;
/// The fewest parts that fill the smallest budget, so that little of it stays unused.
const PARTS_PER_BUDGET: u64 = 64;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    Worker(u64),
    Here,
}

struct InputPart {
    chunks: Range<usize>,
    bytes: u64,
    owner: Option<Owner>,
    /// A part whose reply was lost goes to the same owner again, which may have it.
    has_arrived: bool,
    /// Whether its symbols are among the common ones, which count each part once.
    is_counted: bool,
}

pub(crate) struct Distributor<'a> {
    pub(super) input: &'a Input,
    /// How many of its sequences may lack a solution.
    may_lack: usize,
    team: Option<&'a dyn Team>,
    recorder: &'a Recorder<'a>,
    parts: Vec<InputPart>,
    here: ShardStore,
    /// The most that is held here.
    room_here: u64,
    /// Of the parts that have arrived.
    common: Option<CommonSymbols>,
    /// Whether all parts have arrived and been reduced.
    is_ready: bool,
    /// Why the workers cannot go on. It is not waited for twice.
    failure: Option<String>,
}

impl<'a> Distributor<'a> {
    /// Sends all parts. `budget` is this process's.
    pub fn new(
        (input, may_lack): (&'a Input, usize),
        team: Option<&'a dyn Team>,
        recorder: &'a Recorder<'a>,
        (backend, budget): (Backend, u64),
    ) -> Result<Self, Error> {
        let members = team.map(Team::members).unwrap_or_default();
        let least = members.iter().map(|member| member.memory).fold(budget, u64::min);
        let size = PART_BYTES
            .min(input.bytes() / (PARTS_PER_WORKER * members.len().max(1) as u64))
            .min(least / PARTS_PER_BUDGET);
        let part = |chunks| {
            let (count, bytes) = input.size_of(&chunks);
            let bytes = input_bytes(count, bytes);
            InputPart { chunks, bytes, owner: None, has_arrived: false, is_counted: false }
        };
        let mut distributor = Self {
            input,
            may_lack,
            team,
            recorder,
            parts: input.cut(size).into_iter().map(part).collect(),
            here: ShardStore::new(backend, budget),
            room_here: input_room(budget),
            common: None,
            is_ready: false,
            failure: None,
        };
        distributor.assign(&members).map_err(|missing| {
            Error::Options(distributor.describe_missing_memory(&members, missing))
        })?;
        distributor.retry(&Halt::default(), Self::send_parts)?;
        // From now on the searches have the rest of the budget.
        distributor.room_here =
            distributor.loads().get(&Owner::Here).unwrap_or(&0) + distributor.spare() / 4;
        recorder.tell(Event::Note(&distributor.describe()));
        Ok(distributor)
    }

    pub fn common(&self) -> &CommonSymbols {
        self.common.as_ref().expect("an input has a part, and all have been sent")
    }

    /// What the parts that are held here leave of the budget.
    pub fn spare(&self) -> u64 {
        self.here.spare()
    }

    pub(super) fn holders(&self) -> usize {
        self.loads().len()
    }

    fn loads(&self) -> BTreeMap<Owner, u64> {
        let mut loads = BTreeMap::new();
        for InputPart { bytes, owner, .. } in &self.parts {
            owner.inspect(|&owner| *loads.entry(owner).or_default() += bytes);
        }
        loads
    }

    fn describe(&self) -> String {
        let mut loads = self.loads();
        let here = loads.remove(&Owner::Here);
        let (workers, most) = (loads.len(), Bytes(loads.into_values().max().unwrap_or(0)));
        let spread = format!("the input is held by {workers} of the workers, at most {most} each");
        match here {
            None => spread,
            Some(_) if workers == 0 => "the input is held here".into(),
            Some(bytes) => {
                format!("{spread}, and {} that they lack room for is held here", Bytes(bytes))
            }
        }
    }

    fn describe_missing_memory(&self, members: &[Member], missing: u64) -> String {
        let needed = Bytes(self.parts.iter().map(|part| part.bytes).sum());
        let room = Bytes(members.iter().map(|member| input_room(member.memory)).sum());
        format!(
            "the input takes {needed}, and the workers have room for {room} and the coordinator for {}: \
             {} is missing; add workers, or raise their --memory by {} in all",
            Bytes(self.room_here),
            Bytes(missing),
            Bytes((missing / 7 + 1) * 8)
        )
    }

    /// An owner for each part, or the bytes that there is no room for. A part goes to the emptiest
    /// worker, or stays here once the workers are half full and this process is less so.
    fn plan(&self, members: &[Member]) -> Result<Vec<Owner>, u64> {
        let rooms =
            members.iter().map(|member| (Owner::Worker(member.id), input_room(member.memory)));
        let rooms: BTreeMap<_, _> = rooms.chain([(Owner::Here, self.room_here)]).collect();
        let mut loads = self.loads();
        loads.retain(|owner, _| rooms.contains_key(owner));
        let rank = |owner: Owner, load: u64| {
            let share = (u128::from(load) << 32) / u128::from(rooms[&owner].max(1));
            (share.max(if owner == Owner::Here { 1 << 31 } else { 0 }), owner, load)
        };
        let mut emptiest: BTreeSet<_> = rooms
            .keys()
            .map(|&owner| rank(owner, loads.get(&owner).copied().unwrap_or(0)))
            .collect();
        let (mut owners, mut missing) = (Vec::new(), 0);
        for InputPart { bytes, owner, .. } in &self.parts {
            let fits = |(_, owner, load): &&(_, Owner, u64)| load + bytes <= rooms[owner];
            if let Some(owner) = owner.filter(|owner| rooms.contains_key(owner)) {
                owners.push(owner);
            } else if let Some(&entry @ (_, owner, load)) = emptiest.iter().find(fits) {
                emptiest.remove(&entry);
                emptiest.insert(rank(owner, load + bytes));
                owners.push(owner);
            } else {
                missing += bytes;
            }
        }
        if missing == 0 { Ok(owners) } else { Err(missing) }
    }

    fn assign(&mut self, members: &[Member]) -> Result<(), u64> {
        for (owner, part) in self.plan(members)?.into_iter().zip(&mut self.parts) {
            if part.owner.replace(owner) != Some(owner) {
                (part.has_arrived, self.is_ready) = (false, false);
            }
        }
        Ok(())
    }

    /// Finds new owners for the parts of workers that have gone.
    fn reassign(&mut self, halt: &Halt) -> Result<(), Error> {
        let Some(team) = self.team else { return Ok(()) };
        self.recorder.tell(Event::Warning("sending a lost worker's part of the input to others"));
        let members = match team.wait_for(&|members| self.plan(members).is_ok(), halt) {
            Err(Error::Cluster(_)) => team.members(),
            members => members?,
        };
        self.assign(&members).map_err(|missing| {
            let cause = format!(
                "too few workers are left: {}",
                self.describe_missing_memory(&members, missing)
            );
            Error::Cluster(self.failure.insert(cause).clone())
        })
    }

    fn retry<T>(
        &mut self,
        halt: &Halt,
        work: impl Fn(&mut Self, &Halt) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if let Some(cause) = &self.failure {
            return Err(Error::Cluster(cause.clone()));
        }
        let mut losses = 0;
        loop {
            match work(self, halt) {
                Err(Error::ShardsLost) if losses < MAX_LOSSES + self.holders() => {
                    self.reassign(halt)?
                }
                Err(Error::ShardsLost) => {
                    let cause =
                        format!("workers were lost with their input {losses} times in a row");
                    return Err(Error::Cluster(self.failure.insert(cause).clone()));
                }
                result => return result,
            }
            losses += 1;
        }
    }

    /// Gives each reply with the number of sequences that it speaks for. The one from here is last.
    fn ask<T: DeserializeOwned>(
        &mut self,
        requests: Vec<(Owner, std::sync::Arc<[u8]>)>,
        halt: &Halt,
    ) -> Result<Vec<(usize, T)>, Error> {
        let (mut remote, mut own) = (Vec::new(), Vec::new());
        for (owner, request) in requests {
            match owner {
                Owner::Worker(id) => remote.push((id, request)),
                Owner::Here => own.push(request),
            }
        }
        let replies = self
            .team
            .filter(|_| !remote.is_empty())
            .map(|team| request::ask_each(team, &remote, halt));
        let mut replies = replies.transpose()?.unwrap_or_default();
        for request in own {
            let (_, request): (Topic, _) = codec::decode(&request)?;
            replies.push(codec::decode(&self.here.handle(request, halt)?.bytes)?);
        }
        Ok(replies)
    }

    fn send_parts(&mut self, halt: &Halt) -> Result<(), Error> {
        let (input, mut waiting) = (self.input, Vec::from_iter(0..self.parts.len()));
        let may_lack = self.may_lack;
        waiting.retain(|&part| !self.parts[part].has_arrived);
        while !waiting.is_empty() {
            // One long sequence makes a part larger, and then fewer go at once.
            let count = PARTS_AT_ONCE as u64 * PART_BYTES / self.parts[waiting[0]].bytes;
            let count = (count as usize).clamp(1, PARTS_AT_ONCE).min(waiting.len());
            let (mut some, parts) = (Vec::from_iter(waiting.drain(..count)), &self.parts);
            // That is the order of the replies.
            some.sort_by_key(|&part| parts[part].owner.unwrap_or(Owner::Here));
            let request = |&part: &usize| {
                let packet = Packet::of(&input.read(parts[part].chunks.clone())?);
                let request =
                    codec::encode(&(Topic::Input, Request::Hold { part, packet, may_lack }));
                Ok((parts[part].owner.unwrap_or(Owner::Here), request.into()))
            };
            let requests = parallel::each(&some).try_map::<_, Error>(request)?;
            let found = self.ask::<CommonSymbols>(requests, halt)?;
            for (part, (_, common)) in some.into_iter().zip(found) {
                let part = &mut self.parts[part];
                part.has_arrived = true;
                if !std::mem::replace(&mut part.is_counted, true) {
                    self.common =
                        self.common.take().into_iter().chain([common]).reduce(CommonSymbols::join);
                }
            }
        }
        Ok(())
    }

    /// Fails unless the replies speak for every sequence once.
    fn broadcast<T: DeserializeOwned>(
        &mut self,
        request: &Request,
        halt: &Halt,
    ) -> Result<Vec<T>, Error> {
        let request: std::sync::Arc<[u8]> = codec::encode(&(Topic::Input, request)).into();
        let requests = self.loads().into_keys().map(|owner| (owner, request.clone())).collect();
        let (counts, replies): (Vec<_>, _) = self.ask(requests, halt)?.into_iter().unzip();
        if counts.into_iter().fold(0, usize::saturating_add) != self.input.count() {
            return Err(Error::Internal("the workers do not hold every sequence once"));
        }
        Ok(replies)
    }

    /// Asks every shard store, once all parts are held and reduced.
    pub(super) fn ask_all<T: DeserializeOwned>(
        &mut self,
        request: &Request,
        halt: &Halt,
    ) -> Result<Vec<T>, Error> {
        self.retry(halt, |distributor, halt| {
            if !distributor.is_ready {
                distributor.send_parts(halt)?;
                let reduce = Request::Reduce { common: distributor.common().clone(), ranked: 0 };
                distributor.broadcast::<Ranking>(&reduce, halt)?;
                distributor.is_ready = true;
            }
            distributor.broadcast(request, halt)
        })
    }
}
