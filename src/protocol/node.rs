//! All that a protocol sees of the network.

use super::Protocol;
use super::outbox::{Address, Content, Outbox};
use crate::random::{Rng, index_below};
use rand::RngExt;

/// What nodes act on. The engine owns it.
pub struct Surroundings<M> {
    pub outbox: Outbox<M>,
    /// When what is sent now arrives.
    pub due: f64,
    pub rng: Rng,
    /// The messages and the bytes sent so far.
    pub sent: [u64; 2],
    /// A count that the root has set, until the engine takes it.
    pub new_count: Option<f64>,
    pub saturated: bool,
    /// Whether the starting network is being set up.
    pub is_founding: bool,
    /// The link that is coming up or going down.
    pub link_id: u32,
}

impl<M: Default> Surroundings<M> {
    pub fn new(rng: Rng, delay: f64) -> Self {
        Self {
            outbox: Outbox::default(),
            due: delay,
            rng,
            sent: [0; 2],
            new_count: None,
            saturated: false,
            is_founding: true,
            link_id: 0,
        }
    }
}

/// One node, during one callback of a [`Protocol`].
pub struct Node<'a, P: Protocol> {
    pub(crate) protocol: &'a P,
    pub(crate) is_root: bool,
    pub(crate) links: &'a mut [P::Link],
    /// The far end of each link.
    pub(crate) peers: &'a [Address],
    pub(crate) around: &'a mut Surroundings<P::Message>,
}

impl<'a, P: Protocol> Node<'a, P> {
    /// A node as it starts, before its links come up.
    pub(crate) fn unlinked(protocol: &'a P, is_root: bool, around: &'a mut Surroundings<P::Message>) -> Self {
        Self { protocol, is_root, links: &mut [], peers: &[], around }
    }

    /// Whether this is the node that counts. It never fails.
    #[inline(always)]
    pub fn is_root(&self) -> bool {
        self.is_root
    }

    /// In [`Protocol::start`]: whether the node belongs to the starting network, and is no joiner.
    pub fn is_founder(&self) -> bool {
        self.around.is_founding
    }

    /// In [`Protocol::link_up`] and [`Protocol::link_down`]: a number that names the link. One that comes
    /// up again after a false suspicion has fresh state, but the same number.
    #[inline(always)]
    pub fn link_id(&self) -> u32 {
        self.around.link_id
    }

    /// The state of each link. Their order changes when one goes down, so mark a link in its own
    /// state, and keep no index from one callback to the next.
    #[inline(always)]
    pub fn links(&self) -> &[P::Link] {
        self.links
    }

    /// The same, to change.
    #[inline(always)]
    pub fn links_mut(&mut self) -> &mut [P::Link] {
        self.links
    }

    /// Sends `message` over `link`.
    ///
    /// # Panics
    /// If `link` is no index into [`Self::links`].
    #[inline(always)]
    pub fn send(&mut self, link: usize, message: P::Message) {
        self.count_sent(1, &message);
        *self.around.outbox.push(self.around.due, self.peers[link], Content::Message) = message;
    }

    /// Sends `message` over every link. It is copied once, by [`Clone::clone_from`] into an earlier
    /// message, so one that owns a buffer need not allocate.
    #[inline(always)]
    pub fn broadcast(&mut self, message: &P::Message) {
        self.count_sent(self.peers.len() as u64, message);
        for (index, &peer) in self.peers.iter().enumerate() {
            if index == 0 || !Outbox::<P::Message>::SHARES {
                self.around.outbox.push(self.around.due, peer, Content::Message).clone_from(message);
            } else {
                self.around.outbox.push(self.around.due, peer, Content::Copy);
            }
        }
    }

    #[inline(always)]
    fn count_sent(&mut self, messages: u64, message: &P::Message) {
        self.around.sent[0] += messages;
        self.around.sent[1] += messages * self.protocol.bytes(message) as u64;
    }

    /// Sets the root's count, which is 1 until then. At any other node this does nothing. A count
    /// is kept within 0 and 2³² − 1, where NaN lands too, and reaching that is reported.
    #[inline(always)]
    pub fn set_count(&mut self, count: f64) {
        const LARGEST: f64 = u32::MAX as f64;
        if self.is_root {
            let fits = count < LARGEST;
            self.around.saturated |= !fits;
            self.around.new_count = Some(if fits { count.max(0.0) } else { LARGEST });
        }
    }

    /// Reports that some value reached its largest, so that the results say so.
    pub fn note_saturation(&mut self) {
        self.around.saturated = true;
    }

    /// A uniform number from 0 up to 1.
    #[inline(always)]
    pub fn random(&mut self) -> f64 {
        self.around.rng.random()
    }

    /// A uniform index below `bound`, or 0 if that is 0.
    #[inline(always)]
    pub fn random_below(&mut self, bound: usize) -> usize {
        index_below(bound, &mut self.around.rng)
    }

    /// An exponential number with mean 1.
    #[inline(always)]
    pub fn random_exponential(&mut self) -> f64 {
        self.around.rng.sample(rand_distr::Exp1)
    }
}
