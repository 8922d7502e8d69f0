#!/bin/sh
# Minimises (a - 1)^2 + 3 (b + 2)^2 by taking turns with `zoprox ask` and `zoprox tell`.
# It works in the current folder. Stop it at any time; started again, it goes on.
set -eu

[ -e run.json ] || zoprox init run.json --spec "$(dirname "$0")/spec.json"

# Prints every digit of f: a method that takes differences needs them all.
simulate() {
    LC_ALL=C awk -v a="$1" -v b="$2" 'BEGIN { printf "%.17g\n", (a - 1) * (a - 1) + 3 * ((b + 2) * (b + 2)) }'
}

while :; do
    queries=$(zoprox ask run.json --format csv) || {
        code=$?
        [ "$code" -eq 3 ] && break # the run is done
        exit "$code"
    }
    echo "$queries" | tail -n +2 | while IFS=, read -r id a b _; do
        value=$(simulate "$a" "$b") || value=NaN
        zoprox tell run.json --id "$id" --value "$value" --history history.csv
    done
done

zoprox status run.json --json
