#!/bin/sh
# Tunes GLPK's branch and bound for speed, over twelve knapsacks, in the folder that is the
# argument. Run it in this folder. The choice --simplex is a default, and so stands for no cuts.
set -e
mkdir -p "$1/instances"
for seed in 1 2 3 4 5 6 7 8 9 10 11 12; do
	glpsol --math knapsack.mod --seed $seed --check --wlp "$1/instances/$seed.lp" >/dev/null
done
[ -e "$1/run.json" ] || zoprox init "$1/run.json" --spec spec.json
zoprox run "$1/run.json" --instances "$1/instances" --runtime=cpu --timeout 1s -- \
	glpsol --lp '{instance}' '--{branch}' '--{backtrack}' '--{cuts}' --mipgap '{gap}'
