#!/bin/sh
# A sensor loop in plain shell: read the deployed setting's fitness, and search only when it fails.
# Usage: sensor_loop.sh [URL]
set -eu
server=${1:-http://127.0.0.1:8000}
name=valve-$$
export no_proxy="127.0.0.1,localhost,${no_proxy:-}"

post() { curl -sS --fail-with-body "$server/v1/problems$1" --json "$2"; }
deployment() { curl -sS --fail-with-body "$server/v1/problems/$name/deploy"; }
field() { sed -n "s/.*\"$1\":\"\{0,1\}\([^\",}]*\).*/\1/p"; }
# Stands in for your sensor. The best opening creeps up by 3 each hour.
measure() { LC_ALL=C awk "BEGIN { miss = $1 - 30 - 3 * $hour; print 1 - miss * miss / 500 }"; }

post "" '{"name": "'$name'", "threshold": 0.9, "budget": {"evaluations": 20, "seconds": 30},
  "variables": [{"name": "opening", "low": 0, "high": 100}], "start": {"opening": 30}, "seed": 1}' >/dev/null

for hour in 1 2 3 4 5 6; do
    post "/$name/readings" "{\"fitness\": $(measure "$(deployment | field opening)")}" >/dev/null
    while [ "$(deployment | field status)" = recovering ]; do
        offer=$(post "/$name/ask" '{}')
        id=$(echo "$offer" | field id)
        fitness=$(measure "$(echo "$offer" | field opening)")
        post "/$name/tell" "{\"results\": [{\"id\": $id, \"fitness\": $fitness}]}" >/dev/null
    done
    echo "hour $hour: $(deployment | field status) at $(deployment | field opening)"
done
