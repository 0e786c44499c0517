//! Models and blocks.

use super::fields::{Bits, Fields, from_zigzag};
use super::{needs, seen};

const HALF: u64 = 1 << 63;
const DECIMAL_ZERO: u64 = 1 << 51;

#[derive(Clone, Copy, Default, PartialEq)]
enum Layout {
    Dense,
    Sparse(u64),
    #[default]
    Runs,
}

#[derive(Clone, Copy)]
struct Decimal {
    digits: u32,
    single: bool,
    nullable: u64,
    reach: Option<u64>,
}

#[derive(Default)]
struct Class {
    width: u64,
    cost: u64,
    listed: Option<Vec<u64>>,
    first: u64,
}

#[derive(Default)]
pub struct Model {
    layout: Layout,
    deltas: bool,
    amendable: bool,
    lines: bool,
    unit: u64,
    origin: u64,
    decimal: Option<Decimal>,
    classes: Vec<Class>,
    step: u64,
    /// The bits of a first and a second digit, if there are digits.
    digits: Option<[u64; 2]>,
    index_widths: [u64; 4],
    words: Vec<Vec<usize>>,
    /// The classes in a tuple, and the model of the second alphabet.
    tuples: Option<(usize, Box<Model>)>,
    pub dictionary: Vec<u64>,
    pub placeholders: Vec<Vec<u64>>,
}

impl Decimal {
    fn key_of(self, integer: i64) -> u64 {
        let float = integer as f64 / 10u64.pow(self.digits) as f64;
        let (bits, sign) =
            if self.single { (u64::from((float as f32).to_bits()), 1 << 31) } else { (float.to_bits(), HALF) };
        self.nullable + if bits & sign == 0 { bits | sign } else { !bits & (sign - 1) }
    }

    fn nearest(self, key: u64) -> f64 {
        let rank = key.wrapping_sub(self.nullable);
        let float = if self.single { super::f32_of(rank as u32).into() } else { super::f64_of(rank) };
        (float * 10u64.pow(self.digits) as f64).round_ties_even()
    }

    fn to_key(self, value: u64) -> u64 {
        let (integer, nearest) = (i128::from(value) - i128::from(DECIMAL_ZERO), self.nearest(value));
        if let Some(reach) = self.reach {
            let within = |i: i128, c: i128| (-(1 << (reach - 1))..1 << (reach - 1)).contains(&i) && c.abs() <= 15;
            if integer.abs() < 1 << 50 {
                let mut splits = (-15..=15).map(|c| (integer - (c << reach), c));
                let Some((i, c)) = splits.find(|&(i, c)| within(i, c)) else { return value };
                seen(if c == 0 { "no correction" } else { "correction" });
                let key = self.key_of(i as i64).wrapping_add(c as u64);
                return if self.nearest(key) == i as f64 { key } else { value };
            }
            let (i, c) = (nearest as i64, value.wrapping_sub(self.key_of(nearest as i64)) as i64);
            let qualifies = !nearest.is_nan() && within(i.into(), c.into());
            return if qualifies { DECIMAL_ZERO.wrapping_add_signed((c << reach) + i) } else { value };
        }
        if integer.abs() < 1 << 50 {
            let key = self.key_of(integer as i64);
            return if self.nearest(key) == integer as f64 { key } else { value };
        }
        let qualifies = nearest.abs() < (1u64 << 50) as f64 && self.key_of(nearest as i64) == value;
        if qualifies { DECIMAL_ZERO.wrapping_add_signed(nearest as i64) } else { value }
    }
}

impl Model {
    pub fn zero() -> Self {
        Self { classes: vec![Class::default()], step: 1, ..Self::default() }.with_words(1)
    }

    pub fn read(mut fields: Fields<'_>) -> Self {
        let mode = fields.int(1);
        let second = if mode & 128 != 0 { fields.int(1) } else { 0 };
        let layout = match mode & 3 {
            0 => Layout::Dense,
            1 => Layout::Sparse(fields.varint()),
            _ => Layout::Runs,
        };
        let decimal = (mode & 8 != 0).then(|| Decimal {
            digits: fields.int(1) as u32,
            single: mode & 16 != 0,
            nullable: mode >> 5 & 1,
            reach: (second & 2 != 0).then(|| fields.int(1)),
        });
        let (deltas, amendable, lines) = (mode & 4 != 0, mode & 64 != 0, second & 1 != 0);
        let (unit, origin) = if lines || (deltas && amendable) { (fields.varint(), fields.varint()) } else { (0, 0) };
        let mut model = Self { layout, deltas, amendable, lines, unit, origin, decimal, ..Self::alphabet(&mut fields) };
        match fields.int(1) {
            spelling @ (0 | 3) => {
                model.classes.iter_mut().for_each(|class| class.cost = fields.int(2));
                if spelling == 0 {
                    let limit = fields.varint();
                    model.index_widths = [(); 4].map(|()| fields.int(1));
                    assert!(model.index_widths.is_sorted());
                    model = model.with_words(limit);
                } else {
                    let (len, second) = (fields.int(1) as usize, Self::alphabet(&mut fields));
                    model.tuples = Some((len, Box::new(second.with_digits(fields.int(1), fields.varint()))));
                }
            }
            spelling => model = model.with_digits(spelling, fields.varint()),
        }
        assert!(fields.0.is_empty());
        model
    }

