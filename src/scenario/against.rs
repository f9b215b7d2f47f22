//! The nodes against which a count is judged.

use crate::units::keyword::keywords;
use serde::{Deserialize, Serialize};

/// The nodes whose number is the truth against which a count is judged.
///
/// ```
/// assert_eq!("reachable".parse::<churnsim::Against>()?, churnsim::Against::Reachable);
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Against {
    /// All live nodes.
    #[default]
    Live,
    /// The live nodes that have a path of live nodes and whole links to the root.
    Reachable,
}

keywords!(Against, "truth", { Live: "live", Reachable: "reachable" });

impl Against {
    pub(crate) fn is_live(&self) -> bool {
        *self == Self::Live
    }
}
