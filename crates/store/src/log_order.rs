//! Puts each log on the disk before the next one takes a write.
//!
//! The system writes files back in any order, and RocksDB replays every log that it finds. So a power loss could
//! otherwise keep later writes and lose earlier ones. RocksDB starts a log when it seals a memtable, and holds writes
//! back until its listeners have returned.

use std::{fs::File, path::Path};

use crate::{
    Result,
    folder::{self, FileKind},
};

/// The new log is still empty, and those before the last have had their turn.
pub fn sync_last_log(logs: &Path) -> Result<()> {
    for (_, path) in folder::numbered(logs, FileKind::Log)?.into_iter().rev() {
        let log = File::options().write(true).open(path)?;
        if log.metadata()?.len() > 0 {
            return Ok(log.sync_data()?);
        }
    }
    Ok(())
}
