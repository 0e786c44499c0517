#!/usr/bin/env bash
# A script written against release 0.1 of the `entrocol` command, which must pass with every later release.
#
#     tests/release_0_1/commands.sh target/debug/entrocol
#
# It relies on what docs/cli.md of 0.1 promised: the commands, the flags, the exit statuses, the output of `query` and
# `export`, the `committed` lines, and the keys of `stats --json`. It needs jq and gzip, and is never edited.
set -euo pipefail

command=$(realpath "$1")
golden=$(realpath "$(dirname "$0")/../golden")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

entrocol() { "$command" "$@"; }

fail() {
  echo "commands.sh, line ${BASH_LINENO[1]}: $1" >&2
  exit 1
}

# exits STATUS ARGUMENT...
exits() {
  local status=0
  entrocol "${@:2}" >out 2>errors || status=$?
  [ "$status" = "$1" ] || fail "${*:2}: status $status in place of $1: $(cat errors)"
  [ "$status" = 0 ] || [ -s errors ] || fail "${*:2}: no message"
}

# prints TEXT ARGUMENT..., where TEXT has printf's escapes and lacks the last line end.
prints() {
  entrocol "${@:2}" >out 2>errors || fail "${*:2}: status $?: $(cat errors)"
  printf '%b\n' "$1" | cmp -s - out || fail "${*:2} printed: $(cat out)"
}

# holds STORE FILTER, where FILTER is a condition of jq on the store's statistics.
holds() {
  entrocol stats "$1" --json | jq -e "$2" >/dev/null || fail "$1 does not have $2"
}

orders='id,status,price,day\n1,new,19.90,2024-01-31\n2,paid,5.00,\n3,paid,-0.50,2024-02-29'
printf '%b\n' "$orders" >orders.csv

# Usage
exits 0 --version
exits 0 --help
for name in import query update export stats verify salvage backup compact; do
  exits 0 "$name" --help
  exits 2 "$name" --no-such-flag
done
exits 2 query orders.ecol id first
exits 1 query missing.ecol id 0
exits 1 import missing.csv orders.ecol

# import
exits 0 import orders.csv orders.ecol
prints "$orders" export orders.ecol
exits 1 import orders.csv orders.ecol
exits 2 import orders.csv orders.ecol --append --replace
exits 0 import - twice.ecol --quiet <orders.csv
gzip -c orders.csv >orders.csv.gz
exits 0 import orders.csv.gz twice.ecol --append -q
prints '1\n2\n3\n1\n2\n3' query twice.ecol id ..
exits 0 import orders.csv twice.ecol --replace --format csv --columns day,id --columns status
prints 'day,id,status\n2024-01-31,1,new\n,2,paid\n2024-02-29,3,paid' export twice.ecol
cp orders.csv no-store.ecol
exits 1 import orders.csv no-store.ecol --replace
cmp orders.csv no-store.ecol

printf 'Towns\nzip;town;price;day\n9008;Troms\xf8;1,5;01/02/1970\n5003;-;-;-\n' >towns.csv
exits 0 import towns.csv towns.ecol --delimiter ';' --encoding windows-1252 --skip-lines 1 --null - \
  --type zip=u16 --not-null zip --date-format day-first --decimal-mark comma
prints 'zip,town,price,day\n9008,Tromsø,1.5,1970-02-01\n5003,,,' export towns.ecol
holds towns.ecol '.columns[0] | .type == "u16" and .nullable == false'
exits 1 update towns.ecol zip 0 --null
printf 'day\n01/02/1970\n' >day.csv
exits 0 import day.csv day.ecol --date-format month-first
prints 1970-01-02 query day.ecol day 0
exits 0 import day.csv day.ecol --replace --date-format %d/%m/%Y
prints 1970-02-01 query day.ecol day 0

printf '"a" \t1.5\n\nb\t2.25\n' >literal.txt
exits 0 import literal.txt literal.ecol --delimiter tab --no-header --no-quotes --no-trim --keep-blank-rows \
  --decimal-mark point
prints '"a" \nNULL\nb' query literal.ecol column1 .. --raw
printf '"a,b",c\n1,2\n' >comma.csv
exits 0 import comma.csv comma.ecol --columns 'a\,b'
prints 1 query comma.ecol a,b 0

# query
prints 'paid\nnew\npaid\npaid\nnew' query orders.ecol status 2 0..2 2.. ..1
prints 'NULL' query orders.ecol day 1
prints 'none' query orders.ecol day 1 --null none
exits 1 query orders.ecol id 0 3
cmp /dev/null out
exits 1 query orders.ecol no-such-column 0

# update
exits 0 backup orders.ecol changed.ecol
exits 0 update changed.ecol id 0 -7
exits 0 update changed.ecol price 0 --null
exits 0 update changed.ecol status 0 -- --flag
exits 0 update changed.ecol status 1 NULL
exits 0 update changed.ecol status 2 $'two\nlines'
prints '-7' query changed.ecol id 0
prints 'NULL' query changed.ecol price 0
prints '--flag\n"NULL"\n"two\\nlines"' query changed.ecol status ..
prints 'NULL\ntwo\nlines' query changed.ecol status 1.. --raw
exits 1 update changed.ecol price 1 1.005
exits 1 update changed.ecol id 3 1

