//! Reads the write-ahead logs past their damage, and counts the writes that it costs.

use std::{collections::BTreeSet, fs::File, path::Path};

use super::{
    Source,
    examine::{Examination, or_missing},
    report::Loss,
};
use crate::{
    Result, Settings,
    batch::{HEADER, Kind, Record, Records, numbers},
    folder::{self, FileKind},
    formats::log::{Entry, LogReader},
    settings::MERGE,
    stored_options::StoredOptions,
};

/// Calls `visit` with each entry of each log, oldest first, and that log's number.
pub fn read_logs(logs: &Path, mut visit: impl FnMut(u64, Entry, &LogReader<File>) -> Result<()>) -> Result<()> {
    for (number, log) in folder::numbered(logs, FileKind::Log)? {
        let Some(mut reader) = or_missing(File::open(log))?.map(LogReader::new) else { continue };
        while let Some(entry) = reader.read()? {
            visit(number, entry, &reader)?;
        }
    }
    Ok(())
}

impl Examination {
    pub(super) fn check_logs(&mut self, source: &Source, stored: &StoredOptions) -> Result<()> {
        if !source.logs.is_dir() {
            self.report.damaged(&source.logs.to_string_lossy(), "the folder of the log is missing");
            self.report.losses.push(Loss {
                file: source.logs.to_string_lossy().into(),
                older_values: true,
                ..Default::default()
            });
        }
        let (mut next, mut damage, mut merged) = (None::<u64>, None::<(u64, u64, bool)>, BTreeSet::new());
        let report = &mut self.report;
        let mut lose = |(log, at, _): (u64, u64, bool), writes| {
            report.damaged(&format!("{log:06}.log"), format!("it cannot be read from byte {at}"));
            report.losses.push(Loss {
                file: format!("{log:06}.log"),
                writes,
                older_values: true,
                ..Default::default()
            });
        };
        read_logs(&source.logs, |log, entry, reader| {
            match entry {
                Entry::Damage(at) => damage.get_or_insert((log, at, false)).2 |= reader.skipped_a_record(at),
                Entry::Record(batch) => {
                    let Some((first, end)) = numbers(&batch) else { return Ok(()) };
                    damage.take().inspect(|damage| lose(*damage, next.map(|next| first.saturating_sub(next))));
                    next = Some(end);
                    let operations = Records(&batch[HEADER..]).flatten();
                    merged.extend(operations.filter_map(|it| match it {
                        Record::Operation(operation) if operation.kind == Kind::Merge => Some(operation.family),
                        _ => None,
                    }));
                }
            }
            Ok(())
        })?;
        // Damage at the very end, with no whole record after it, is what a crash leaves.
        damage.filter(|damage| damage.2).inspect(|damage| lose(*damage, None));
        self.manifest.last_sequence = self.manifest.last_sequence.max(next.unwrap_or(0).saturating_sub(1));

        for family in merged.iter().filter_map(|id| self.manifest.families.get(id)) {
            let settings: Settings =
                stored.family(&family.name).unwrap_or_default().with(&self.catalog.settings(&family.name));
            if settings.get(MERGE).is_none() {
                self.obstacle = Some(format!(
                    "Its log has merges for the family {:?}, whose operator no file records",
                    family.name
                ));
            }
        }
        Ok(())
    }
}
