//! The ranks of an MPI job.

use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex, PoisonError};

use mpi::Threading;
use mpi::environment::Universe;
use mpi::request;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::ranks::{Ranks, Transport};
use crate::driver::options::Options;
use crate::runtime::Error;

/// Longer messages are cut into pieces of this many bytes, since MPI counts in 32 bits.
const PIECE_BYTES: usize = 1 << 30;

/// This process's part in an MPI job.
pub(crate) struct World {
    /// Not dropped on a panic: `MPI_Finalize` would wait for the other ranks, whereas an exit without it ends the job.
    universe: ManuallyDrop<Universe>,
    /// All the ranks of the job.
    pub ranks: Ranks,
    /// This rank's number among those on the same machine.
    node_index: usize,
    /// The number of ranks on this machine.
    node_count: usize,
}

impl World {
    /// Initialises MPI, which a process can do only once.
    pub(crate) fn join() -> Result<Self, Error> {
        let refusal = |cause: &str| Error::Device(format!("MPI cannot be used: {cause}"));
        // The calls come from the solve's threads, one at a time.
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or_else(|| refusal("this process has initialised it before"))?;
        let (world, universe) = (universe.world(), ManuallyDrop::new(universe));
        if threading < Threading::Serialized {
            return Err(refusal("the library lacks MPI_THREAD_SERIALIZED"));
        }
        let node = world.split_shared(world.rank());
        let ranks = Ranks::new(Arc::new(Messages::default()), world.rank() as usize, world.size() as usize);
        Ok(Self { universe, ranks, node_index: node.rank() as usize, node_count: node.size() as usize })
    }

    /// Has this rank take a GPU of its own, and by default its share of the machine's cores.
    pub(crate) fn share_the_machine(&self, options: &mut Options) {
        let refresh = sysinfo::RefreshKind::nothing().with_cpu(sysinfo::CpuRefreshKind::nothing());
        let share = sysinfo::System::new_with_specifics(refresh).cpus().len() / self.node_count;
        // A launcher may have bound this rank to fewer cores than its share.
        let allowed = std::thread::available_parallelism().map_or(1, usize::from);
        options.threads = options.threads.or(Some(share.clamp(1, allowed)));
        options.hardware.turn = self.node_index;
    }

    /// Waits for every rank, and finalises MPI. A launcher kills the job when one rank exits with a status other than
    /// zero, so none may exit while another still writes.
    pub(crate) fn leave(self) {
        self.universe.world().barrier();
        drop(ManuallyDrop::into_inner(self.universe));
    }
}

/// Point-to-point messages. MPI's own reductions are not used, since the order of their sums may vary.
#[derive(Default)]
struct Messages {
    /// Keeps two threads from calling MPI at once.
    turn: Mutex<()>,
}

impl Transport for Messages {
    fn exchange(&self, messages: &[(usize, &[u8])], buffers: &mut [(usize, &mut [u8])]) {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let world = SimpleCommunicator::world();
        request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, buffer) in buffers {
                let peer = world.process_at_rank(*rank as i32);
                requests.extend(buffer.chunks_mut(PIECE_BYTES).map(|piece| peer.immediate_receive_into(scope, piece)));
            }
            for (rank, message) in messages {
                let peer = world.process_at_rank(*rank as i32);
                requests.extend(message.chunks(PIECE_BYTES).map(|piece| peer.immediate_send(scope, piece)));
            }
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }
}