printf 'row,column,value\n0,status,=1+1\n1,status,""\n2,status,\n1,id,NA\n0,price,1.25\n' >changes.csv
prints 'committed 5' update changed.ecol --from changes.csv
prints 'committed 2\ncommitted 4\ncommitted 5' update changed.ecol --from - --batch 2 <changes.csv
prints 'id,status,price,day\n-7,=1+1,1.25,2024-01-31\n,"",5.00,\n3,,-0.50,2024-02-29' export changed.ecol
printf 'row,column,value\n0,id,10\n1,id,20\n2,id,30\n2,id,many\n' >bad.csv
exits 1 update changed.ecol --from bad.csv --batch 2
echo 'committed 2' | cmp - out
prints '10\n20\n3' query changed.ecol id ..

# A batch is reported as soon as it is durable, and a second writer is refused meanwhile.
mkfifo feed reports
entrocol update changed.ecol --from - --batch 1 <feed >reports &
writer=$!
exec 3>feed 4<reports
printf 'row,column,value\n0,id,11\n' >&3
read -r -t 60 report <&4
[ "$report" = 'committed 1' ]
exits 4 update changed.ecol id 0 12
exits 4 compact changed.ecol
exec 3>&-
wait "$writer"
exec 4<&-
prints 11 query changed.ecol id 0

# export
prints "status;id\n'=1+1;11\n\"\";20\nNA;3" export changed.ecol - --columns status,id --delimiter ';' --null NA \
  --escape-formulas
prints "${orders//,/\\t}" export orders.ecol --format tsv
for name in o.csv o.tsv o.tab o.csv.gz o.tsv.gz o.parquet o.pq o.arrow o.ipc o.feather; do
  exits 0 export orders.ecol "$name"
  exits 1 export orders.ecol "$name"
  exits 0 export orders.ecol "$name" --replace
  exits 0 import "$name" back.ecol --replace
  prints "$orders" export back.ecol
done
cmp orders.csv o.csv
gzip -dc o.tsv.gz | cmp - o.tsv
for format in csv tsv parquet arrow; do
  exits 0 export orders.ecol unnamed --format "$format" --replace
  exits 0 import unnamed back.ecol --format "$format" --replace
  prints "$orders" export back.ecol
done
exits 1 export orders.ecol back.ecol --format csv --replace

# stats
exits 0 stats orders.ecol
holds orders.ecol '[.columns[] | [.name, .type, .rows, .nulls, .nullable]] ==
  [["id", "i64", 3, 0, true], ["status", "string", 3, 0, true], ["price", "decimal(18,2)", 3, 0, true],
   ["day", "date", 3, 1, true]]'
holds orders.ecol '.columns[1] | .distinct == 2 and (.entropy_bits_per_row * 100 | round) == 92'
holds orders.ecol '.columns[1] | [.stored_bits_per_row, .stored_bytes, .ratio] | all(type == "number")'
holds orders.ecol '.parts | [.rows, .index, .models, .strings, .catalog, .log, .free] | all(type == "number")'
holds orders.ecol '(.parts | add) == .file_bytes and .collections == []'
cp "$golden/collections.ecol" .
holds collections.ecol '.collections[0] | .name == "sparse" and .kind == "map" and .keys == 500 and .stored_bytes > 0'

# A deleted row is an error on its own, and is left out of a range and of an export.
cp "$golden/types.ecol" .
exits 1 query types.ecol u8 3
prints '128\n127' query types.ecol u8 2..5
[ "$(entrocol export types.ecol --columns u8 | wc -l)" -eq 39 ]

# verify, salvage, backup and compact
prints 'orders.ecol: ok' verify orders.ecol
exits 0 compact orders.ecol
for name in backup salvage; do
  exits 0 "$name" orders.ecol "$name.ecol"
  exits 1 "$name" orders.ecol "$name.ecol"
  exits 0 "$name" orders.ecol "$name.ecol" --replace
  prints "$orders" export "$name.ecol"
done

# Rows of noise fill nearly all of their file in any encoding, so its middle is among them.
awk 'BEGIN { srand(1); print "noise"; while (rows++ < 300000) print int(rand() * 65536) }' >noise.csv
exits 0 import noise.csv noise.ecol
entrocol export noise.ecol | head -n 1 >/dev/null
printf 'these are not the bytes that were written' |
  dd of=noise.ecol bs=1 seek=$(($(wc -c <noise.ecol) / 2)) conv=notrunc 2>/dev/null
exits 3 verify noise.ecol
exits 3 export noise.ecol noise-again.csv
[ ! -e noise-again.csv ]
exits 3 salvage noise.ecol saved.ecol
exits 0 verify saved.ecol

echo 'The commands of release 0.1 work.'
