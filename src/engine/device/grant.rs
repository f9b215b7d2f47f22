//! Which GPUs this process may use. Vulkan shows all that it can open, whatever a scheduler granted.

const NVIDIA: u32 = 0x10DE;
const AMD: u32 = 0x1002;
const INTEL: u32 = 0x8086;

/// For each vendor, the environment variables that list its GPUs. Each numbers the GPUs that the one before it leaves.
const LISTS: [(u32, &[&str]); 3] = [
    (NVIDIA, &["CUDA_VISIBLE_DEVICES"]),
    (AMD, &["ROCR_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES"]),
    (INTEL, &["ZE_AFFINITY_MASK"]),
];
/// These variables are Slurm's own lists, which use the node's numbering.
const SLURM_LISTS: [&str; 2] = ["SLURM_STEP_GPUS", "SLURM_JOB_GPUS"];

/// A hardware adapter, as far as it can be told from others.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Card {
    pub vendor: u32,
    pub model: u32,
    pub backend: String,
    /// This looks like `0000:3b:00.0`. It is empty where it is not known.
    pub pci_address: String,
    pub is_discrete: bool,
}

/// Looks up a variable of the environment.
pub type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;

pub fn is_in_slurm_job(variable: Variables<'_>) -> bool {
    variable("SLURM_JOB_ID").is_some()
}

pub fn job_asked_for_gpus(variable: Variables<'_>) -> bool {
    let is_count = |name: &str| variable(name).is_some_and(|count| !matches!(count.rsplit(':').next(), Some("0" | "")));
    is_in_slurm_job(variable)
        && (["SLURM_GPUS", "SLURM_GPUS_ON_NODE"].into_iter().any(is_count)
            || SLURM_LISTS.into_iter().any(|name| variable(name).is_some_and(|list| !list.is_empty())))
}

/// Whether what is granted is a part of an NVIDIA card.
pub fn is_mig_slice(variable: Variables<'_>) -> bool {
    let lists = ["CUDA_VISIBLE_DEVICES", "NVIDIA_VISIBLE_DEVICES"].into_iter().filter_map(variable);
    lists.into_iter().any(|list| list.trim().starts_with("MIG-"))
}

/// Whether `cards[index]` stands earlier in the list too: at the same address, or through another back end.
pub fn is_repeat(cards: &[Card], index: usize) -> bool {
    let card = &cards[index];
    cards[..index].iter().any(|other| match other.backend == card.backend {
        true => !card.pci_address.is_empty() && other.pci_address == card.pci_address,
        false => (other.vendor, other.model) == (card.vendor, card.model),
    })
}

/// The cards of `seen` that `list` names, in the list's order. Returns `None` if it cannot be told which they are.
fn narrow<'a>(seen: Vec<&'a Card>, list: &str) -> Option<Vec<&'a Card>> {
    // As in CUDA, the list ends at the first entry that stands for no card, such as -1.
    let entries = list.split(',').map(str::trim).take_while(|entry| !["", "-1", "NoDevFiles", "none"].contains(entry));
    let named: Option<Vec<&Card>> =
        entries.clone().map(|entry| seen.get(entry.parse::<usize>().ok()?).copied()).collect();
    // A list that has an entry for each visible card, but not all of them numbers of ours, comes from a scheduler that
    // has hidden the other cards.
    named.or_else(|| (entries.count() >= seen.len()).then_some(seen))
}

/// The variables that list the granted cards of this one's vendor, each with its value.
fn lists_for(card: &Card, variable: Variables<'_>) -> Vec<(&'static str, String)> {
    let given = |&name: &&'static str| Some((name, variable(name)?));
    let of_vendor = LISTS.iter().filter(|(vendor, _)| *vendor == card.vendor).flat_map(|(_, names)| *names);
    let mut lists: Vec<(&str, String)> = of_vendor.filter_map(given).collect();
    if lists.is_empty() && is_in_slurm_job(variable) {
        lists.extend(SLURM_LISTS.iter().find_map(given));
    }
    lists
}

/// The cards that are numbered together with `card`, in the order of their addresses.
fn siblings_of<'a>(card: &Card, cards: &'a [Card]) -> Vec<&'a Card> {
    let is_sibling = |other: &&Card| {
        (other.vendor, &other.backend, other.is_discrete) == (card.vendor, &card.backend, card.is_discrete)
    };
    let mut siblings: Vec<&Card> = cards.iter().filter(is_sibling).collect();
    siblings.sort_by_key(|other| &other.pci_address);
    siblings.dedup_by(|a, b| !a.pci_address.is_empty() && a.pci_address == b.pci_address);
    siblings
}

