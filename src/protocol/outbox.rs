//! Messages under way, first in, first out. Places are reused, and with them the buffers of their messages.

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

#[derive(Default)]
pub struct Letter<M> {
    pub due: f64,
    pub to: Address,
    pub content: Content,
    pub message: M,
}

pub struct Outbox<M> {
    /// A ring, whose length is a power of two.
    letters: Vec<Letter<M>>,
    first: usize,
    length: usize,
    /// How many letters have ever been taken out.
    pub taken: u64,
}

impl<M: Default> Default for Outbox<M> {
    fn default() -> Self {
        Self { letters: std::iter::repeat_with(Letter::default).take(64).collect(), first: 0, length: 0, taken: 0 }
    }
}

impl<M: Clone + Default> Outbox<M> {
    /// Whether a message is worth sharing among the letters of a broadcast.
    pub const SHARES: bool = std::mem::needs_drop::<M>() || size_of::<M>() > 64;

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.length
    }

    /// Appends a letter, and returns the place for its message, which holds an old one.
    #[inline(always)]
    pub fn push(&mut self, due: f64, to: Address, content: Content) -> &mut M {
        if self.length == self.letters.len() {
            self.grow();
        }
        let place = (self.first + self.length) & (self.letters.len() - 1);
        self.length += 1;
        let letter = &mut self.letters[place];
        (letter.due, letter.to, letter.content) = (due, to, content);
        &mut letter.message
    }

    #[cold]
    fn grow(&mut self) {
        self.letters.rotate_left(std::mem::take(&mut self.first));
        self.letters.resize_with(2 * self.length, Letter::default);
    }

    #[inline(always)]
    pub fn next_due(&self) -> f64 {
        if self.length == 0 { f64::INFINITY } else { self.letters[self.first].due }
    }

    /// How many letters have ever been put in.
    #[inline(always)]
    pub fn written(&self) -> u64 {
        self.taken + self.length as u64
    }

    /// The letter that had `number` put in before it. It must still be here.
    pub fn letter(&self, number: u64) -> &Letter<M> {
        &self.letters[(self.first + (number - self.taken) as usize) & (self.letters.len() - 1)]
    }

    /// Takes the first letter out. Its message, if it has its own, goes into `held`.
    #[inline(always)]
    pub fn pop(&mut self, held: &mut M) -> (Address, Content) {
        let mask = self.letters.len() - 1;
        let letter = &mut self.letters[self.first];
        if !Self::SHARES {
            held.clone_from(&letter.message);
        } else if letter.content == Content::Message {
            std::mem::swap(held, &mut letter.message);
        }
        (self.length, self.taken) = (self.length - 1, self.taken + 1);
        // Without delay the ring empties at once, and then keeps to a few cache lines.
        self.first = if self.length == 0 { 0 } else { (self.first + 1) & mask };
        (letter.to, letter.content)
    }
}
