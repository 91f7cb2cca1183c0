//! The threads that wait on the network.

use tokio::runtime::{Builder, Handle, Runtime};

use crate::failure::Failure;

/// A runtime that ends without waiting, since a name lookup may hang.
pub(crate) struct Network(Option<Runtime>);

impl Network {
    pub fn start() -> Result<Self, Failure> {
        let threads = rayon::current_num_threads().div_ceil(4);
        let runtime = Builder::new_multi_thread().worker_threads(threads).enable_all().build();
        runtime.map(Some).map(Self).map_err(|error| {
            Failure::other(format!("cannot start the network threads: {error}")).caused_by(&error)
        })
    }
}

impl std::ops::Deref for Network {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        self.0.as_ref().expect("it is taken only when dropped").handle()
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(Runtime::shutdown_background);
    }
}