    /// The byte by which a lane lists the model's features.
    pub fn features(&self) -> u64 {
        let corrected = self.decimal.is_some_and(|decimal| decimal.reach.is_some());
        let used = [(self.amendable, "sort", 1), (self.lines, "line", 2), (corrected, "ulp", 4)];
        used.into_iter()
            .filter(|feature| feature.0)
            .inspect(|feature| {
                needs(feature.1);
                seen(feature.1)
            })
            .map(|feature| feature.2)
            .sum()
    }

    /// The anchor, and then the other posts.
    fn posts(&self, fields: &mut Fields<'_>) -> Vec<u64> {
        let first = fields.int(1);
        let (count, unit) = (first % 32 - 1, if first >= 32 { self.unit } else { 1 });
        seen(if unit > 1 { "posts in units" } else { "posts" });
        let anchor = self.origin.wrapping_add(unit.wrapping_mul(fields.difference()));
        let last = if count > 0 { fields.difference() } else { 0 };
        let width = if count > 1 { fields.int(1) } else { 0 };
        let mut bits = Bits(fields.take((count.saturating_sub(1) * width).div_ceil(8)), 0);
        let post = |number: u64| match number {
            0 => 0,
            _ if number == count => last,
            _ => ((last.wrapping_mul(number) as i64 / count as i64) as u64)
                .wrapping_add(from_zigzag(bits.field(width).into()) as u64),
        };
        (0..=count).map(post).map(|units| anchor.wrapping_add(unit.wrapping_mul(units))).collect()
    }

    /// The level of each row.
    fn levels(&self, fields: &mut Fields<'_>, rows: u64) -> Vec<u64> {
        let (start, both) = (fields.difference(), fields.varint());
        let climb =
            |row: u64| (i128::from(both % 64) + from_zigzag((both / 64).into()) * i128::from(row)).div_euclid(64);
        (0..rows)
            .map(|row| self.origin.wrapping_add(self.unit.wrapping_mul(start.wrapping_add(climb(row) as u64))))
            .collect()
    }

    fn alphabet(fields: &mut Fields<'_>) -> Self {
        let listed = fields.bytes();
        let ranges = fields.list(|fields| Class { first: fields.varint(), width: fields.int(1), ..Class::default() });
        let (step, len, mut dictionary) = (fields.varint(), fields.varint(), Vec::new());
        if len > 0 {
            let (origin, stride, shape) = (fields.varint(), fields.varint(), fields.int(1));
            let symbol = |n: u64| if n == 0 && shape >= 128 { 0 } else { origin.wrapping_add(stride.wrapping_mul(n)) };
            dictionary = (0..len).map(|_| symbol(fields.int(shape % 128))).collect();
            fields.take(7);
        }
        let mut entries = dictionary.iter().copied();
        let listed_class = |&width: &u8| Class {
            width: width.into(),
            listed: Some(entries.by_ref().take(1 << width).collect()),
            ..Class::default()
        };
        let classes = listed.iter().map(listed_class).chain(ranges).collect();
        Self { classes, step, dictionary, ..Self::default() }
    }

    fn with_digits(mut self, spelling: u64, escaped: u64) -> Self {
        let digits = [spelling % 16, spelling / 16];
        for (number, class) in self.classes.iter_mut().enumerate() {
            class.cost = 1024 * (digits[0] + (escaped >> number) % 2 * digits[1]);
        }
        Self { digits: Some(digits), ..self }
    }

    fn with_words(mut self, limit: u64) -> Self {
        fn extend(classes: &[Class], limit: u64, list: &[usize], words: &mut Vec<(u64, Vec<usize>)>) {
            for class in 0..classes.len() {
                let list = [list, &[class]].concat();
                let cost = list.iter().map(|&class| classes[class].cost).sum();
                if cost < limit
                    && list.len() < 512
                    && list.iter().map(|&class| classes[class].width).sum::<u64>() <= 448
                {
                    extend(classes, limit, &list, words);
                } else {
                    words.push((cost, list));
                }
            }
        }
        let mut words = Vec::new();
        extend(&self.classes, limit, &[], &mut words);
        words.sort_by_key(|word| word.0);
        self.words = words.into_iter().map(|word| word.1).collect();
        self
    }

