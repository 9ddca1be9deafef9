//! Storage for the rows or columns (*lines*) of a sparse matrix whose pattern changes.

/// An index and its value.
pub(crate) type Term = (u32, f64);

#[derive(Clone, Copy)]
struct Span {
    start: usize,
    length: u32,
    room: u32,
}

/// Unordered lists in one allocation. A list that outgrows its room moves to the end.
#[derive(Default)]
pub(super) struct Lines<T> {
    spans: Vec<Span>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lines<T> {
    /// Creates empty lines with the given capacities.
    pub(super) fn with_rooms(rooms: impl Iterator<Item = u32>) -> Self {
        let mut end = 0;
        let span = |room: u32| {
            end += room as usize;
            Span { start: end - room as usize, length: 0, room }
        };
        let spans = rooms.map(span).collect();
        Self { spans, items: vec![T::default(); end] }
    }

    pub(super) fn count(&self) -> usize {
        self.spans.len()
    }

    /// The total capacity of the lines, including unused space.
    pub(super) fn size(&self) -> usize {
        self.items.len()
    }

    #[inline(always)]
    pub(super) fn length(&self, line: usize) -> usize {
        self.spans[line].length as usize
    }

    #[inline(always)]
    pub(super) fn get(&self, line: usize) -> &[T] {
        let span = self.spans[line];
        &self.items[span.start..span.start + span.length as usize]
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self, line: usize) -> &mut [T] {
        let span = self.spans[line];
        &mut self.items[span.start..span.start + span.length as usize]
    }

    #[inline]
    pub(super) fn push_line(&mut self, items: impl IntoIterator<Item = T>) {
        let start = self.items.len();
        self.items.extend(items);
        let length = (self.items.len() - start) as u32;
        self.spans.push(Span { start, length, room: length });
    }

    #[inline(always)]
    pub(super) fn push(&mut self, line: usize, item: T) {
        if self.spans[line].length == self.spans[line].room {
            self.enlarge(line);
        }
        let span = &mut self.spans[line];
        self.items[span.start + span.length as usize] = item;
        span.length += 1;
    }

    #[cold]
    fn enlarge(&mut self, line: usize) {
        let (span, start) = (self.spans[line], self.items.len());
        let room = 2 * span.length + 4;
        self.items.extend_from_within(span.start..span.start + span.length as usize);
        self.items.resize(start + room as usize, T::default());
        self.spans[line] = Span { start, room, ..span };
    }

    /// Takes out the first item that `matches`, which must exist.
    #[inline]
    pub(super) fn remove(&mut self, line: usize, matches: impl Fn(&T) -> bool) -> T {
        let items = self.get_mut(line);
        let place = items.iter().position(matches).expect("rows and columns hold the same entries");
        let item = items[place];
        items[place] = items[items.len() - 1];
        self.spans[line].length -= 1;
        item
    }

    pub(super) fn clear(&mut self, line: usize) {
        self.spans[line].length = 0;
    }
}

impl Lines<Term> {
    /// The transpose, which has `count` lines.
    pub(super) fn transposed(&self, count: usize) -> Self {
        let mut lengths = vec![0; count];
        (0..self.count()).flat_map(|line| self.get(line)).for_each(|term| lengths[term.0 as usize] += 1);
        let mut other = Self::with_rooms(lengths.into_iter());
        for line in 0..self.count() {
            self.get(line).iter().for_each(|&(index, value)| other.push(index as usize, (line as u32, value)));
        }
        other
    }

    /// Replaces each term's index i by `names[i]`, and drops the terms whose new index is `absent`.
    pub(super) fn rename(&mut self, names: &[u32], absent: u32) {
        for span in &mut self.spans {
            let items = &mut self.items[span.start..span.start + span.length as usize];
            let mut kept = 0;
            for place in 0..items.len() {
                items[kept] = (names[items[place].0 as usize], items[place].1);
                kept += usize::from(items[kept].0 != absent);
            }
            span.length = kept as u32;
        }
    }
}
