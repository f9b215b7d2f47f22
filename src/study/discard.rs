//! `--redo` and `--drop`, which discard the stored replicas of some protocols.

use super::settings::{AnySetting, Setting, Settings, Span};
use super::{Listener, grid};
use crate::error::{Result, refuse};
use crate::scenario::{Network, Point};
use crate::store;
use crate::units::format::quoted;

/// The protocols' names in `--redo` or `--drop`.
pub(super) fn names_in(setting: &Setting<Vec<String>>) -> Vec<String> {
    setting.given.iter().flatten().map(|name| name.trim().to_lowercase()).collect()
}

/// The protocols whose stored replicas are to be deleted.
pub fn discarded(settings: &Settings) -> Vec<String> {
    [names_in(&settings.redo), names_in(&settings.drop)].concat()
}

/// Checks `--redo` and `--drop`. The points of one network share the longest warm-up, which may have been that of the
/// discarded protocol. So the study keeps the stored warm-up, and the other protocols' replicas stay valid.
pub fn prepare_redo_and_drop(settings: &mut Settings, network: &Network, listener: &dyn Listener) -> Result<()> {
    let Some(folder) = settings.out.given.clone().filter(|_| !discarded(settings).is_empty()) else { return Ok(()) };
    let (points, stored) =
        (grid::points(settings, network)?, store::read_manifest(&folder)?.unwrap_or_default().points);
    let is_known = |name: &String| points.iter().chain(&stored).any(|point| point.is_of(std::slice::from_ref(name)));
    let registered = settings.registry.names();
    if let Some(unknown) =
        discarded(settings).iter().find(|name| !is_known(name) && !registered.contains(&name.as_str()))
    {
        refuse!(
            "neither the study nor {} has a protocol {}: give --redo and --drop a name without options",
            folder.display(),
            quoted(unknown)
        );
    }
    let kept: Vec<&Point> = stored.iter().filter(|point| !point.is_of(&discarded(settings))).collect();
    let Some(warmup) = kept.first().map(|point| point.warmup) else { return Ok(()) };
    let may_choose_warmup = !settings.warmup.is_given() && network.trace().is_none();
    let has_stored_warmup = |point: &Point| point.warmup == warmup;
    if may_choose_warmup && kept.into_iter().all(has_stored_warmup) && !points.iter().all(has_stored_warmup) {
        listener.notice(&format!("keeping the stored warm-up: add --warmup {warmup} to later commands"));
        settings.warmup.set(Span::Lifetimes(warmup));
    }
    Ok(())
}
