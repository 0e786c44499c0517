//! The table that DataFusion plans against.

use std::path::Path;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::{Statistics, not_impl_err, plan_datafusion_err, plan_err};
use datafusion::datasource::TableType;
use datafusion::datasource::sink::DataSinkExec;
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result;
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use entrocol::{Error, Options, Store, Table, Value, arrow};

use crate::change::{Action, Change};
use crate::condition::Condition;
use crate::insert::Insert;
use crate::partition::{ScanPartition, split};
use crate::pushdown::translate;
use crate::reads::Read;
use crate::source::EntrocolSource;
use crate::writer::Writer;
use crate::{external, statistics};

/// One store, or several with the same columns, as a DataFusion table.
///
/// Each scan reads the commit that was newest when it was planned. Each INSERT, UPDATE or DELETE is one durable
/// commit, or changes nothing.
#[derive(Debug)]
pub struct EntrocolTable {
    schema: SchemaRef,
    shards: Vec<Arc<Store>>,
    /// `None` for a folder.
    writer: Option<Writer>,
    erases: bool,
}

impl EntrocolTable {
    /// The table of an open store, which the program may go on using. It reads no rows. A store that is open
    /// [beside a writer](Store::open_beside_writer) is refreshed for each scan.
    ///
    /// # Errors
    /// A store without columns, or with columns of different lengths.
    pub fn new(store: Arc<Store>) -> Result<Self> {
        Self::of_shards(vec![store.clone()], Some(Writer::new(store)))
    }

    /// Whether DELETE and TRUNCATE [erase](entrocol::Transaction::erase_rows) rows for good, so that their space comes
    /// back. By default they only mark them.
    #[must_use]
    pub fn with_erasing_deletes(self, erases: bool) -> Self {
        Self { erases, ..self }
    }

    /// A read-only table of every `*.ecol` in `folder`, in the order of their names. It reads their catalogs and no
    /// rows. Other processes may write to them meanwhile, and each scan reads their newest commits.
    ///
    /// # Errors
    /// A folder with no store, one that [`Store::open_beside_writer`] refuses, or one whose columns differ from those of
    /// the first in name or type. They may differ in order, and in whether they take nulls.
    pub fn open_folder(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let listing = std::path::absolute(folder).and_then(std::fs::read_dir);
        let listing =
            listing.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>());
        let mut paths: Vec<_> =
            listing.map_err(|source| external(Error::Io { action: "list", path: folder.into(), source }))?;
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "ecol"));
        paths.sort();
        if paths.is_empty() {
            return plan_err!("{} holds no *.ecol store", folder.display());
        }
        let shards = paths.iter().map(|path| open_to_read(path).map(Arc::new));
        Self::of_shards(shards.collect::<entrocol::Result<_>>().map_err(external)?, None)
    }

    fn of_shards(shards: Vec<Arc<Store>>, writer: Option<Writer>) -> Result<Self> {
        let schemas: Vec<_> = shards.iter().map(|shard| arrow::schema(&shard.snapshot().columns())).collect();
        let takes_nulls =
            |name| schemas.iter().any(|schema| schema.field_with_name(name).is_ok_and(|field| field.is_nullable()));
        let fields =
            schemas[0].fields().iter().map(|field| field.as_ref().clone().with_nullable(takes_nulls(field.name())));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        for (shard, own) in shards.iter().zip(&schemas) {
            let (path, count, wanted) = (shard.path().display(), own.fields().len(), schema.fields().len());
            if count == 0 {
                return plan_err!("{path} has no columns");
            } else if count != wanted {
                return plan_err!("{path} has {count} columns, and {} has {wanted}", shards[0].path().display());
            }
        }
        let table = Self { schema, shards, writer, erases: false };
        table.snapshots()?;
        Ok(table)
    }

    fn snapshots(&self) -> Result<Vec<Table>> {
        let snapshot = |shard: &Arc<Store>| {
            let table = shard
                .refresh()
                .and_then(|snapshot| snapshot.table())
                .map_err(|error| external(error).context(shard.path().display().to_string()))?;
            // A folder's stores are the table's own, and need hold no commit between its scans.
            if self.writer.is_none() {
                shard.release();
            }
            check_columns(&table, &self.schema, shard.path())?;
            Ok(table)
        };
        self.shards.iter().map(snapshot).collect()
    }

    fn writer(&self) -> Result<Writer> {
        self.writer
            .clone()
            .ok_or_else(|| plan_datafusion_err!("a folder of stores is read-only; write to one of its stores"))
    }
}

/// Beside a writer, where the system allows it.
pub(crate) fn open_to_read(path: &Path) -> entrocol::Result<Store> {
    Options::new().read_only(true).beside_writer(Options::CAN_READ_BESIDE_WRITER).open(path)
}

