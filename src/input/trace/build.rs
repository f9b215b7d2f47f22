//! Turns a file's entries into the trace, and into the lines that say what was read.

use super::entries::{Entry, Record};
use super::repair::{Repair, repair};
use crate::error::{Result, refuse};
use crate::input::Text;
use crate::input::names::Names;
use crate::scenario::{Topology, Trace, TraceEvent};
use crate::units::format::{counted, duration, quoted, short};

/// Returns the line that says what was repaired, or refuses a trace that is mostly flaws.
fn mending_remark(text: &Text, record: &Record, repair: &Repair) -> Result<String> {
    // A span that is merged loses two entries.
    let merged = if record.are_spans { repair.merged / 2 } else { repair.merged };
    let words = record.unknown_words.join(", ");
    let parts = [
        (merged, "overlapping or repeated, and merged".to_owned()),
        (repair.reordered, "put in order within an instant".to_owned()),
        (record.unknown, format!("of other events ({words}), and skipped")),
    ];
    let mended: usize = parts.iter().map(|part| part.0).sum();
    let parts: Vec<String> =
        parts.iter().filter(|part| part.0 > 0).map(|(count, what)| format!("{count} {what}")).collect();
    let summary = format!("{mended} of {}: {}", counted(record.rows, "row"), parts.join("; "));
    let is_one_sided = record.entries.windows(2).all(|pair| pair[0].comes == pair[1].comes);
    if record.unknown > 0 && (is_one_sided || (2 * mended > record.rows && record.unknown >= merged)) {
        let cause = format!(
            "{} is no event that is known, and too much would be lost ({summary}). Say what each means, as in --trace-events evicted=leave,PUT=skip",
            record.unknown_words[0]
        );
        return Err(text.error_at(record.first_unknown, cause));
    }
    if 2 * mended > record.rows || (record.is_guess && merged > 0) {
        let cause = format!(
            "too many rows would have to be mended ({summary}). Were the right columns read ({})? Name them with --trace-columns",
            record.title
        );
        return Err(text.error_at(repair.first.unwrap_or(0) as usize, cause));
    }
    Ok(if mended == 0 { String::new() } else { format!("\n{}: mended {summary}", text.file.path) })
}

/// The time that the nodes other than the root are up in all, and the most that are up at once.
fn occupancy(present: usize, later: &[Entry], [began, ended]: [f64; 2]) -> (f64, u32) {
    let (mut size, mut peak_size, mut now, mut time_up) = (present as u32, present as u32, began, 0.0);
    for entry in later {
        time_up += f64::from(size - 1) * (entry.seconds - std::mem::replace(&mut now, entry.seconds));
        size = if entry.comes { size + 1 } else { size - 1 };
        peak_size = peak_size.max(size);
    }
    (time_up + f64::from(size - 1) * (ended - now), peak_size)
}

pub fn trace(
    text: &Text,
    mut record: Record,
    names: Names,
    topology: Option<&Topology>,
    root: Option<&str>,
) -> Result<Trace> {
    let path = &text.file.path;
    let members = topology.map_or(names.0.len(), |topology| topology.names.len());
    let root = match (topology, root.map(|name| (name, names.find(name)))) {
        (Some(topology), _) => topology.root,
        (None, None) => members as u32,
        (None, Some((_, Some(member)))) => member,
        (None, Some((name, None))) => {
            refuse!("{path} has no node {} for --root. Without --root, an extra node is the root", quoted(name))
        }
    };
    let was_sorted = record.are_spans || record.entries.is_sorted_by(|a, b| a.seconds <= b.seconds);
    let has_root_rows = record.entries.iter().any(|entry| entry.member == root);
    record.entries.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    record.entries.retain(|entry| entry.member != root);
    let repair = repair(&mut record.entries);
    let mended = mending_remark(text, &record, &repair)?;
    let (entries, [began, ended]) = (&record.entries, record.extent.unwrap_or_default());
    if ended - began < 1e-9 {
        refuse!("{path} spans no time: it needs events or sessions at two different times at least");
    }

    // A node is up from the start if the first thing it does is to go; on a topology, also if it does nothing.
    let mut is_up = vec![topology.is_some(); members.max(root as usize + 1)];
    entries.iter().rev().for_each(|entry| is_up[entry.member as usize] = !entry.comes && entry.seconds.is_finite());
    let already_up = is_up.iter().filter(|&&is_up| is_up && topology.is_none()).count();
    let (opening, later) = entries.split_at(entries.partition_point(|entry| entry.seconds <= began));
    opening.iter().for_each(|entry| is_up[entry.member as usize] = entry.comes);
    let others = (0..is_up.len() as u32).filter(|&member| member != root && is_up[member as usize]);
    let present: Vec<u32> = std::iter::once(root).chain(others).collect();

    let (time_up, peak_size) = occupancy(present.len(), later, [began, ended]);
    // Entries without a time, which sort before all others, only say how a node begins.
    let (undated, entries) = entries.split_at(entries.partition_point(|entry| entry.seconds < began));
    let (unstarted, departures) =
        (undated.iter().filter(|entry| entry.comes).count(), entries.iter().filter(|entry| !entry.comes).count());
    let lifetime_seconds = if departures > 0 && time_up > 0.0 { time_up / departures as f64 } else { ended - began };
    let mean_size = 1.0 + time_up / (ended - began);
    let remarks = [
        (already_up > 0).then(|| format!("; {} left before joining, and so began up", counted(already_up, "node"))),
        (unstarted > 0).then(|| format!("; {} had no start, and so began up", counted(unstarted, "session"))),
        (!was_sorted).then(|| "; rows were sorted by time".to_owned()),
        has_root_rows.then(|| "; the root's rows were dropped, as it never fails".to_owned()),
        Some(text.encoding_remark() + &names.lookalike_remark() + &mended),
    ];
    let account = format!(
        "{path} (trace of {}): {}, {} and {} over {}; mean size {} with the root; mean lifetime {}{}",
        record.title,
        counted(members, "node"),
        counted(entries.len() - departures, "join"),
        counted(departures, "departure"),
        duration(ended - began),
        short(mean_size),
        duration(lifetime_seconds),
        remarks.into_iter().flatten().collect::<String>(),
    );
    let event = |entry: &Entry| TraceEvent { time: (entry.seconds - began) / lifetime_seconds, member: entry.member };
    Ok(Trace {
        file: text.file.clone(),
        present,
        events: later.iter().map(event).collect(),
        names: names.0,
        lifetime_seconds,
        duration: (ended - began) / lifetime_seconds,
        mean_size,
        peak_size,
        account,
    })
}