    fn symbol(&self, class: &Class, offset: u64) -> u64 {
        seen(if class.listed.is_some() {
            "listed class"
        } else if self.step > 1 {
            "range class with a step"
        } else {
            "range class"
        });
        class
            .listed
            .as_ref()
            .map_or(class.first.wrapping_add(self.step.wrapping_mul(offset)), |listed| listed[offset as usize])
    }

    /// Every symbol that the model names.
    pub fn listed_symbols(&self) -> impl Iterator<Item = u64> {
        let dominant = if let Layout::Sparse(symbol) = self.layout { symbol } else { 0 };
        let listed = self.dictionary.iter().chain(self.placeholders.iter().flatten()).copied();
        listed.chain(self.classes.iter().map(|class| class.first)).chain([dominant, self.origin])
    }

    pub fn key_of(&self, value: u64) -> u64 {
        self.decimal.map_or(value, |decimal| decimal.to_key(value))
    }

    /// The keys of a block of `rows`.
    pub fn decode(&self, block: &[u8], rows: u64) -> Vec<u64> {
        seen(match (self.layout, self.deltas) {
            (Layout::Dense, false) => "dense",
            (Layout::Dense, true) => "dense deltas",
            (Layout::Sparse(_), _) => "sparse",
            (Layout::Runs, false) => "runs",
            (Layout::Runs, true) => "run deltas",
        });
        self.decimal.iter().for_each(|decimal| seen(if decimal.single { "decimal f32" } else { "decimal f64" }));
        let mut fields = Fields(block);
        let mut amendments = Vec::new();
        if self.amendable && block[0] == 0 {
            seen(if self.layout == Layout::Runs { "amended runs" } else { "amended deltas" });
            let shape = fields.int(2) / 256;
            let rows: Vec<u64> = (0..=shape % 32).map(|_| fields.int(2)).collect();
            assert!(rows.is_sorted_by(|a, b| a < b));
            amendments.extend(rows.into_iter().map(|row| (row, from_zigzag(fields.int(shape / 32 + 1).into()) as u64)));
        }
        let marks: Vec<u64> = if self.layout == Layout::Dense { (0..rows).collect() } else { marks(&mut fields) };
        let mut running = 0;
        let posts = if self.deltas && self.amendable { self.posts(&mut fields) } else { Vec::new() };
        let levels = if self.lines { self.levels(&mut fields, rows) } else { Vec::new() };
        assert!(posts.len() <= marks.len().div_ceil(64));
        if let Some(&anchor) = posts.first() {
            running = anchor;
        } else if self.deltas {
            let (byte, base) = (fields.int(1), if self.decimal.is_some() { DECIMAL_ZERO } else { HALF });
            let x = fields.varint() * 128 + byte / 2;
            running = if byte % 2 == 0 { x } else { base.wrapping_add(from_zigzag(x.into()) as u64) };
        }
        let mut keys = vec![if let Layout::Sparse(dominant) = self.layout { dominant } else { 0 }; rows as usize];
        for (number, mut value) in self.symbols(fields, marks.len()).into_iter().enumerate() {
            if let (0, Some(post)) = (number % 64, posts.get(number / 64)) {
                assert_eq!(post % u64::MAX, running % u64::MAX);
            }
            running = levels.get(number).copied().unwrap_or(running);
            if (self.deltas || self.lines) && value != 0 {
                let sum = i128::from(running) + i128::from(value) - i128::from(HALF);
                running = (sum - 1).rem_euclid(u64::MAX.into()) as u64 + 1;
                value = running;
            }
            let end = if self.layout == Layout::Runs {
                marks.get(number + 1).copied().unwrap_or(rows)
            } else {
                marks[number] + 1
            };
            keys[marks[number] as usize..end as usize].fill(self.key_of(value));
        }
        for (row, difference) in amendments {
            keys[row as usize] = keys[row as usize].wrapping_add(difference);
        }
        keys
    }

