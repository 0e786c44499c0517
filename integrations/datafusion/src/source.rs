//! The leaf of a physical plan.

use std::collections::hash_map::{Entry, HashMap};
use std::fmt;
use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Statistics, exec_datafusion_err};
use datafusion::datasource::source::DataSource;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::coop::cooperative;
use datafusion::physical_plan::execution_plan::SchedulingType;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayFormatType, Partitioning};
use entrocol::Table;
use futures::TryStreamExt;

use crate::partition::ScanPartition;
use crate::provider::{check_columns, open_to_read};
use crate::reads::Read;
use crate::windows::Windows;
use crate::{external, statistics};

/// A scan of snapshots: the [`DataSource`] inside the `DataSourceExec` that a table plans.
///
/// To ship a plan, serialise its [`partitions`](Self::partitions) and its schema, and rebuild it with
/// [`open`](Self::open).
#[derive(Clone, Debug)]
pub struct EntrocolSource {
    schema: SchemaRef,
    partitions: Vec<ScanPartition>,
    /// The snapshot of each partition.
    tables: Vec<Table>,
    metrics: ExecutionPlanMetricsSet,
    /// Only a scan of a store that can be written has one.
    pub(crate) read: Option<Arc<Read>>,
}

impl EntrocolSource {
    pub(crate) fn new(schema: SchemaRef, parts: impl IntoIterator<Item = (ScanPartition, Table)>) -> Self {
        let (partitions, tables) = parts.into_iter().unzip();
        Self { schema, partitions, tables, metrics: ExecutionPlanMetricsSet::new(), read: None }
    }

    /// A scan of `partitions` that gives batches of `schema`. It opens each store for reading, which reads its
    /// catalog and no rows, and scans the commit that it finds.
    ///
    /// # Errors
    /// Those of [`entrocol::Store::open_beside_writer`]. A partition whose columns are not
    /// those of `schema`, or whose rows the store lacks.
    pub fn open(schema: SchemaRef, partitions: Vec<ScanPartition>) -> Result<Self> {
        let (mut opened, mut parts) = (HashMap::new(), Vec::new());
        for partition in partitions {
            let table: &Table = match opened.entry(partition.path.clone()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(
                    open_to_read(&partition.path).and_then(|store| store.snapshot().table()).map_err(external)?,
                ),
            };
            let (path, rows) = (partition.path.display(), &partition.rows);
            if !partition.columns.iter().eq(schema.fields().iter().map(|field| field.name())) {
                return Err(exec_datafusion_err!("the columns {:?} of {path} are not the scan's", partition.columns));
            }
            if rows.start > rows.end || rows.end > table.len() {
                return Err(exec_datafusion_err!("{path} has {} rows, and not all of {rows:?}", table.len()));
            }
            check_columns(table, &schema, &partition.path)?;
            parts.push((partition, table.clone()));
        }
        Ok(Self::new(schema, parts))
    }

    /// What each output partition reads.
    pub fn partitions(&self) -> &[ScanPartition] {
        &self.partitions
    }
}

impl DataSource for EntrocolSource {
    fn open(&self, index: usize, _: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let partition =
            self.partitions.get(index).ok_or_else(|| exec_datafusion_err!("the scan has no partition {index}"))?;
        let (table, schema) = (self.tables[index].clone(), self.schema.clone());
        let mut windows = Windows::new(table, schema.clone(), partition.predicate.clone(), partition.rows.clone())?;
        let (mut wanted, metrics) = (partition.limit.unwrap_or(usize::MAX), BaselineMetrics::new(&self.metrics, index));
        let batches = std::iter::from_fn(move || {
            let _timer = metrics.elapsed_compute().timer();
            Some((wanted > 0).then(|| windows.next())??.map(|window| {
                let batch = window.batch.slice(0, window.batch.num_rows().min(wanted));
                wanted -= batch.num_rows();
                metrics.record_output(batch.num_rows());
                batch
            }))
        });
        // Empty windows are dropped after they count toward yielding, so that a scan that finds nothing can be cancelled.
        let batches = cooperative(RecordBatchStreamAdapter::new(schema.clone(), futures::stream::iter(batches)));
        Ok(Box::pin(RecordBatchStreamAdapter::new(
            schema,
            batches.try_filter(|batch| std::future::ready(batch.num_rows() > 0)),
        )))
    }

    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "entrocol, partitions={}", self.partitions.len())?;
        let Some(first) = self.partitions.first() else { return Ok(()) };
        write!(f, ", columns=[{}]", first.columns.join(", "))?;
        if !first.predicate.keeps_every_row() {
            write!(f, ", predicate={}", first.predicate)?;
        }
        first.limit.map_or(Ok(()), |limit| write!(f, ", limit={limit}"))
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(self.partitions.len())
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        EquivalenceProperties::new(self.schema.clone())
    }

    fn scheduling_type(&self) -> SchedulingType {
        SchedulingType::Cooperative
    }

    fn partition_statistics(&self, index: Option<usize>) -> Result<Arc<Statistics>> {
        let parts = self.partitions.iter().zip(&self.tables).enumerate();
        let parts = parts.filter(|(at, _)| index.is_none_or(|index| index == *at)).map(|(_, part)| part);
        statistics::of_partitions(&self.schema, &parts.collect::<Vec<_>>()).map(Arc::new).map_err(external)
    }

    fn with_fetch(&self, limit: Option<usize>) -> Option<Arc<dyn DataSource>> {
        let mut limited = self.clone();
        limited.partitions.iter_mut().for_each(|partition| partition.limit = limit);
        Some(Arc::new(limited))
    }

    fn fetch(&self) -> Option<usize> {
        self.partitions.first()?.limit
    }

    fn metrics(&self) -> ExecutionPlanMetricsSet {
        self.metrics.clone()
    }

    fn try_swapping_with_projection(&self, _: &ProjectionExprs) -> Result<Option<Arc<dyn DataSource>>> {
        Ok(None)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }
}
