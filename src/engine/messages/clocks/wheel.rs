//! Timers of one period fire in the order of their phases, lap after lap. Those that are awake lie in an array in
//! that order, with gaps. Each is at the *home* that its phase gives it, or pushed on from there by earlier ones. So
//! one that wakes finds its place at once, and the hand reads memory in order.

use super::bits::Bits;
use super::{Coming, STRIDE};
use crate::machine::cache::prefetch_item;
use crate::machine::{Array, array};
use crate::protocol::{NodeId, ROOT};

/// The root has a timer too, so its number cannot stand for none.
const NOBODY: NodeId = NodeId::MAX;
/// In strides: one for the cells, and one for each that the engine fetches for.
const LEAD: usize = 4;

#[derive(Clone, Copy, Default)]
struct Cell {
    /// The share of a period at which it fires.
    phase: f64,
    /// The first that fires then.
    node: NodeId,
    /// Whether others have had this very phase, as the joiners of one instant do.
    is_shared: bool,
}

/// A node's neighbours among those of its phase. The last to wake fires first.
#[derive(Clone, Copy)]
struct Tie {
    earlier: NodeId,
    later: NodeId,
}

const UNTIED: Tie = Tie { earlier: NOBODY, later: NOBODY };

/// Runs ahead of the hand, from the start of each lap.
#[derive(Default)]
struct Scout {
    /// The cells that it has just found.
    places: [usize; STRIDE],
    /// Where its last strides began, the latest first.
    marks: [usize; LEAD],
}

pub struct Wheel {
    scout: Scout,
    cells: Array<Cell>,
    filled: Bits,
    homes: f64,
    /// By node, for shared cells only.
    ties: Vec<Tie>,
    ratio: f64,
    period: f64,
    /// The cell and the node that fire next, and in which lap.
    hand: usize,
    next: NodeId,
    is_shared: bool,
    lap: f64,
    pub next_time: f64,
}

impl Wheel {
    pub fn new(ratio: f64, nodes: usize) -> Self {
        // With more homes fewer timers meet, but the cache holds less else.
        let homes = nodes + nodes / 2;
        let mut wheel = Self {
            scout: Scout::default(),
            cells: array(homes + nodes),
            filled: Bits::new(),
            homes: homes as f64,
            ties: Vec::new(),
            ratio,
            period: 1.0 / ratio,
            hand: 0,
            next: NOBODY,
            is_shared: false,
            lap: 0.0,
            next_time: f64::INFINITY,
        };
        wheel.widen(homes + 1);
        wheel
    }

    #[cold]
    fn widen(&mut self, cells: usize) {
        self.cells.resize(cells, Cell::default());
        self.filled.widen(cells);
    }

    /// Of a timer that fires at `time`. It is a hair early, so that rounding cannot make it fire again at once.
    pub fn phase_at(&self, time: f64) -> f64 {
        (time * self.ratio * (1.0 - 1e-15)).fract()
    }

    #[inline(always)]
    fn home(&self, phase: f64) -> usize {
        (phase * self.homes) as i64 as usize
    }

    /// Where `phase` is, or belongs.
    #[inline(always)]
    fn place(&self, phase: f64) -> usize {
        let mut place = self.home(phase);
        while self.filled.has(place) && self.cells[place].phase < phase {
            place += 1;
        }
        place
    }

    #[inline(always)]
    fn point_at(&mut self, place: usize, lap: f64) {
        let Cell { phase, node, is_shared } = self.cells[place];
        self.is_shared = is_shared;
        (self.hand, self.next, self.lap, self.next_time) = (place, node, lap, (lap + phase) * self.period);
    }

    #[inline(always)]
    fn move_on(&mut self) {
        if self.is_shared && self.ties[self.next as usize].later != NOBODY {
            self.next = self.ties[self.next as usize].later;
        } else if let Some(place) = self.filled.next(self.hand + 1) {
            self.point_at(place, self.lap);
        } else {
            self.begin_lap();
        }
    }

    #[inline(never)]
    fn begin_lap(&mut self) {
        self.scout = Scout::default();
        self.point_at(self.filled.next(0).unwrap_or(self.hand), self.lap + 1.0);
    }

