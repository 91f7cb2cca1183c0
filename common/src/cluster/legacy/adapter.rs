//! Serves the deprecated calls by the requests of the protocol.

use super::node::Work;
use crate::cluster::descent::client::DescentClient;
use crate::cluster::{beam, work_unit};
use crate::method::beam::{BeamReport, BeamTask};
use crate::method::descent::round::Round;
use crate::protocol::team::Team;
use crate::tables::Core;
use crate::{Error, Halt};

/// Lets a cluster with a `Team` answer a program that wraps it, and passes on only the deprecated calls.
/// Each method is the call of the same name.
#[derive(Default)]
pub struct LegacyAdapter {
    core: Option<Core>,
    descent: Option<DescentClient>,
}

#[allow(missing_docs)]
impl LegacyAdapter {
    pub fn load(&mut self, core: &Core, _: Work) {
        *self = Self { core: Some(core.clone()), descent: None };
    }

    pub fn descend(&mut self, team: &dyn Team, round: &Round, halt: &Halt) -> Result<(), Error> {
        let mut client = match self.descent.take() {
            Some(client) => client,
            None => DescentClient::new(self.core()?),
        };
        client.run(team, round, halt).map(|()| self.descent = Some(client))
    }

    pub fn beams(
        &mut self,
        team: &dyn Team,
        task: &dyn Fn(usize) -> BeamTask,
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        self.descent = None;
        beam::send(team, self.core()?, task, halt)
    }

    pub fn run_pieces(
        team: &dyn Team,
        count: usize,
        request: &dyn Fn(usize) -> Vec<u8>,
        halt: &Halt,
    ) -> Result<Vec<Option<Vec<u8>>>, Error> {
        work_unit::send(team, count, request, halt)
    }

    fn core(&self) -> Result<&Core, Error> {
        self.core.as_ref().ok_or_else(|| Error::Invalid("no core is loaded".into()))
    }
}