/// Fails unless `table` can give the fields of `schema`. Its owner may have changed its columns since they were read.
pub(crate) fn check_columns(table: &Table, schema: &Schema, path: &Path) -> Result<()> {
    for field in schema.fields() {
        let (name, path) = (field.name(), path.display());
        let column =
            table.snapshot().column::<Value>(name).map_err(|error| external(error).context(path.to_string()))?;
        let found = column.column_type();
        if arrow::data_type(&found.data_type) != *field.data_type() || found.nullable && !field.is_nullable() {
            return plan_err!("column {name:?} of {path} is {found}, and the table's is {}", field.data_type());
        }
    }
    Ok(())
}

fn reads_within(plan: &Arc<dyn ExecutionPlan>) -> Vec<Arc<Read>> {
    let source = plan.downcast_ref::<DataSourceExec>().and_then(|scan| scan.data_source().downcast_ref());
    let own = source.and_then(|source: &EntrocolSource| source.read.clone());
    own.into_iter().chain(plan.children().into_iter().flat_map(reads_within)).collect()
}

#[async_trait]
impl TableProvider for EntrocolTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Result<Vec<TableProviderFilterPushDown>> {
        let support = |filter: &&Expr| match translate(filter, &self.schema) {
            Some(_) => TableProviderFilterPushDown::Exact,
            None => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    fn statistics(&self) -> Option<Statistics> {
        let rows: u64 = self.snapshots().ok()?.iter().map(|table| table.live_len().ok()).sum::<Option<_>>()?;
        // A commit may come between this and the scan, whose own figures are exact.
        Some(statistics::of_rows(&self.schema, Precision::Inexact(rows as usize)))
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&[usize]>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let schema = projection.map_or(Ok(self.schema()), |indexes| self.schema.project(indexes).map(Arc::new))?;
        let columns: Vec<_> = schema.fields().iter().map(|field| field.name().clone()).collect();
        let translated = |filter| {
            translate(filter, &self.schema).ok_or_else(|| plan_datafusion_err!("a store cannot test {filter}"))
        };
        let predicate = Condition::all(filters.iter().map(translated).collect::<Result<Vec<_>>>()?);

        let tables = self.snapshots()?;
        let read = self.writer.as_ref().map(|writer| Read::new(state, &writer.store, tables[0].snapshot().clone()));
        let mut parts = Vec::new();
        let spans = tables.iter().map(|table| Ok(table.next_live(0).map_err(external)?..table.len()));
        let ranges = split(&spans.collect::<Result<Vec<_>>>()?, state.config().target_partitions());
        for ((shard, table), ranges) in self.shards.iter().zip(tables).zip(ranges) {
            let path = std::path::absolute(shard.path())?;
            parts.extend(ranges.into_iter().map(|rows| {
                let (path, columns, predicate) = (path.clone(), columns.clone(), predicate.clone());
                (ScanPartition { path, rows, columns, predicate, limit }, table.clone())
            }));
        }
        let is_split = parts.len() > 1;
        let mut source = EntrocolSource::new(schema, parts);
        source.read = read;
        let plan = DataSourceExec::from_data_source(source);
        // Each partition stops at the limit, but it is the scan as a whole that must give no more.
        Ok(if is_split && limit.is_some() {
            Arc::new(CoalescePartitionsExec::new(plan).with_fetch(limit))
        } else {
            plan
        })
    }

    async fn insert_into(
        &self,
        state: &dyn Session,
        input: Arc<dyn ExecutionPlan>,
        operation: InsertOp,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let writer = self.writer()?;
        if operation == InsertOp::Replace && writer.store.snapshot().key().is_none() {
            return not_impl_err!("{operation} needs a key, and this store has none");
        }
        let mut reads = Vec::new();
        if operation == InsertOp::Overwrite {
            // A caller may also have planned the input with another state.
            reads = [Read::of_statement(state), reads_within(&input)].concat();
            reads.retain(|read| read.is_of(&writer.store));
        }
        let insert = Insert { writer, schema: self.schema(), operation, reads };
        Ok(Arc::new(DataSinkExec::new(input, Arc::new(insert), None)))
    }

    async fn update(
        &self,
        state: &dyn Session,
        assignments: Vec<(String, Expr)>,
        filters: Vec<Expr>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        Change::plan(self.writer()?, &self.schema, state, Action::Set(assignments), filters)
    }

    async fn delete_from(&self, state: &dyn Session, filters: Vec<Expr>) -> Result<Arc<dyn ExecutionPlan>> {
        let action = if self.erases { Action::Erase } else { Action::Delete };
        Change::plan(self.writer()?, &self.schema, state, action, filters)
    }

    async fn truncate(&self, state: &dyn Session) -> Result<Arc<dyn ExecutionPlan>> {
        self.delete_from(state, Vec::new()).await
    }
}
