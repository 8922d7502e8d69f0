#!/bin/sh
# Trades the current of amp.cir against its gain, in a run whose file is the argument. Run it in this folder.
set -e
[ -e "$1" ] || zoprox init "$1" --spec trade.json
zoprox run "$1" --input amp.cir --objective 'milliamps = (\S+)' --objective 'gain = (\S+)' \
	--constraint 'headroom = (\S+)' -- ngspice -b amp.cir
