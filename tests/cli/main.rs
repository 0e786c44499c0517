//! The `entrocol` command, run as a user runs it.
#![cfg(feature = "cli")]

mod alter;
mod crashes;
mod damage;
mod delete;
mod folders;
mod formats;
#[cfg(target_os = "linux")]
mod heap;
mod keys;
mod locks;
mod rows;
#[cfg(target_os = "linux")]
mod system;
mod transfer;
mod workbooks;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

const ORDERS: &str = "id,status,price,day\n1,new,19.90,2024-01-31\n2,paid,5.00,\n3,paid,-0.50,2024-02-29\n";

/// A working folder. Commands are written as one string, and split at spaces.
struct Shell(tempfile::TempDir);

impl Shell {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Has `orders.csv` and its store, `o.ecol`.
    fn with_orders() -> Self {
        let shell = Self::new();
        shell.write("orders.csv", ORDERS);
        shell.ok("import orders.csv o.ecol");
        shell
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Each name in the folder, with its contents if it is a file.
    fn files(&self) -> BTreeMap<String, Vec<u8>> {
        let entries = self.0.path().read_dir().unwrap().map(Result::unwrap);
        entries
            .map(|entry| (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap_or_default()))
            .collect()
    }

    fn names(&self) -> String {
        self.files().into_keys().collect::<Vec<_>>().join(" ")
    }

    fn spawn(&self, line: &str) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_entrocol"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// The exit status, standard output and standard error.
    fn run(&self, line: &str, input: &[u8]) -> (i32, String, String) {
        let mut child = self.spawn(line);
        // A command that fails early does not read its input.
        let _ = child.stdin.take().unwrap().write_all(input);
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().expect("no signal"), text(output.stdout), text(output.stderr))
    }

    #[track_caller]
    fn ok(&self, line: &str) -> String {
        let (status, out, errors) = self.run(line, b"");
        assert_eq!(status, 0, "{line}: {errors}");
        out
    }

    /// Imports `arguments` anew. Gives the types, the table as CSV, and the notes.
    #[track_caller]
    fn imported(&self, arguments: &str) -> (String, String, String) {
        let (status, _, notes) = self.run(&format!("import {arguments} imported.ecol --replace --quiet"), b"");
        assert_eq!(status, 0, "{arguments}: {notes}");
        let columns = entrocol::Store::open_read_only(self.path("imported.ecol")).unwrap().snapshot().columns();
        let types: Vec<_> = columns.iter().map(|column| column.column_type().data_type.to_string()).collect();
        drop(columns);
        (types.join(" "), self.ok("export imported.ecol"), notes)
    }

    /// Checks for `status`, one line of error with `words` in it, and that no file was made or removed.
    #[track_caller]
    fn fails(&self, line: &str, status: i32, words: &str) {
        let before = self.names();
        let (found, out, errors) = self.run(line, b"");
        assert_eq!((found, out.as_str()), (status, ""), "{line}: {errors}");
        assert!(errors.starts_with("error: ") && errors.contains(words), "{line}: {errors}");
        assert!(status == 2 || errors.lines().count() == 1, "{line}: {errors}");
        assert_eq!(self.names(), before, "{line}");
    }
}

/// A CSV of one column, `n`, that counts from 0.
fn counting(rows: u64) -> String {
    (0..rows).fold("n\n".to_owned(), |file, n| file + &format!("{n}\n"))
}

/// A zip archive of `files`.
fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, contents) in files {
        let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Deflated);
        archive.start_file(*name, options).unwrap();
        archive.write_all(contents).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
