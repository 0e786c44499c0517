//! Keeps a column, a key-to-row map and a filter in step, by changing all three in each commit.
//!
//! Run it with `cargo run --example indexed`.

use entrocol::{Column, Result, Snapshot, Store, StoredFilter, StoredMap, Transaction};

const MAX_ORDER_ID: u64 = 999_999_999_999;
const MAX_ORDERS: u64 = 100_000;

struct Orders {
    status: Column<String>,
    row_by_id: StoredMap,
    /// A fifth of the map's size, so it stays in cache and spares most absent ids a read of the map.
    ids: StoredFilter,
}

impl Orders {
    fn create(tx: &mut Transaction) -> Result<Self> {
        Ok(Self {
            status: tx.create_column("status")?,
            row_by_id: tx.create_map("row by id", MAX_ORDER_ID, MAX_ORDERS - 1)?,
            ids: tx.create_counting_filter("ids", MAX_ORDERS, 0.01)?,
        })
    }

    fn open(snapshot: &Snapshot) -> Result<Self> {
        Ok(Self {
            status: snapshot.column("status")?,
            row_by_id: snapshot.map("row by id")?,
            ids: snapshot.key_filter("ids")?,
        })
    }

    fn row(&self, snapshot: &Snapshot, id: u64) -> Result<Option<u64>> {
        if self.ids.contains(snapshot, id)? { self.row_by_id.get(snapshot, id) } else { Ok(None) }
    }

    fn status(&self, snapshot: &Snapshot, id: u64) -> Result<Option<String>> {
        self.row(snapshot, id)?.map(|row| snapshot.query(&self.status, row)).transpose()
    }

    fn put(&self, tx: &mut Transaction, id: u64, status: &str) -> Result<()> {
        if let Some(row) = self.row(tx, id)? {
            return tx.update(&self.status, row, status);
        }
        let row = tx.len(&self.status)?;
        self.row_by_id.insert(tx, id, row)?;
        self.ids.insert(tx, id)?;
        tx.push(&self.status, status)
    }

    fn delete(&self, tx: &mut Transaction, id: u64) -> Result<()> {
        // The map is exact, so it says whether the id may be taken out of the filter.
        if let Some(row) = self.row_by_id.remove(tx, id)? {
            self.ids.remove(tx, id)?;
            tx.delete_row(row)?;
        }
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("orders.ecol");
    let id = |number: u64| number * 7_919_333_117 % MAX_ORDER_ID;

    let store = Store::create(&path)?;
    let mut tx = store.begin()?;
    let orders = Orders::create(&mut tx)?;
    for number in 0..MAX_ORDERS {
        orders.put(&mut tx, id(number), if number % 10 == 0 { "new" } else { "paid" })?;
    }
    tx.commit()?;

    let mut tx = store.begin()?;
    orders.put(&mut tx, id(1), "shipped")?;
    orders.delete(&mut tx, id(2))?;
    tx.commit()?;

    // A transaction that is dropped, or cut short by a crash, changes none of the three.
    let mut tx = store.begin()?;
    orders.delete(&mut tx, id(3))?;
    drop(tx);
    store.close()?;

    let snapshot = Store::open_read_only(&path)?.snapshot();
    let orders = Orders::open(&snapshot)?;
    for (number, expected) in [(1, Some("shipped")), (2, None), (3, Some("paid"))] {
        let status = orders.status(&snapshot, id(number))?;
        println!("order {}: {status:?}", id(number));
        assert_eq!(status.as_deref(), expected);
    }
    for it in snapshot.stats()?.collections {
        let bits = it.stored_bytes as f64 * 8.0 / it.keys as f64;
        println!("{} {:?}: {} keys, {bits:.1} bits each", it.kind, it.name, it.keys);
    }
    Ok(())
}
