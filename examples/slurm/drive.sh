#!/bin/sh
# Drives a run to its end through Slurm job arrays, and prints its result:
#
#     drive.sh run.json [--timeout 90m] -- ./simulate --rate {rate}
#
# The arguments are those of zoprox evaluate. Tasks only write files, and this script
# alone tells, so no lock has to work between machines. It may be killed at any
# moment, and the same command goes on. A run with workers gets a job for each query, as
# soon as that opens. See docs/reference/cluster.md.
set -eu

: "${ATTEMPTS:=3}"      # a query fails once this many tasks have died with it
: "${ARRAY_SIZE:=1000}" # Slurm's default MaxArraySize allows no higher index
: "${HISTORY:=}"        # a CSV file for every evaluation

say() { echo "drive.sh: $*" >&2; }

if [ $# -lt 3 ] || [ ! -f "$1" ] || ! [ "$ATTEMPTS" -ge 1 ] || ! [ "$ARRAY_SIZE" -ge 1 ]; then
	say "usage: [ATTEMPTS=3] [ARRAY_SIZE=1000] [HISTORY=FILE] drive.sh RUN [--timeout D] -- PROGRAM [ARGS...]"
	exit 2
fi
run=$1
mkdir -p "$run.slurm"
work=$(cd "$run.slurm" && pwd -P) # holds a folder for each open query, named by its id
job=zoprox-$(echo "$work" | cksum | cut -d ' ' -f 1)

# Tasks outlive a driver that is killed, and an sbatch that loses its controller.
# squeue leaves out hidden partitions, and takes filters from the environment.
unset SQUEUE_ACCOUNT SQUEUE_LICENSES SQUEUE_PARTITION SQUEUE_QOS SQUEUE_STATES SQUEUE_USERS
await_tasks() {
	while :; do
		queued=$(squeue --all --noheader --name="$job" --format=%i)
		[ -n "$queued" ] || break
		sleep "${POLL:-30}"
	done
}

# Sorts the open queries into answers to tell and a batch to submit, and counts
# the attempts at the batch.
sort_queries() {
	: >"$work/answers"
	batch='' told='' attempts=0
	while read -r query; do
		id=${query#*: }
		id=${id%%,*}
		folder=$work/$id
		# What an earlier run left under this id answers another point.
		if [ ! -f "$folder/query" ] || [ "$(cat "$folder/query")" != "$query" ]; then
			rm -rf "$folder"
			mkdir "$folder"
			echo "$query" >"$folder/query"
		fi
		# Listing the folder also makes NFS look again for the answer.
		set -- "$folder"/attempt.*
		[ -e "$1" ] || shift
		if [ -s "$folder/log" ]; then
			cat "$folder/log" >&2
			rm "$folder/log"
		fi
		if echo "$busy" | grep -qx "$job-$id"; then
			continue
		elif [ -f "$folder/answer" ]; then
			cat "$folder/answer" >>"$work/answers"
		elif [ $# -ge "$ATTEMPTS" ]; then
			say "evaluation of id $id failed: $# tasks died with it"
			echo "{\"id\": $id, \"value\": null}" >>"$work/answers"
		else
			batch="$batch $id" attempts=$((attempts + $#))
			continue
		fi
		told="$told $id"
	done <"$work/open"
}

# Lists the names of the jobs that are still at work on an open query.
list_busy() {
	names=$(sed "s/^[^0-9]*\([0-9]*\).*/$job-\1/" "$work/open" | paste -sd , -)
	busy=$(squeue --all --noheader --name="$names" --format=%j)
}

give_up() {
	say "no task could evaluate its query; mend that, and run this again. Slurm's output is in $work"
	exit 1
}

# Submits a job for each query of the batch, and does not wait for them.
submit_each() {
	for id in $batch; do
		tried="$id:$(find "$work/$id" -name 'attempt.*' | wc -l)"
		if [ -f "$work/$id/submitted" ] && [ "$(cat "$work/$id/submitted")" = "$tried" ]; then
			give_up
		fi
		sbatch --job-name="$job-$id" --array=1-1 --output="$work/$id/task.out" "$(dirname "$0")/task.sh" "$work" "$id" "$@" >&2
		echo "$tried" >"$work/$id/submitted"
	done
	sleep "${POLL:-30}"
}

workers=$(zoprox status "$run" | sed -n 's/^workers  *//p')
rm -f "$work"/*/submitted
submitted='' busy=''
while :; do
	await_tasks
	code=0
	zoprox ask "$run" --max "$ARRAY_SIZE" >"$work/open" || code=$?
	[ "$code" -ne 3 ] || break # the run is done
	[ "$code" -eq 0 ] || exit "$code"

	[ -z "$workers" ] || list_busy
	sort_queries
	if [ -n "$told" ]; then
		zoprox tell "$run" "$work/answers" --history "$HISTORY"
		for id in $told; do rm -r "${work:?}/$id"; done
	elif [ -n "$workers" ]; then
		submit_each "$@"
	elif [ "$submitted" = "$batch: $attempts" ]; then
		give_up
	else
		submitted="$batch: $attempts"
		# sbatch fails if any task does. The files say what became of each.
		sbatch --wait --job-name="$job" --array="1-$(($(echo "$batch" | wc -w)))" --output="$work/task-%a.out" \
			"$(dirname "$0")/task.sh" "$work" "$batch" "$@" >&2 || true
	fi
done
# A run with workers may end with queries out. It takes the answers that are there.
for folder in "$work"/*/; do
	if [ -z "$workers" ] || [ ! -d "$folder" ]; then
		continue
	elif [ -f "$folder/answer" ]; then
		zoprox tell "$run" "$folder/answer" --history "$HISTORY"
	else
		scancel --name="$job-$(basename "$folder")" || true
	fi
done
rm -r "$work"
zoprox status "$run" --json
