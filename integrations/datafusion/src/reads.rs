//! What a statement reads, so that an overwrite can tell whether it would lose a commit.
//!
//! A scan takes its snapshot when it is planned, and an overwrite begins its transaction when it runs. The overwrite
//! cannot find all the scans by walking its input: DataFusion plans a scalar subquery apart from it, maybe through
//! another table on the same store. So the scans that exist are listed here, for the whole process.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::SystemTime;

use datafusion::catalog::Session;
use entrocol::{Snapshot, Store};

static READS: Mutex<Vec<Weak<Read>>> = Mutex::new(Vec::new());

/// DataFusion plans all of a statement with one state, which it stamps with the time.
#[derive(Debug, PartialEq, Eq)]
struct Statement {
    session_id: String,
    started: Option<SystemTime>,
}

impl Statement {
    fn of(state: &dyn Session) -> Self {
        let started = state.execution_props().query_execution_start_time.map(SystemTime::from);
        Self { session_id: state.session_id().to_owned(), started }
    }
}

/// A planned scan of a store that can be written. It is listed for as long as it lives.
#[derive(Debug)]
pub struct Read {
    statement: Statement,
    store: Weak<Store>,
    pub snapshot: Snapshot,
}

fn listed() -> MutexGuard<'static, Vec<Weak<Read>>> {
    let mut reads = READS.lock().unwrap_or_else(PoisonError::into_inner);
    reads.retain(|read| read.strong_count() > 0);
    reads
}

impl Read {
    pub fn new(state: &dyn Session, store: &Arc<Store>, snapshot: Snapshot) -> Arc<Self> {
        let read = Arc::new(Self { statement: Statement::of(state), store: Arc::downgrade(store), snapshot });
        listed().push(Arc::downgrade(&read));
        read
    }

    /// The scans that have been planned with `state`.
    pub fn of_statement(state: &dyn Session) -> Vec<Arc<Self>> {
        let statement = Statement::of(state);
        let mut reads: Vec<_> = listed().iter().filter_map(Weak::upgrade).collect();
        reads.retain(|read| read.statement == statement);
        reads
    }

    pub fn is_of(&self, store: &Arc<Store>) -> bool {
        self.store.ptr_eq(&Arc::downgrade(store))
    }
}
