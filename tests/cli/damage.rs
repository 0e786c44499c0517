//! `verify`, `salvage`, `backup` and `compact`.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{ORDERS, Shell};

#[test]
fn backup_and_compact_keep_the_table() {
    let shell = Shell::with_orders();
    shell.ok("backup o.ecol b.ecol");
    shell.ok("update o.ecol id 0 9");
    assert_eq!(shell.ok("export b.ecol"), ORDERS);
    shell.ok("compact o.ecol");
    shell.ok("backup o.ecol b.ecol --replace");
    assert_eq!(shell.ok("export b.ecol"), ORDERS.replace("1,new", "9,new"));
    assert_eq!(shell.ok("verify b.ecol"), "b.ecol: ok\n");
    assert_eq!(shell.ok("salvage o.ecol s.ecol"), "s.ecol: nothing was lost\n");
    assert_eq!(shell.names(), "b.ecol o.ecol orders.csv s.ecol");
}

#[test]
fn damage_gives_status_3_and_salvage_saves_the_rest() {
    let (shell, mut rng) = (Shell::new(), StdRng::seed_from_u64(4));
    let file = (0..200_000).fold("noise,one\n".to_owned(), |file, _| file + &format!("{},1\n", rng.random::<u8>()));
    shell.write("t.csv", file);
    shell.ok("import t.csv t.ecol");
    let ends = shell.ok("query t.ecol noise 0 199999");
    let mut bytes = shell.files().remove("t.ecol").unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    shell.write("t.ecol", &bytes);

    let (status, out, errors) = shell.run("verify t.ecol", b"");
    assert!(status == 3 && out.contains("noise") && errors.contains("salvage"), "{status} {out} {errors}");
    shell.fails("export t.ecol out.csv", 3, "t.ecol is damaged");
    shell.fails("backup t.ecol b.ecol", 3, "t.ecol is damaged");

    let (status, out, _) = shell.run("salvage t.ecol s.ecol", b"");
    assert!(status == 3 && out.contains("noise"), "{status} {out}");
    shell.ok("verify s.ecol");
    assert_eq!(shell.ok("query s.ecol noise 0 199999"), ends);
    assert!(shell.files()["t.ecol"] == bytes);
}
