#!/usr/bin/env bash
# The three analyses with curl, on synthetic data: with_curl.sh [URL]
set -euo pipefail
url=${1:-http://127.0.0.1:8000}
cd "$(dirname "$0")/.."

call() { curl -sS --fail-with-body -H "Authorization: Bearer ${INTERLOOK_API_KEY:-}" "$@"; }
id_of() { python3 -c 'import json, sys; print(json.load(sys.stdin)["id"])'; }

# Uploads the file $1, and prints the spec $2 with that dataset as its data.
request() {
  local dataset
  dataset=$(call --data-binary "@$1" "$url/v1/datasets" | id_of)
  sed "1s/{/{\"data\": {\"dataset_id\": \"$dataset\"},/" "specs/$2.json"
}

for name in interim recurrence; do
  request "$name.csv" "$name" | call --data @- -H 'Accept: text/csv' "$url/v1/estimates/$name"
done

job=$(request three-state.csv three-state-fit | call --data @- "$url/v1/jobs/three-state-fit" | id_of)
call -H 'Prefer: wait=120' -H 'Accept: text/csv' "$url/v1/jobs/$job/result"