/// Whether `cards[index]` is granted, or why that cannot be told.
pub fn is_granted(cards: &[Card], index: usize, variable: Variables<'_>) -> Result<bool, String> {
    let (card, in_job) = (&cards[index], is_in_slurm_job(variable));
    // A cluster hands out its discrete cards only.
    if in_job && !card.is_discrete && cards.iter().any(|other| other.is_discrete) {
        return Ok(false);
    }
    let lists = lists_for(card, variable);
    if lists.is_empty() {
        return Ok(!in_job);
    }
    let siblings = siblings_of(card, cards);
    // CUDA numbers cards by speed and then by address, unless it is told otherwise. Slurm goes by address.
    let is_by_address = in_job
        || siblings.iter().all(|other| other.model == card.model)
        || variable("CUDA_DEVICE_ORDER").is_some_and(|order| order == "PCI_BUS_ID");
    match lists.iter().try_fold(siblings.clone(), |seen, (_, list)| narrow(seen, list)) {
        Some(granted) if granted.is_empty() || granted.len() >= siblings.len() => Ok(!granted.is_empty()),
        Some(granted) if is_by_address && !siblings[0].pci_address.is_empty() => {
            Ok(granted.iter().any(|other| other.pci_address == card.pci_address))
        }
        _ => Err(format!(
            "{} grants some of the {} GPUs that are visible, and which cannot be told. Have the others hidden \
             (Slurm's ConstrainDevices), ask for all of them, list numbers with CUDA_DEVICE_ORDER=PCI_BUS_ID, or use --engine cpu",
            lists.iter().map(|(name, list)| format!("{name}={list}")).collect::<Vec<String>>().join(" "),
            siblings.len()
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn card(vendor: u32, model: u32, pci_address: &str) -> Card {
        Card { vendor, model, backend: "vulkan".into(), pci_address: pci_address.into(), is_discrete: vendor != INTEL }
    }

    fn granted(cards: &[Card], environment: &str) -> Result<Vec<usize>, String> {
        let variable = |name: &str| {
            environment.split(' ').find_map(|pair| Some(pair.strip_prefix(name)?.strip_prefix('=')?.to_owned()))
        };
        let answers: Result<Vec<bool>, String> =
            (0..cards.len()).map(|index| is_granted(cards, index, &variable)).collect();
        answers.map(|answers| (0..cards.len()).filter(|&index| answers[index]).collect())
    }

    #[test]
    fn only_granted_cards_are_used() {
        let node = [
            card(NVIDIA, 1, "0000:c1:00.0"),
            card(NVIDIA, 1, "0000:3b:00.0"),
            card(NVIDIA, 1, "0000:81:00.0"),
            card(INTEL, 2, ""),
        ];
        for (environment, expected) in [
            ("", vec![0, 1, 2, 3]),
            ("CUDA_VISIBLE_DEVICES=0", vec![1, 3]),
            ("CUDA_VISIBLE_DEVICES=", vec![3]),
            ("SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=2,1 ZE_AFFINITY_MASK=2,1", vec![0, 2]),
            ("SLURM_JOB_ID=7 SLURM_JOB_GPUS=1", vec![2]),
            ("SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=NoDevFiles", vec![]),
            ("SLURM_JOB_ID=7", vec![]),
        ] {
            assert_eq!(granted(&node, environment).unwrap(), expected, "{environment}");
        }
        assert_eq!(granted(&node[..1], "SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=GPU-12ab SLURM_JOB_GPUS=2").unwrap(), [0]);
    }

    #[test]
    fn a_card_that_is_listed_twice_counts_once() {
        let mut cards = ["b", "b", "a", "a", "", ""].map(|address| card(NVIDIA, 1, address));
        assert_eq!(granted(&cards[..2], "CUDA_VISIBLE_DEVICES=0").unwrap(), [0, 1]);
        assert_eq!(granted(&cards[..4], "CUDA_VISIBLE_DEVICES=0").unwrap(), [2, 3]);
        let repeats = |cards: &[Card]| (0..6).filter(|&index| is_repeat(cards, index)).collect::<Vec<_>>();
        assert_eq!(repeats(&cards), [1, 3]);
        cards[5].backend = "dx12".into();
        assert_eq!(repeats(&cards), [1, 3, 5]);
    }

    #[test]
    fn hip_numbers_the_cards_that_rocr_leaves() {
        let node = ["a", "b", "c", "d"].map(|address| card(AMD, 1, address));
        for (environment, expected) in [
            ("ROCR_VISIBLE_DEVICES=1,3 HIP_VISIBLE_DEVICES=1", vec![3]),
            ("ROCR_VISIBLE_DEVICES=3,2,1,0 HIP_VISIBLE_DEVICES=0", vec![3]),
            ("ROCR_VISIBLE_DEVICES=2 HIP_VISIBLE_DEVICES=2", vec![2]),
            ("ROCR_VISIBLE_DEVICES=1,3 HIP_VISIBLE_DEVICES=-1", vec![]),
            ("HIP_VISIBLE_DEVICES=2", vec![2]),
        ] {
            assert_eq!(granted(&node, environment).unwrap(), expected, "{environment}");
        }
    }

    #[test]
    fn cards_that_cannot_be_told_apart_are_refused() {
        let (nameless, mixed) = ([card(AMD, 1, ""), card(AMD, 1, "")], [card(NVIDIA, 1, "a"), card(NVIDIA, 2, "b")]);
        assert!(granted(&nameless, "ROCR_VISIBLE_DEVICES=1").unwrap_err().contains("grants some of the 2"));
        assert!(granted(&mixed, "SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=GPU-12ab").is_err());
        assert!(granted(&mixed, "CUDA_VISIBLE_DEVICES=1").is_err());
        assert_eq!(granted(&mixed, "CUDA_VISIBLE_DEVICES=1 CUDA_DEVICE_ORDER=PCI_BUS_ID").unwrap(), [1]);
    }
}
