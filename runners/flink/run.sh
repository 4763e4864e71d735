#!/usr/bin/env bash
# Runs one allpairs job on an embedded Flink, with workers as separate processes.
#
#   runners/flink/run.sh posts.jsonl --threshold=0.4 --output=pairs.csv
#
# It needs Java 17, Maven, and allpairs on the PATH or in $ALLPAIRS. Every argument
# goes to allpairs. While it runs, the job server listens on all interfaces,
# without authentication.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
if ! allpairs=$(command -v "${ALLPAIRS:-allpairs}"); then
  echo "run.sh: allpairs is not on the PATH; run 'go install ./pipelines/allpairs', or set ALLPAIRS" >&2
  exit 2
fi
allpairs=$(cd "$(dirname "$allpairs")" && pwd)/$(basename "$allpairs")

work=$(mktemp -d)
server='' launcher=''
stop() {
  for pid in $launcher $server; do
    kill "$pid" 2>/dev/null || true
    wait "$pid" 2>/dev/null || true
  done
  if [ -n "${FLINK_LOG:-}" ]; then cp "$work/log" "$FLINK_LOG"; fi
  rm -rf "$work"
}
trap stop EXIT
trap 'exit 1' INT TERM

fail() {
  tail -n 20 "$work/log" >&2
  echo "run.sh: $1" >&2
  exit 1
}

resolve() { mvn -q -B "$@" -f "$here/pom.xml" dependency:build-classpath -Dmdep.outputFile="$work/classpath" >"$work/log" 2>&1; }
if ! resolve --offline; then
  echo "run.sh: fetching Beam's job server and Flink with Maven, about 200 MB; later runs need not" >&2
  resolve || fail "Maven could not fetch the job server; check that mvn works and reaches a repository"
fi

opens=()
for package in lang lang.invoke lang.reflect util util.concurrent util.concurrent.atomic nio net time; do
  opens+=("--add-opens=java.base/java.$package=ALL-UNNAMED")
done
java "${opens[@]}" -XX:MaxRAMPercentage=40 -Djava.io.tmpdir="$work" -cp "$(cat "$work/classpath")" \
  org.apache.beam.runners.flink.FlinkJobServerDriver --job-host=127.0.0.1 --job-port=0 --artifact-port=0 --expansion-port=0 \
  --artifacts-dir="$work/artifacts" --flink-conf-dir="${FLINK_CONF_DIR:-$here}" </dev/null >"$work/log" 2>&1 &
server=$!

endpoint=''
while [ -z "$endpoint" ]; do
  kill -0 "$server" 2>/dev/null || fail "the job server did not start; check that java is version 17"
  sleep 0.2
  endpoint=$(sed -n 's/.*JobService started on \([^ ]*\).*/\1/p' "$work/log")
done

command=${allpairs//\\/\\\\}
ALLPAIRS_EMBEDDED_FLINK=1 "$allpairs" --runner=flink --endpoint="$endpoint" --parallelism=2 \
  --environment_type=PROCESS --environment_config="{\"command\": \"${command//\"/\\\"}\"}" "$@" <&0 &
launcher=$!
# The launcher would go on trying to reach a server that has died, and the job with it.
while kill -0 "$launcher" 2>/dev/null; do
  kill -0 "$server" 2>/dev/null || fail "the job server ended in the middle of the job; it may have run out of memory"
  sleep 0.2
done
wait "$launcher"