    /// Empties the cell at `place`, by pushing its timer on, and those behind it.
    #[inline(always)]
    fn make_room(&mut self, place: usize) {
        let (mut gap, mut carried) = (place, self.cells[place]);
        while self.filled.has(gap) {
            gap += 1;
            if gap == self.cells.len() {
                self.widen(gap + 1);
            }
            carried = std::mem::replace(&mut self.cells[gap], carried);
        }
        self.filled.insert(gap);
        self.hand += usize::from((place..gap).contains(&self.hand));
    }

    /// Takes the cell at `gap` out, and lets those behind it move towards their homes.
    #[inline(always)]
    fn close(&mut self, mut gap: usize) {
        while self.filled.has(gap + 1) && self.home(self.cells[gap + 1].phase) <= gap {
            self.cells[gap] = self.cells[gap + 1];
            gap += 1;
            self.hand -= usize::from(self.hand == gap);
        }
        self.filled.remove(gap);
    }

    #[cold]
    fn tie(&mut self, place: usize, node: NodeId) {
        let cell = &mut self.cells[place];
        let later = std::mem::replace(&mut cell.node, node);
        self.ties.resize(self.ties.len().max(node.max(later) as usize + 1), UNTIED);
        if !std::mem::replace(&mut cell.is_shared, true) {
            self.ties[later as usize] = UNTIED;
        }
        self.ties[later as usize].earlier = node;
        self.ties[node as usize] = Tie { earlier: NOBODY, later };
    }

    /// Returns whether others are left in the cell.
    #[cold]
    fn untie(&mut self, place: usize, node: NodeId) -> bool {
        let Tie { earlier, later } = self.ties[node as usize];
        if later != NOBODY {
            self.ties[later as usize].earlier = earlier;
        }
        match earlier {
            NOBODY => self.cells[place].node = later,
            _ => self.ties[earlier as usize].later = later,
        }
        self.cells[place].node != NOBODY
    }

    #[inline(always)]
    pub fn wake(&mut self, node: NodeId, phase: f64, now: f64) {
        let (place, cell) = (self.place(phase), Cell { phase, node, is_shared: false });
        if !self.filled.has(place) {
            if place == self.cells.len() {
                self.widen(place + 1);
            }
            self.filled.insert(place);
            self.cells[place] = cell;
        } else if self.cells[place].phase == phase {
            self.tie(place, node);
        } else {
            self.make_room(place);
            self.cells[place] = cell;
        }
        // Two steps nearly always suffice, and take no branch.
        let is_past = |lap: f64| (lap + phase) * self.period <= now;
        let mut lap = (now * self.ratio) as i64 as f64 - 1.0;
        lap += f64::from(u8::from(is_past(lap)) + u8::from(is_past(lap + 1.0)));
        while is_past(lap) {
            lap += 1.0;
        }
        if (lap + phase) * self.period <= self.next_time {
            self.point_at(place, lap);
        }
    }

    #[inline(always)]
    pub fn sleep(&mut self, node: NodeId, phase: f64, _: f64) {
        if self.next == node {
            self.move_on();
        }
        // It came round to itself, so it is the only one.
        if self.next == node {
            (self.next, self.next_time) = (NOBODY, f64::INFINITY);
        }
        let place = self.place(phase);
        if !(self.cells[place].is_shared && self.untie(place, node)) {
            self.close(place);
        }
    }

    #[inline(always)]
    pub fn fire(&mut self) -> NodeId {
        let node = self.next;
        self.move_on();
        node
    }

    /// The scout moves a stride on if the hand is near. Timers that wake between them hold the hand up.
    pub fn foresee(&mut self, coming: &mut Coming) -> usize {
        let Scout { places, marks } = &mut self.scout;
        if self.hand >= marks[LEAD - 1] {
            // A cell that has been emptied since may name nobody.
            let nodes = places.map(|place| self.cells[place].node).map(|node| if node == NOBODY { ROOT } else { node });
            *coming = [nodes, coming[0], coming[1]];
            let mut last = places[STRIDE - 1].max(self.hand);
            *marks = std::array::from_fn(|index| index.checked_sub(1).map_or(last, |before| marks[before]));
            for place in places {
                last = self.filled.next(last + 1).unwrap_or(last);
                prefetch_item(&self.cells, last);
                *place = last;
            }
        }
        if self.hand >= marks[LEAD - 1] { 1 } else { STRIDE }
    }
}
