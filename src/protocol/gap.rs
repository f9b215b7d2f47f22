//! GAP: a breadth-first tree, up which each node passes the size of its subtree.

use super::{Error, Node, Options, Protocol, ReadAt, TreePlace};

const UNHEARD: u32 = u32::MAX;
const INFINITE: u32 = UNHEARD - 1;
const MAX_LEVEL: u32 = INFINITE - 1;

pub struct Gap {
    refresh: u32,
    /// Whether what concerns only the parent goes to all neighbours.
    tells_all: bool,
    carries_count: bool,
}

pub struct State {
    level: u32,
    aggregate: u32,
    /// The root's count as this node knows it, or 0 unless counts are carried down the tree.
    count: u32,
    has_parent: bool,
    /// The link to the parent, if it has gone down since the last cycle. The vector still names that parent.
    dropped_parent: Option<u32>,
    /// Whether anything that affects the node's vector was heard since the last cycle.
    has_news: bool,
    /// Whether it must announce its vector in the next cycle, even if that has not changed.
    owes_answer: bool,
    quiet_cycles: u32,
}

/// The last vector heard on a link.
pub struct Link {
    level: u32,
    /// The neighbour's aggregate if it is a child, else 0.
    reported: u32,
    count: u32,
    is_parent: bool,
}

impl Default for Link {
    fn default() -> Self {
        Self { level: UNHEARD, reported: 0, count: 0, is_parent: false }
    }
}

#[derive(Clone, Default)]
pub struct Vector {
    level: u32,
    aggregate: u32,
    /// The neighbour's count, or 0 unless counts are carried down the tree.
    count: u32,
    /// Whether the receiver is the sender's parent.
    is_to_parent: bool,
    /// A root that has restarted asks for an answer to its greeting. A neighbour that has noticed nothing would
    /// otherwise stay silent until its vector changes.
    wants_answer: bool,
}

/// A summary of the vectors last heard on all links.
struct Heard {
    sum: u64,
    lowest: u32,
    parents_level: u32,
}

#[inline(always)]
fn heard(links: &[Link]) -> Heard {
    let mut heard = Heard { sum: 0, lowest: UNHEARD, parents_level: UNHEARD };
    for link in links {
        heard.sum += u64::from(link.reported);
        heard.lowest = heard.lowest.min(link.level);
        heard.parents_level = heard.parents_level.min(if link.is_parent { link.level } else { UNHEARD });
    }
    heard
}

fn level_above(lowest: u32) -> u32 {
    if lowest >= INFINITE { INFINITE } else { (lowest + 1).min(MAX_LEVEL) }
}

/// Keeps the parent if it has the lowest level, and else draws one that has. Returns whether it changed.
fn choose_parent(state: &mut State, node: &mut Node<'_, Gap>, Heard { lowest, parents_level, .. }: Heard) -> bool {
    state.dropped_parent = None;
    if lowest != UNHEARD && parents_level == lowest {
        return false;
    }
    let is_candidate = |link: &Link| link.level == lowest && lowest != UNHEARD;
    let candidates = node.links().iter().filter(|link| is_candidate(link)).count();
    let (drawn, mut rank) = (node.random_below(candidates), 0);
    for link in node.links_mut() {
        link.is_parent = is_candidate(link) && rank == drawn;
        rank += usize::from(is_candidate(link));
    }
    std::mem::replace(&mut state.has_parent, candidates > 0) || candidates > 0
}

fn parent(links: &[Link]) -> Option<usize> {
    links.iter().position(|link| link.is_parent)
}

#[inline(always)]
fn vector(&State { level, aggregate, count, .. }: &State, link: &Link) -> Vector {
    Vector { level, aggregate, count, is_to_parent: link.is_parent, wants_answer: false }
}

#[inline(always)]
fn send(state: &State, node: &mut Node<'_, Gap>, link: usize) {
    node.send(link, vector(state, &node.links()[link]));
}

fn tell_parents(state: &State, node: &mut Node<'_, Gap>, former: Option<usize>) {
    parent(node.links()).into_iter().chain(former).for_each(|link| send(state, node, link));
}

/// The neighbours that are told of a change of the vector.
#[derive(PartialEq)]
enum Audience {
    Nobody,
    /// The parent, and the link to the previous parent if there is one.
    Parents(Option<usize>),
    All,
}

