#!/bin/bash
# Usage: tests/table/fuzz.sh [SECONDS]
# Builds the reader's libFuzzer target and runs it. Its corpus and findings stay in build/fuzz.
set -euo pipefail
seconds=${1:-60}
cd "$(dirname "$0")/../.."
out=build/fuzz
mkdir -p "$out/corpus"

flags=(-std=c++20 -O1 -gline-tables-only "-fsanitize=fuzzer,address,undefined"
  -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS -I. -Iinclude -Isrc)
objects=()
for source in tests/table/fuzz_reader.cpp src/{table,features}/*.cpp models/target_shape.cpp \
  src/support/{bytes,cgroup,machine,normal,text,thread_pool}.cpp; do
  object=$out/${source//\//-}.o
  objects+=("$object")
  if [[ ! -f $object || -n $(find "$source" src/{table,features,support}/*.hpp -newer "$object") ]]; then
    clang++ "${flags[@]}" -c "$source" -o "$object"
  fi
done
clang++ "${flags[@]}" "${objects[@]}" -lfmt -lz -lutf8proc -lzip -lminizip -lexpat -o "$out/fuzz_reader"

# The first byte of each seed picks the options.
seed() { printf '%b' "$2" >"$out/corpus/$1"; }
seed plain '@id,a,b,y\n1,1.5,u,0\n2,,v,1\n3,2e3,U,0\n4,7,"v",1\n5,8,NA,1\n\fb;a\nw;1,5\n'
seed european '@sep=;\r\nTitle;;\r\np;t;y\r\n1.234,5 €;13.01.2020;5%\r\n(2);01.02.2021;6%\r\n3;02.02.2020;7%\r\n4;03.02.2020;9%\r\n5;NA;1%\r\nTotal;;\r\n'
seed spaces "D# g t y\na 13/1/20 'x y'\na 2/1/20 z\nb 3/1/20 z\nc 4/5/21 'x y'\nd 5/1/20 z\nd 6/1/20 'x y'\n"
seed long "@c,t,x,y\n$(for i in {1..30}; do echo "v$((i % 12)),2020-01-$i $((i % 24)):00Z,$((i ** 3)),$i.5"; done)"
seed stored '!{"version":1,"task":"regression","target":"y","classes":[],"target_centre":0,"target_scale":1,"training_names":["c","t","y"],"columns":[{"name":"c","kind":"category","missing_indicator":true,"levels":["u"],"shares":[0.5],"pooled":true},{"name":"t","kind":"date","missing_indicator":false,"centre":0,"scale":1,"order":"unknown","cycles":[{"name":"week","days":7}]}]}'
seed export "@m,z,d,q,y\nmg/l,,,,h:mm\n$(for i in {10..40}; do echo "$((i % 9 ? i : -9999)),0$((i % 4))123,202001$i,2020Q$((i % 4 + 1)),1:$i"; done)\n<0.5,ND,..,:,2:00\n12 e,０1123,20200101,Jan-20,3:00"
cells() { printf '<row><c t="s"><v>0</v></c><c s="0"><v>%s</v></c><c s="1"><v>4000%s.5</v></c><c><f>1</f><v>%s</v></c></row>' "$1" "$1" "$1"; }
seed workbook "W$(for i in {1..6}; do cells "$i"; done)\f"'<si><t>a</t></si><numFmts><numFmt numFmtId="170" formatCode="[h]:mm;0%"/></numFmts><cellXfs><xf numFmtId="170"/><xf numFmtId="14"/></cellXfs>'
{ printf @ && tail -c +2 "$out/corpus/plain" | gzip; } >"$out/corpus/zipped"
{ printf @ && tail -c +2 "$out/corpus/european" | iconv -f UTF-8 -t UTF-16; } >"$out/corpus/wide"

"$out/fuzz_reader" -max_total_time="$seconds" -max_len=2048 -timeout=20 -artifact_prefix="$out/" \
  "$out/corpus"
