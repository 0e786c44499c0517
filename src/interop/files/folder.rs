//! Finds the files of a table in folders.

use std::cmp::Ordering;
use std::path::{Path, PathBuf};

use super::format::Format;
use super::partitions::Partition;
use crate::{Error, InvalidKind, Result};

/// Far more than any scheme of partitions has. It also ends a circle of links.
const MAX_DEPTH: usize = 32;
/// Folders that keep old files beside the current ones, so that only their log says which make the table.
const TABLE_LOGS: [(&str, &str); 3] =
    [("_delta_log", "Delta Lake"), (".hoodie", "Apache Hudi"), ("metadata/version-hint.text", "Apache Iceberg")];

pub(super) struct Member {
    pub path: PathBuf,
    pub bytes: u64,
    /// Those that the folders above it name.
    pub partitions: Vec<Partition>,
}

/// The files that make one table.
#[derive(Default)]
pub struct Listing {
    pub(super) members: Vec<Member>,
    pub(super) notes: Vec<String>,
}

impl Listing {
    /// The files, in the order of their rows.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.members.iter().map(|member| member.path.as_path())
    }
}

fn failed(action: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Error {
    move |source| Error::Io { action, path: path.to_owned(), source }
}

/// Orders `part-2` before `part-10`.
fn by_name(left: &Path, right: &Path) -> Ordering {
    let runs = |path: &Path| -> Vec<(usize, Vec<u8>)> {
        let runs = path.as_os_str().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run.to_vec())).collect()
    };
    runs(left).cmp(&runs(right))
}

fn walk(folder: &Path, partitions: &[Partition], depth: usize, found: &mut Vec<Member>) -> Result<()> {
    let refuse = |why: String| Err(InvalidKind::Input.error(format!("{} {why}", folder.display())));
    if depth > MAX_DEPTH {
        return refuse(format!("is over the limit of {MAX_DEPTH} folders deep"));
    } else if let Some((_, kind)) = TABLE_LOGS.iter().find(|(log, _)| folder.join(log).exists()) {
        return refuse(format!("is a table of {kind}, whose files may hold old rows; export it to Parquet first"));
    }
    let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(failed("list", folder))?;
    paths.sort_by(|left, right| by_name(left, right));
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let partition = Partition::named(&name);
        // Such are the marks, checksums and lock files that writers leave.
        if name.starts_with('.') || name.starts_with("~$") || name.starts_with('_') && partition.is_none() {
            continue;
        }
        let metadata = path.metadata().map_err(failed("open", &path))?;
        if metadata.is_dir() {
            walk(&path, &Vec::from_iter(partitions.iter().cloned().chain(partition)), depth + 1, found)?;
        } else if metadata.is_file() {
            found.push(Member { path, bytes: metadata.len(), partitions: partitions.to_vec() });
        }
    }
    Ok(())
}

/// Lists `sources`, each of which is a file or a folder.
pub fn list(sources: &[PathBuf]) -> Result<Listing> {
    let mut listing = Listing::default();
    for source in sources {
        let metadata = source.metadata().map_err(failed("open", source))?;
        if metadata.is_file() {
            let folders = source.parent().into_iter().flat_map(Path::iter);
            let partitions = folders.filter_map(|name| Partition::named(&name.to_string_lossy())).collect();
            listing.members.push(Member { path: source.clone(), bytes: metadata.len(), partitions });
            continue;
        } else if !metadata.is_dir() {
            return Err(
                InvalidKind::Argument.error(format!("{} is a pipe, so it must be the only source", source.display()))
            );
        }
        let own = source.file_name().and_then(|name| Partition::named(&name.to_string_lossy()));
        let mut found = Vec::new();
        walk(source, own.as_slice(), 0, &mut found)?;
        // Hive gives its files no extension, so the names count only where some say anything.
        let is_named = |member: &Member| Format::of_name(&member.path).is_some();
        let has_names = found.iter().any(is_named);
        for member in found {
            let is_store = member.path.extension().is_some_and(|it| it == "ecol" || it == "ecol-wal");
            match member.bytes {
                0 => listing.notes.push(format!("{} is empty, and was left out", member.path.display())),
                _ if is_store || has_names && !is_named(&member) => {
                    listing
                        .notes
                        .push(format!("{} is not named like a table, and was left out", member.path.display()));
                }
                _ => listing.members.push(member),
            }
        }
    }
    if listing.members.is_empty() {
        return Err(InvalidKind::Input.error(format!("{} has no file of a table", sources[0].display())));
    }
    Ok(listing)
}
