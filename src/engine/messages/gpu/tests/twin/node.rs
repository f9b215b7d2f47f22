//! What a protocol of the twin sees of its node. It has the functions of `interface.wgsl`.

use crate::engine::device::threefry::threefry;

pub trait Protocol {
    type State: Default + Clone;
    type Link: Default + Copy;
    type Message: Clone;

    fn start(&self, _node: &mut Node<Self>, _is_founder: bool) {}
    fn cycle(&self, node: &mut Node<Self>);
    fn receive(&self, node: &mut Node<Self>, link: usize, message: &Self::Message);
    fn link_up(&self, _node: &mut Node<Self>, _link: usize) {}
    fn link_down(&self, _node: &mut Node<Self>, _link: Self::Link) {}
    /// These two give the words of the shader's structs.
    fn words_of_state(state: &Self::State) -> Vec<u32>;
    fn words_of_message(message: &Self::Message) -> Vec<u32>;
}

pub struct Node<P: Protocol + ?Sized> {
    pub slot: u32,
    pub id: u32,
    pub state: P::State,
    pub links: Vec<P::Link>,
    pub link_id: u32,
    pub restarts: u32,
    pub is_read: bool,
    pub count: f32,
    pub random: Random,
    /// A message is lost if a random word is below this.
    pub loss: u32,
    /// What the running callback has sent, each message with its link and with whether it is lost.
    pub sent: Vec<(usize, P::Message, bool)>,
}

#[derive(Default, Clone)]
pub struct Random {
    pub key: [u32; 4],
    pub segment: u32,
    /// This counts on from one node of a slot to the next.
    pub draws: u32,
    /// The words that are left of the last draw, the next one last.
    pub left: Vec<u32>,
}

impl<P: Protocol> Node<P> {
    pub fn is_root(&self) -> bool {
        self.slot == crate::protocol::ROOT
    }

    pub fn random_word(&mut self) -> u32 {
        let Random { key, segment, draws, left } = &mut self.random;
        if left.is_empty() {
            left.extend(threefry([self.slot, *segment, 0, *draws], *key).into_iter().rev());
            *draws += 1;
        }
        left.pop().unwrap()
    }

    pub fn random_below(&mut self, bound: usize) -> usize {
        (self.random_word() as usize * bound) >> 32
    }

    pub fn hash(&self, a: u32, b: u32) -> [u32; 4] {
        threefry([a, b, 1, 0], self.random.key)
    }

    pub fn set_count(&mut self, count: f32) {
        if self.is_read {
            self.count = count.min(2f32.powi(32));
        }
    }

    pub fn send(&mut self, link: usize, message: P::Message) {
        let is_lost = self.loss != 0 && self.random_word() < self.loss;
        self.sent.push((link, message, is_lost));
    }
}
