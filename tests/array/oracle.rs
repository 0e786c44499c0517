//! Holds the array to a plain `Vec`.

use entrocol::limits::MAX_ROWS;
use entrocol::testing::{Shape, Values, column_types, fuzz_decoders, verify_array};
use entrocol::{Array, ColumnType, Error, Value};
use entrocol_support::workloads::{column, rng};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::RngExt;

const CHUNK: u64 = 1 << 16;

#[derive(Clone, Debug)]
enum Step {
    Extend(Shape, u64),
    Push(Shape, u64),
    /// So many updates, within so many rows of one place.
    Update(Shape, u64, u64),
    Truncate(u64),
    Resize(Shape, u64),
    Checkpoint,
    Compact,
}

fn shape() -> impl Strategy<Value = Shape> {
    prop::sample::select(Shape::all())
}

fn length() -> impl Strategy<Value = u64> {
    prop_oneof![2 => 0..3u64, 6 => 0..3000u64, 1 => CHUNK - 2..CHUNK + 3, 1 => 0..CHUNK * 2]
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        3 => (shape(), length()).prop_map(|(shape, rows)| Step::Extend(shape, rows)),
        2 => (shape(), 0..2500u64).prop_map(|(shape, rows)| Step::Push(shape, rows)),
        5 => (shape(), 0..2500u64, prop_oneof![1..2000u64, Just(u64::MAX)]).prop_map(|(shape, count, within)| Step::Update(shape, count, within)),
        1 => length().prop_map(Step::Truncate),
        1 => (shape(), length()).prop_map(|(shape, len)| Step::Resize(shape, len)),
        1 => prop_oneof![Just(Step::Checkpoint), Just(Step::Compact)],
    ]
}

fn check(array: &Array<Value>, model: &[Value], seed: u64) {
    let (len, mut rng, mut scanned) = (model.len() as u64, rng(seed), Vec::new());
    assert_eq!(array.len(), len);
    array.scan(0..len, &mut scanned).unwrap();
    assert_eq!(scanned.iter().zip(model).position(|(got, wanted)| got != wanted), None);
    assert_eq!(verify_array(array), Vec::<String>::new());
    assert!(matches!(array.query(len), Err(Error::RowOutOfRange { .. })));
    if len > 0 {
        let rows: Vec<u64> = (0..200).map(|_| rng.random_range(0..len)).chain([0, len - 1]).collect();
        let wanted: Vec<Value> = rows.iter().map(|&row| model[row as usize].clone()).collect();
        for len in [0, 1, 7, 16, 33, rows.len()] {
            assert_eq!(array.take(&rows[..len]).unwrap(), wanted[..len]);
        }
        assert_eq!(rows.iter().map(|&row| array.query(row).unwrap()).collect::<Vec<_>>(), wanted);
        assert_eq!(array.count(&wanted[0]).unwrap(), model.iter().filter(|&value| *value == wanted[0]).count() as u64);
        let part = rows[0]..len.min(rows[0] + 700);
        scanned.clear();
        array.scan(part.clone(), &mut scanned).unwrap();
        assert_eq!(scanned, model[part.start as usize..part.end as usize]);
    }
}

fn run(ty: ColumnType, steps: &[Step], seed: u64) {
    let (mut array, mut model, mut rng) = (Array::<Value>::with_type(ty.clone()).unwrap(), Vec::new(), rng(seed));
    for step in steps {
        let (len, before) = (model.len() as u64, (array.clone(), model.last().cloned()));
        match *step {
            Step::Extend(shape, rows) | Step::Push(shape, rows) => {
                let mut source = Values::new(&ty, shape, rng.random());
                model.extend((len..len + rows).map(|row| source.at(row)));
                match step {
                    Step::Extend(..) => array.extend(&model[len as usize..]).unwrap(),
                    _ => model[len as usize..].iter().for_each(|value| array.push(value).unwrap()),
                }
            }
            Step::Update(..) if len == 0 => {}
            Step::Update(shape, count, within) => {
                let (first, mut source) = (rng.random_range(0..len), Values::new(&ty, shape, rng.random()));
                for _ in 0..count {
                    let row = (first + rng.random_range(0..within.min(len))) % len;
                    model[row as usize] = source.at(row);
                    array.update(row, &model[row as usize]).unwrap();
                }
            }
            Step::Truncate(len) => {
                model.truncate(len as usize);
                array.truncate(len).unwrap();
            }
            Step::Resize(shape, len) => {
                let fill = Values::new(&ty, shape, rng.random()).at(len);
                array.resize(len, &fill).unwrap();
                model.resize(len as usize, fill);
            }
            Step::Checkpoint => array.checkpoint().unwrap(),
            Step::Compact => array.compact().unwrap(),
        }
        check(&array, &model, seed);
        assert_eq!(before.0.query(len.wrapping_sub(1)).ok(), before.1, "a clone changed with the original");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 200, ..ProptestConfig::default() })]

    #[test]
    fn any_steps_leave_the_rows_of_a_vec(ty in prop::sample::select(column_types()), steps in prop::collection::vec(step(), 1..8), seed: u64) {
        run(ty, &steps, seed);
    }

    #[test]
    fn any_bytes_decode_without_a_panic(data in prop::collection::vec(any::<u8>(), 0..600)) {
        fuzz_decoders(&data);
    }
}

#[test]
fn every_length_up_to_several_blocks_reads_back() {
    for workload in ["zipf-256", "wide"] {
        let values = column(workload, 900);
        for len in 0..=values.len() {
            let (array, mut scanned) = (Array::from_iter(values[..len].iter().copied()), Vec::new());
            array.scan(0..len as u64, &mut scanned).unwrap();
            assert_eq!(scanned, values[..len]);
        }
    }
}

#[test]
fn rows_on_both_sides_of_two_to_the_32_are_kept_apart() {
    let mut array = Array::<Option<u64>>::new();
    array.resize((1 << 32) + 10, 5).unwrap();
    let rows = [0, (1 << 32) - 1, 1 << 32, (1 << 32) + 1];
    let values = [Some(1), None, Some(u64::MAX), Some(0)];
    rows.iter().zip(values).for_each(|(&row, value)| array.update(row, value).unwrap());
    array.compact().unwrap();
    assert_eq!(array.take(&rows).unwrap(), values);
    assert_eq!(array.count(5).unwrap(), (1 << 32) + 6);
    assert!(matches!(array.resize(MAX_ROWS + 1, 5), Err(Error::Limit { .. })));
}

#[test]
fn a_refused_value_changes_nothing() {
    let mut array = Array::<Value>::with_type(ColumnType::new(entrocol::DataType::U8, false)).unwrap();
    array.push(Value::UInt(1)).unwrap();
    for rows in [3, 5000] {
        assert!(array.extend((0..rows).map(|row| Value::UInt(if row + 1 == rows { 256 } else { 0 }))).is_err());
    }
    assert!(matches!(array.update(0, Value::Null), Err(Error::WrongType { .. })));
    assert_eq!(array.value_counts().unwrap(), [(Value::UInt(1), 1)]);
}

#[test]
fn an_append_that_would_pass_the_limit_adds_no_row() {
    let mut array = Array::<u8>::new();
    array.resize(MAX_ROWS - 1, 0).unwrap();
    assert!(matches!(array.extend([1, 2]), Err(Error::Limit { .. })));
    assert_eq!(array.len(), MAX_ROWS - 1);
}