impl Gap {
    #[inline(always)]
    fn update(&self, state: &mut State, node: &mut Node<'_, Self>) -> Audience {
        let State { level, aggregate, count, .. } = *state;
        let former_parent = if self.tells_all { None } else { parent(node.links()) };
        let heard = heard(node.links());
        state.aggregate = u32::try_from(1 + heard.sum).unwrap_or(u32::MAX);
        let mut has_new_parent = false;
        if node.is_root() {
            node.set_count(state.aggregate.into());
        } else {
            state.level = level_above(heard.lowest);
            has_new_parent = choose_parent(state, node, heard);
        }
        if self.carries_count {
            parent(node.links()).into_iter().for_each(|link| node.set_count(node.links()[link].count.into()));
            state.count = node.count() as u32;
        }
        if state.aggregate == u32::MAX || state.level == MAX_LEVEL {
            node.note_saturation();
        }
        match (level != state.level || count != state.count, has_new_parent || aggregate != state.aggregate) {
            (false, false) => Audience::Nobody,
            (false, true) if !self.tells_all => Audience::Parents(former_parent.filter(|_| has_new_parent)),
            _ => Audience::All,
        }
    }
}

impl Protocol for Gap {
    const NAME: &'static str = "gap";
    type State = State;
    type Link = Link;
    type Message = Vector;

    fn configure(options: &mut Options) -> Result<Self, Error> {
        Ok(Self {
            refresh: options.whole("refresh", if options.loss() > 0.0 { 10 } else { 0 }, 0..=1_000_000)?,
            tells_all: options.word("tell", &["all", "parent"])? == "all",
            carries_count: options.read_at() == ReadAt::Everywhere,
        })
    }

    fn start(&self, node: &mut Node<'_, Self>) -> State {
        State {
            level: if node.is_root() { 0 } else { INFINITE },
            aggregate: 1,
            count: if self.carries_count { node.count() as u32 } else { 0 },
            has_parent: false,
            dropped_parent: None,
            has_news: false,
            owes_answer: false,
            quiet_cycles: 0,
        }
    }

    #[inline(always)]
    fn cycle(&self, state: &mut State, node: &mut Node<'_, Self>) {
        let audience = if std::mem::take(&mut state.has_news) { self.update(state, node) } else { Audience::Nobody };
        state.quiet_cycles += u32::from(self.refresh > 0);
        let is_due = std::mem::take(&mut state.owes_answer) || (self.refresh > 0 && state.quiet_cycles == self.refresh);
        if audience == Audience::All || is_due {
            state.quiet_cycles = 0;
            for link in 0..node.links().len() {
                send(state, node, link);
            }
        } else if let Audience::Parents(former) = audience {
            tell_parents(state, node, former);
        }
    }

    #[inline]
    fn receive(&self, state: &mut State, node: &mut Node<'_, Self>, link: usize, vector: &Vector) {
        let link = &mut node.links_mut()[link];
        let reported = vector.aggregate * u32::from(vector.is_to_parent);
        let may_be_parent = link.is_parent | (level_above(vector.level) < state.level) | (state.level >= MAX_LEVEL);
        state.has_news |= (reported != link.reported) | ((vector.level != link.level) & may_be_parent);
        state.has_news |= link.is_parent & (vector.count != state.count);
        (link.level, link.reported, link.count) = (vector.level, reported, vector.count);
        state.owes_answer |= vector.wants_answer;
    }

    #[inline(always)]
    fn link_up(&self, state: &mut State, node: &mut Node<'_, Self>, link: usize) {
        node.links_mut()[link].is_parent = state.dropped_parent == Some(node.link_id());
        node.send(link, Vector { wants_answer: node.restarts() > 0, ..vector(state, &node.links()[link]) });
    }

    #[inline]
    fn link_down(&self, state: &mut State, node: &mut Node<'_, Self>, link: Link) {
        state.dropped_parent = if link.is_parent { Some(node.link_id()) } else { state.dropped_parent };
        state.has_news |= link.is_parent | (link.reported != 0);
    }

    fn bytes(&self, _: &Vector) -> usize {
        12 + 4 * usize::from(self.carries_count)
    }

    fn is_idle(&self, state: &State) -> bool {
        self.refresh == 0 && !(state.has_news | state.owes_answer)
    }

    fn advice(&self, _: Option<f64>) -> Option<String> {
        Some("tell=parent".to_owned())
    }

    fn place_in_tree(&self, state: &State, links: &[Link]) -> Option<TreePlace> {
        let is_unstable = state.level != 0 && state.level != level_above(heard(links).lowest);
        Some(TreePlace::new((state.level != INFINITE).then_some(state.level), state.aggregate, is_unstable))
    }

    fn parent(&self, _: &State, links: &[Link]) -> Option<usize> {
        parent(links)
    }

    fn describe_message(&self, vector: &Vector) -> String {
        let level = if vector.level == INFINITE { "infinite".to_owned() } else { vector.level.to_string() };
        format!("level {level}, aggregate {}{}", vector.aggregate, if vector.is_to_parent { ", to parent" } else { "" })
    }
}
