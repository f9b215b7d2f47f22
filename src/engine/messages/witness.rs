//! Tells a diary what the nodes of the message model do. It changes nothing, and draws no random number.

use crate::engine::diary::{Diary, Happening, Kind};
use crate::protocol::outbox::{Address, Content, Letter};
use crate::protocol::{NodeId, Protocol, ROOT, Surroundings};
use std::collections::HashMap;

/// A live node, as its engine holds it.
pub struct Seen<'a, P: Protocol> {
    pub node: NodeId,
    pub state: &'a P::State,
    pub links: &'a [P::Link],
    pub peers: &'a [Address],
}

/// What the diary was last told of a node.
#[derive(Default, Clone)]
struct Told {
    /// Its parent, aggregate and level, and its own words.
    state: (Option<u64>, Option<f64>, Option<f64>, String),
    count: Option<f64>,
}

pub struct Witness<'a> {
    diary: Option<&'a dyn Diary>,
    /// The engine must attend to what the nodes up to this one do: to the root's counts, or to all.
    pub attends: NodeId,
    /// The slot and the id of both ends of each link, by its serial. A slot may have a new node by now.
    ends: HashMap<u32, [(NodeId, u64); 2]>,
    /// The letters before this one have been told.
    next_letter: u64,
    /// By slot.
    told: Vec<Told>,
}

impl<'a> Witness<'a> {
    pub fn new(diary: Option<&'a dyn Diary>) -> Self {
        Self { diary, attends: ROOT, ends: HashMap::new(), next_letter: 0, told: Vec::new() }
    }

    #[inline(always)]
    pub fn is_present(&self) -> bool {
        self.diary.is_some()
    }

    /// Whether the diary's stretch has begun. Only then is anything but a new link worth telling.
    #[inline(always)]
    pub fn is_awake(&self) -> bool {
        self.attends != ROOT
    }

    pub fn wake<M: Clone + Default>(&mut self, around: &mut Surroundings<M>) {
        (self.attends, self.next_letter, around.notes) = (NodeId::MAX, around.outbox.written(), Some(Vec::new()));
    }

    #[cold]
    pub fn write(&self, happening: Happening<'_>) {
        self.diary.into_iter().for_each(|diary| diary.write(happening));
    }

    #[inline(always)]
    pub fn link<M>(&mut self, serial: u32, nodes: [NodeId; 2], around: &Surroundings<M>) {
        if self.is_present() {
            self.ends.insert(serial, nodes.map(|node| (node, around.ids.of(node))));
        }
    }

    /// The ids at `end` and at the other end of its link.
    fn ids(&self, end: Address) -> [u64; 2] {
        let [first, second] = self.ends[&end.serial];
        if first.0 == end.node { [first.1, second.1] } else { [second.1, first.1] }
    }

    /// A join, a failure, a cycle or a timer with its tag.
    #[inline(always)]
    pub fn at_node<M>(&mut self, kind: Kind, node: NodeId, tag: Option<u64>, around: &Surroundings<M>) {
        if self.is_awake() {
            self.tell_of_node(Happening::new(around.now, kind, around.ids.of(node)), node, tag);
        }
    }

    #[cold]
    fn tell_of_node(&mut self, happening: Happening<'_>, node: NodeId, tag: Option<u64>) {
        if happening.kind == Kind::Join {
            self.told.resize(self.told.len().max(node as usize + 1), Told::default());
            self.told[node as usize] = Told::default();
        }
        self.write(Happening { value: tag.map(|tag| tag as f64), ..happening });
    }

    /// A link that comes up or goes down at `end`, or the fate of the `message` of that number on its way there.
    #[inline(always)]
    pub fn at_end(&self, kind: Kind, end: Address, message: Option<u32>, now: f64) {
        if self.is_awake() {
            self.tell_of_end(Happening { message, ..Happening::new(now, kind, 0) }, end);
        }
    }

    #[cold]
    fn tell_of_end(&self, happening: Happening<'_>, end: Address) {
        let [node, other] = self.ids(end);
        self.write(Happening { node, other: Some(other), ..happening });
    }

    #[cold]
    pub fn deliver<P: Protocol>(&self, protocol: &P, (to, number): (Address, u32), message: &P::Message, now: f64) {
        let text = &protocol.describe_message(message);
        self.tell_of_end(Happening { message: Some(number), text, ..Happening::new(now, Kind::Deliver, 0) }, to);
    }

    /// Tells what the last callback noted, changed and sent.
    #[cold]
    pub fn after<P: Protocol>(&mut self, protocol: &P, seen: Seen<'_, P>, around: &mut Surroundings<P::Message>) {
        let here = Happening::new(around.now, Kind::Note, around.ids.of(seen.node));
        for note in around.notes.iter_mut().flat_map(|notes| notes.drain(..)) {
            self.write(Happening { text: &note, ..here });
        }
        let place = protocol.place_in_tree(seen.state, seen.links);
        let parent = protocol.parent(seen.state, seen.links).and_then(|link| seen.peers.get(link));
        let state = (
            parent.map(|&peer| self.ids(peer)[0]),
            place.map(|place| place.aggregate.into()),
            place.map(|place| place.level.map_or(f64::INFINITY, f64::from)),
            protocol.describe(seen.state, seen.links),
        );
        let now = Told { state, count: around.counts.get(seen.node as usize).copied() };
        let before = &self.told[seen.node as usize];
        if now.state != before.state {
            let (other, value, level, ref text) = now.state;
            self.write(Happening { kind: Kind::State, other, value, level, text, ..here });
        }
        if now.count != before.count {
            self.write(Happening { kind: Kind::Count, value: now.count, ..here });
        }
        self.told[seen.node as usize] = now;
        self.tell_letters(protocol, here, around);
    }

    fn tell_letters<P: Protocol>(&mut self, protocol: &P, here: Happening<'_>, around: &Surroundings<P::Message>) {
        let (mut text, mut value) = (String::new(), None);
        let told = self.next_letter.saturating_sub(around.outbox.pile.before) as usize;
        for (number, Letter { parcel: letter, .. }) in
            (around.outbox.pile.before..).zip(around.outbox.pile.letters()).skip(told)
        {
            if letter.content == Content::Message {
                (text, value) =
                    (protocol.describe_message(&letter.message), Some(protocol.bytes(&letter.message) as f64));
            }
            if letter.content != Content::FirstCycle {
                let other = Some(self.ids(letter.to)[0]);
                self.write(Happening {
                    kind: Kind::Send,
                    other,
                    message: Some(number as u32),
                    value,
                    text: &text,
                    ..here
                });
            }
        }
        self.next_letter = around.outbox.written();
    }

    /// Tells how things stand as the stretch begins.
    pub fn survey<P: Protocol>(&mut self, protocol: &P, all: Vec<Seen<'_, P>>, around: &mut Surroundings<P::Message>) {
        self.wake(around);
        all.iter().for_each(|seen| self.at_node(Kind::Join, seen.node, None, around));
        for seen in all {
            let here = Happening::new(around.now, Kind::LinkUp, around.ids.of(seen.node));
            seen.peers.iter().for_each(|&peer| self.write(Happening { other: Some(self.ids(peer)[0]), ..here }));
            self.after(protocol, seen, around);
        }
    }
}