    /// The entries' classes, and the bits after them, which end with the offsets.
    fn words<'a>(&self, mut fields: Fields<'a>, entries: usize) -> (Vec<&Class>, Bits<'a>) {
        let count = fields.int(1);
        let (mut selectors, mut bits) = (Bits(fields.take(count.div_ceil(4)), 0), Bits(fields.0, 0));
        assert!((0..24).any(|_| bits.field(1) == 1));
        let overshoot = bits.field(2);
        seen("words");
        let mut classes = Vec::new();
        for _ in 0..count {
            let group = selectors.field(2) as usize;
            let first: u64 = self.index_widths[..group].iter().map(|width| 1 << width).sum();
            classes.extend(&self.words[(first + bits.field(self.index_widths[group])) as usize]);
        }
        assert_eq!(overshoot as usize, (classes.len() - entries).min(3));
        let dearest = (0..self.classes.len()).max_by_key(|&class| self.classes[class].cost).unwrap();
        assert!(classes[entries..].iter().all(|&class| class == dearest));
        (classes[..entries].iter().map(|&class: &usize| &self.classes[class]).collect(), bits)
    }

    /// As [`Self::words`].
    fn digits<'a>(&self, mut fields: Fields<'a>, entries: usize, [a, b]: [u64; 2]) -> (Vec<&Class>, Bits<'a>) {
        seen(if b == 0 { "first digits alone" } else { "second digits" });
        let (mut escaped, mut others): (Vec<_>, Vec<_>) = self.classes.iter().partition(|class| class.cost > 1024 * a);
        [&mut escaped, &mut others].into_iter().for_each(|classes| classes.sort_by_key(|class| class.width));
        let len = fields.int(1);
        assert_eq!(len, (entries as u64 * a).div_ceil(8));
        let (mut firsts, mut bits) = (Bits(fields.take(len), 0), Bits(fields.0, 0));
        let class = |_| match firsts.field(a) as usize {
            0 if b > 0 => escaped[bits.field(b) as usize],
            digit => others[digit - usize::from(b > 0)],
        };
        let classes: Vec<&Class> = (0..entries).map(class).collect();
        let offsets = fields.0.len() as u64 * 8 - classes.iter().map(|class| class.width).sum::<u64>();
        assert!((bits.1..offsets).all(|_| bits.field(1) == 0));
        (classes, bits)
    }

    /// The entries' symbols, before any patch.
    fn unpatched(&self, fields: Fields<'_>, entries: usize) -> Vec<u64> {
        if let Some((len, second)) = &self.tuples {
            seen("tuples");
            let bits = (self.classes.len() - 1).max(1).ilog2() as usize + 1;
            let tuples = second.unpatched(fields, entries.div_ceil(*len));
            let class = |entry: usize| (tuples[entry / len] >> (entry % len * bits)) as usize % (1 << bits);
            assert!((entries..tuples.len() * len).all(|spare| class(spare) == 0));
            return (0..entries).map(|entry| self.symbol(&self.classes[class(entry)], 0)).collect();
        }
        let (classes, mut bits) = match self.digits {
            Some(digits) => self.digits(fields, entries, digits),
            None => self.words(fields, entries),
        };
        let mut symbols: Vec<u64> =
            classes.iter().rev().map(|class| self.symbol(class, bits.field(class.width))).collect();
        assert_eq!(bits.1, bits.0.len() as u64 * 8);
        symbols.reverse();
        symbols
    }

    fn symbols(&self, mut fields: Fields<'_>, entries: usize) -> Vec<u64> {
        let patches = (fields.0[0] == 255).then(|| (fields.int(1), fields.bytes()).1);
        let mut symbols = self.unpatched(fields, entries);
        let Some(mut patches) = patches.map(Fields) else { return symbols };
        let centre = self.symbol(self.classes.iter().min_by_key(|class| class.cost + 1024 * class.width).unwrap(), 0);
        let (count, mut bits, mut next) = (patches.varint(), Bits(patches.0, 0), 0);
        let order = bits.field(4);
        for _ in 0..count {
            next += (bits.code(order) - (1 << order)) as usize + 1;
            let number = bits.code(0);
            seen(if number == 1 { "explicit patch" } else { "placeholder" });
            symbols[next - 1] = match number.ilog2() {
                0 => {
                    let width = bits.field(6) + 1;
                    centre.wrapping_add(from_zigzag(bits.field(width).into()) as u64)
                }
                top => self.placeholders[top as usize - 1][(number - (1 << top)) as usize],
            };
        }
        symbols
    }
}

fn marks(fields: &mut Fields<'_>) -> Vec<u64> {
    let count = fields.varint();
    if count == 0 {
        return Vec::new();
    }
    let shape = fields.varint();
    let (mut highs, width) = (Bits(fields.take(shape / 16), 0), shape % 16);
    let mut lows = Bits(fields.take((count * width).div_ceil(8)), 0);
    let set = (0..).filter(|_| highs.field(1) == 1);
    (0..count).zip(set).map(|(number, bit): (u64, u64)| ((bit - number) << width) + lows.field(width)).collect()
}
