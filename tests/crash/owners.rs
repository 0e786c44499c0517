//! The files that a store makes belong to whoever the store does.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::Path;

use entrocol::Store;
use entrocol::testing::{LOG_FILE, PAGE_FILE, load};

fn access(path: &Path) -> [u32; 3] {
    let metadata = fs::metadata(path).unwrap();
    [metadata.uid(), metadata.gid(), metadata.mode()]
}

#[test]
fn a_log_and_a_copy_keep_the_owner_group_and_mode() {
    // The usual umask would take a bit from the second.
    for mode in [0o640, 0o666] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(PAGE_FILE);
        let store = Store::create(&path).unwrap();
        let column = load::<u8>(&store, "n", [1u8]);
        fs::set_permissions(&path, Permissions::from_mode(mode)).unwrap();
        // Without privileges this fails, and the test covers only the mode.
        let _ = chown(&path, Some(65534), Some(1));

        column.update(0, 2).unwrap();
        assert_eq!(access(&folder.path().join(LOG_FILE)), access(&path));
        store.backup(folder.path().join("copy")).unwrap();
        assert_eq!(access(&folder.path().join("copy")), access(&path));
    }
}
