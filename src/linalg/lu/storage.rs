//! Storage for the rows or columns (*lines*) of a sparse matrix whose pattern changes.

use std::ops::Range;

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
pub(super) struct LineStore<T> {
    spans: Vec<Span>,
    items: Vec<T>,
}

impl<T: Copy + Default> LineStore<T> {
    /// Creates empty lines with the given capacities.
    pub(super) fn with_rooms(rooms: impl Iterator<Item = u32>) -> Self {
        let mut end = 0;
        let span = |room: u32| {
            end += room as usize;
            Span { start: end - room as usize, length: 0, room }
        };
        let spans = rooms.map(span).collect();
        // LineStore that grow move to the end, and should seldom make the whole storage move.
        let mut items = Vec::with_capacity(2 * end);
        items.resize(end, T::default());
        Self { spans, items }
    }

    /// No lines yet, and memory for `count` lines with `size` items in all.
    pub(super) fn with_capacity(count: usize, size: usize) -> Self {
        Self { spans: Vec::with_capacity(count), items: Vec::with_capacity(size) }
    }

    /// Moves the items, which must leave no unused space, into `count` new lines. `place` gives each item's new line and
    /// its new value.
    pub(super) fn regrouped(&self, count: usize, place: impl Fn(T) -> (u32, T)) -> Self {
        let mut lengths = vec![0; count];
        self.items.iter().for_each(|&item| lengths[place(item).0 as usize] += 1);
        let mut other = Self::with_rooms(lengths.into_iter());
        self.items.iter().map(|&item| place(item)).for_each(|(line, item)| other.push(line as usize, item));
        other
    }

    /// The storage of all the lines.
    pub(super) fn items(&self) -> &[T] {
        &self.items
    }

    /// Where a line is among the [`items`](Self::items).
    #[inline(always)]
    pub(super) fn range(&self, line: usize) -> Range<usize> {
        let span = self.spans[line];
        span.start..span.start + span.length as usize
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
        &self.items[self.range(line)]
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self, line: usize) -> &mut [T] {
        let range = self.range(line);
        &mut self.items[range]
    }

    #[inline]
    pub(super) fn push_line(&mut self, items: impl IntoIterator<Item = T>) {
        let start = self.items.len();
        self.items.extend(items);
        let length = (self.items.len() - start) as u32;
        self.spans.push(Span { start, length, room: length });
    }

    /// Appends a line of the `items` that are `kept`, without a branch on that.
    #[inline]
    pub(super) fn push_line_of(&mut self, items: impl Iterator<Item = T>, is_kept: impl Fn(&T) -> bool) {
        let start = self.items.len();
        for item in items {
            self.items.push(item);
            self.items.truncate(self.items.len() - usize::from(!is_kept(&item)));
        }
        let length = (self.items.len() - start) as u32;
        self.spans.push(Span { start, length, room: length });
    }

    /// Adds to the line that has just been pushed.
    pub(super) fn extend_last(&mut self, items: impl Iterator<Item = T>) {
        self.items.extend(items);
        if let Some(span) = self.spans.last_mut() {
            span.length = (self.items.len() - span.start) as u32;
            span.room = span.length;
        }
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
        let span = self.spans[line];
        let start = self.items.len();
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

    pub(super) fn retain(&mut self, line: usize, is_kept: impl Fn(&T) -> bool) {
        let (items, mut length) = (self.get_mut(line), 0);
        for place in 0..items.len() {
            items[length] = items[place];
            length += usize::from(is_kept(&items[place]));
        }
        self.spans[line].length = length as u32;
    }

    pub(super) fn clear(&mut self, line: usize) {
        self.spans[line].length = 0;
    }
}

impl LineStore<Term> {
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

    /// For each index, the lines that hold it, in a list with the given room.
    pub(super) fn pattern_by_rows(&self, rooms: impl Iterator<Item = u32>) -> LineStore<u32> {
        let mut rows = LineStore::with_rooms(rooms);
        for line in 0..self.count() {
            self.get(line).iter().for_each(|term| rows.push(term.0 as usize, line as u32));
        }
        rows
    }
}
