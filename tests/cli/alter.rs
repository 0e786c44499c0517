//! `entrocol alter`.

use crate::{ORDERS, Shell};

#[test]
fn every_kind_of_change_is_made_at_once_and_columns_keep_their_order() {
    let shell = Shell::with_orders();
    shell.ok("alter o.ecol --add note=string --rename id=number --type id=string --type price=f64 --drop day --nullable status");
    shell.ok("update o.ecol status 1 --null");
    shell.ok("update o.ecol number 2 three");
    assert_eq!(shell.ok("export o.ecol -"), "number,status,price,note\n1,new,19.9,\n2,,5,\nthree,paid,-0.5,\n");
}

#[test]
fn a_value_that_does_not_fit_names_its_row_and_nothing_changes() {
    let shell = Shell::with_orders();
    shell.fails("alter o.ecol --drop day --type price=i64", 1, "in row 0");
    shell.fails("alter o.ecol --type status=date", 1, "in row 0");
    shell.fails("alter o.ecol --type id=bool", 1, "in row 1");
    shell.fails("alter o.ecol --drop day --rename id=status", 1, "already exists");
    shell.fails("alter o.ecol --drop dya", 1, "no column named \"dya\"");
    shell.fails("alter o.ecol --rename id", 2, "OLD=NEW");
    shell.fails("alter o.ecol", 2, "--drop");
    assert_eq!(shell.ok("export o.ecol -"), ORDERS);
}

#[test]
fn text_becomes_a_number_only_if_no_digit_is_lost() {
    let shell = Shell::new();
    shell.write("t.csv", "code,long,fine\n7,0.5,1.50\n007,0.12345678901234567891,-2e3\n");
    shell.ok("import t.csv t.ecol --type code=string --type long=string --type fine=string");
    shell.fails("alter t.ecol --type code=u8", 1, "in row 1");
    shell.fails("alter t.ecol --type long=f64", 1, "in row 1");
    shell.ok("alter t.ecol --type fine=f32 --type long=decimal(21,20)");
    assert_eq!(shell.ok("query t.ecol fine 0..2"), "1.5\n-2000\n");
}
