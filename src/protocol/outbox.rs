//! Messages that have been sent, until the engine takes them. Places are reused, and so are the buffers of messages.

use super::NodeId;

/// One end of a link.
#[derive(Debug, Clone, Copy, Default)]
pub struct Address {
    pub node: NodeId,
    /// Where the link stood among the node's when this was written. It may have moved since.
    pub position: u32,
    /// Tells the link from every other of recent times.
    pub serial: u32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Message,
    /// The same message as the letter before.
    Copy,
    /// No message: a joiner's first cycle, which waits its turn among them. The serial is the joiner's own.
    FirstCycle,
}

#[derive(Clone, Default)]
pub struct Parcel<M> {
    pub to: Address,
    pub content: Content,
    pub message: M,
}

#[derive(Default)]
pub struct Letter<M> {
    pub due: f64,
    pub parcel: Parcel<M>,
}

/// Letters in the order of their sending. Unlike a `Vec`, it keeps what its unused places hold.
pub struct Pile<M> {
    places: Vec<Letter<M>>,
    length: usize,
    /// How many were sent before the first.
    pub before: u64,
}

impl<M: Default> Pile<M> {
    pub fn new() -> Self {
        Self { places: Vec::new(), length: 0, before: 0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.length
    }

    #[inline(always)]
    pub fn at(&mut self, index: usize) -> &mut Letter<M> {
        &mut self.places[index]
    }

    pub fn letters(&self) -> &[Letter<M>] {
        &self.places[..self.length]
    }

    /// Gives back the memory of a burst that is over, such as the greetings at the start.
    pub fn trim(&mut self) {
        let plenty = 4 * self.length + (1 << 16);
        if self.places.len() > 2 * plenty {
            self.places.truncate(plenty);
            self.places.shrink_to_fit();
        }
    }

    /// Puts a letter that is never due behind the last, so that a reader need not count.
    #[inline(always)]
    pub fn seal(&mut self) {
        self.push(f64::INFINITY, &Address::default(), Content::Copy);
        self.length -= 1;
    }

    /// Returns the place of the letter's message, which holds an old one or none.
    #[inline(always)]
    pub fn push(&mut self, due: f64, to: &Address, content: Content) -> &mut M {
        let Self { places, length, .. } = self;
        let index = *length;
        let letter = if index < places.len() { &mut places[index] } else { grow(places) };
        *length = index + 1;
        (letter.due, letter.parcel.to, letter.parcel.content) = (due, *to, content);
        &mut letter.parcel.message
    }
}

/// Returns the first new place.
#[cold]
fn grow<M: Default>(places: &mut Vec<Letter<M>>) -> &mut Letter<M> {
    let first = places.len();
    places.resize_with(first + 64, Letter::default);
    &mut places[first]
}

pub struct Outbox<M> {
    pub pile: Pile<M>,
    /// Messages that have been delivered, for their buffers. The last is still in the cache.
    pub spare: Vec<M>,
}

impl<M: Clone + Default> Outbox<M> {
    /// Whether a message is worth sharing among the letters of a broadcast.
    pub const SHARES: bool = std::mem::needs_drop::<M>() || size_of::<M>() > 64;

    /// How many letters have ever been sent.
    #[inline(always)]
    pub fn written(&self) -> u64 {
        self.pile.before + self.pile.length as u64
    }

    /// Gives its letters, sealed, for an `empty` pile.
    #[inline(always)]
    pub fn hand_over(&mut self, empty: &mut Pile<M>) {
        (empty.length, empty.before) = (0, self.written());
        self.pile.seal();
        std::mem::swap(&mut self.pile, empty);
    }

    /// Empties it. `take` gets each letter's number, the letter, its message, and the spare ones.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(u64, &Letter<M>, &M, &mut Vec<M>)) {
        let (letters, mut shared) = (&mut self.pile.places[..self.pile.length], 0);
        for (index, letter) in letters.iter().enumerate() {
            shared = if Self::SHARES && letter.parcel.content == Content::Copy { shared } else { index };
            take(self.pile.before + index as u64, letter, &letters[shared].parcel.message, &mut self.spare);
        }
        if std::mem::needs_drop::<M>() {
            let owners = letters.iter_mut().filter(|letter| letter.parcel.content == Content::Message);
            owners.for_each(|letter| keep_buffer(&mut self.spare, std::mem::take(&mut letter.parcel.message)));
        }
        (self.pile.before, self.pile.length) = (self.written(), 0);
    }
}

/// A copy of `message`, in the buffer of a `spare` one.
#[inline(always)]
pub fn copy_reusing<M: Clone>(spare: &mut Vec<M>, message: &M) -> M {
    let Some(mut copy) = spare.pop_if(|_| std::mem::needs_drop::<M>()) else { return message.clone() };
    copy.clone_from(message);
    copy
}

/// A protocol that makes its messages anew takes none back, so only some are kept.
#[inline(always)]
pub fn keep_buffer<M>(spare: &mut Vec<M>, message: M) {
    if std::mem::needs_drop::<M>() && spare.len() < 1024 {
        spare.push(message);
    }
}
