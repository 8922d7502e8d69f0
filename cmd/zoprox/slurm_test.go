//go:build unix

package main

import (
	"bytes"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
)

// The scripts that stand in for Slurm and the simulator. Files in their folder steer them.
var slurmMocks = map[string]string{
	"sbatch": `[ ! -e refuse ] || { echo invalid partition >&2; exit 1; }
while case $1 in --array=*) size=${1#*-*-*-} ;; --*) ;; *) false ;; esac; do shift; done
touch queued
for i in $(seq "$size"); do
	SLURM_ARRAY_TASK_ID=$i sh -c 'export TASK=$$; exec "$@"' task "$@" &
done
wait
rm queued`,
	// The jobs are in a hidden partition, and not in the one that the user's profile names.
	"squeue": `case " $* " in *" --all "*) ;; *) exit ;; esac
[ ! -e queued ] || [ -n "$SQUEUE_PARTITION" ] || { echo 17_1; touch polled; }`,
	"simulate": `echo "$1" >>started
while [ -e "hold-$1" ]; do sleep 0.02; done
[ ! -e "limit-$1" ] || { kill "$TASK"; exec sleep 60; }
[ ! -e "preempt-$1" ] || { rm "preempt-$1"; kill -9 "$TASK" $PPID; exit; }
[ ! -e "fail-$1" ] || { echo no convergence >&2; exit 7; }
echo reading the mesh
shift
exec "$@"`,
}

// A slurm is a folder with a run of 6 evaluations, and the mocks.
type slurm struct {
	*testing.T
	folder, run, history string
	want                 *asktell.Machine
}

func newSlurm(t *testing.T, files ...string) *slurm {
	t.Parallel()
	s := &slurm{T: t}
	s.run, s.history = start(t, batches(3, 6))
	s.folder, s.want = filepath.Dir(s.run), load(t, s.run)
	for name, script := range slurmMocks {
		s.write(name, "#!/bin/sh\n"+script+"\n")
	}
	for _, name := range files {
		s.write(name, "")
	}
	return s
}

func (s *slurm) path(name string) string { return filepath.Join(s.folder, name) }

// write leaves it to a shell: a file that this process has open while it forks cannot be run.
func (s *slurm) write(name, text string) {
	check(s, exec.CommandContext(s.Context(), "sh", "-c", `printf %s "$1" >"$0" && chmod +x "$0"`, s.path(name), text).Run())
}

func (s *slurm) exists(name string) bool {
	_, err := os.Stat(s.path(name))
	return !errors.Is(err, os.ErrNotExist)
}

func (s *slurm) starts(id string) int {
	data, _ := os.ReadFile(s.path("started"))
	return bytes.Count(data, []byte(id+"\n"))
}

func (s *slurm) drive(simulator string) *process {
	script, err := filepath.Abs(filepath.Join("..", "..", "examples", "slurm", "drive.sh"))
	check(s, err)
	p := &process{Cmd: exec.CommandContext(s.Context(), script, append([]string{"run.json", "--", simulator, "{id}"}, bowlProgram[1:]...)...)}
	p.Dir, p.Stdout, p.Stderr = s.folder, &p.stderr, &p.stderr
	p.Env = append(os.Environ(), "PATH="+s.folder+":"+filepath.Dir(binary)+":"+os.Getenv("PATH"), "POLL=0.05", "SQUEUE_PARTITION=debug", "HISTORY="+s.history)
	check(s, p.Start())
	return p
}

// ends wants the run to be a local one in which the evaluation with this ID failed.
func (s *slurm) ends(failed int) {
	for !s.want.Done() {
		q := s.want.Ask()[0]
		value := bowl(q.X)
		if q.ID == failed {
			value = math.NaN()
		}
		check(s, s.want.Tell(q.Answer(value)))
	}
	sameRun(s, s.want, s.run)
	equal(s, "the driver's folder is left", false, s.exists("run.json.slurm"))
}

func TestSlurmRunIsALocalRun(t *testing.T) {
	s := newSlurm(t, "preempt-2")
	s.drive("./simulate").wait().expect(t, 0, `"done": true`)
	s.ends(0)
	equal(t, "rows", 6, len(recorded(t, s.history)))
	equal(t, "starts", []int{1, 2, 1}, []int{s.starts("1"), s.starts("2"), s.starts("3")})
}

func TestSlurmFailureIsToldAtOnce(t *testing.T) {
	s := newSlurm(t, "fail-2")
	s.drive("./simulate").wait().expect(t, 0, "id 2 failed", "no convergence")
	s.ends(2)
	equal(t, "starts", 1, s.starts("2"))
}

func TestSlurmQueryThatAlwaysPassesTheTimeLimitFails(t *testing.T) {
	s := newSlurm(t, "limit-2")
	s.drive("./simulate").wait().expect(t, 0, "id 2 failed: 3 tasks died")
	s.ends(2)
	equal(t, "starts", 3, s.starts("2"))
}

func TestSlurmFaultsStopTheDriverAndFailNothing(t *testing.T) {
	s := newSlurm(t, "refuse")
	s.drive("./simulate").wait().expect(t, 1, "invalid partition", "no task could evaluate")
	check(t, os.Remove(s.path("refuse")))
	s.write("broken", "#!/absent/interpreter\n")
	for _, simulator := range []string{"./absent", "./broken", "./broken", "./broken"} {
		s.drive(simulator).wait().expect(t, 1, "cannot start", "no task could evaluate")
	}
	s.drive("./simulate").wait().expect(t, 0)
	s.ends(0)

	s.write("run.json", "{")
	s.drive("./simulate").wait().expect(t, 1, "run.json")
}

func TestSlurmDriverKilledInARound(t *testing.T) {
	s := newSlurm(t, "hold-2")
	first := s.drive("./simulate")
	eventually(t, "a task is under way", func() bool { return s.starts("2") == 1 })
	check(t, first.Process.Kill())
	second := s.drive("./simulate")
	eventually(t, "the new driver waits for it", func() bool { return s.exists("polled") })
	check(t, os.Remove(s.path("hold-2")))
	second.wait().expect(t, 0)
	first.wait()
	s.ends(0)
	equal(t, "starts", 6, len(strings.Fields(contents(t, s.path("started")))))
}

func TestSlurmAnswerForAnEarlierRunIsNotTold(t *testing.T) {
	s := newSlurm(t)
	check(t, os.MkdirAll(s.path("run.json.slurm/1"), 0o777))
	s.write("run.json.slurm/1/query", `{"id": 1, "x": [7, 7]}`)
	s.write("run.json.slurm/1/answer", `{"id": 1, "value": -1}`)
	s.drive("./simulate").wait().expect(t, 0)
	s.ends(0)
}

func TestSlurmStartsAnotherJobWhenOneEnds(t *testing.T) {
	s := newSlurm(t, "hold-2", "preempt-3")
	spec := strings.Replace(withWorkers("3"), `"max_evaluations": 80`, `"max_iterations": 5`, 1)
	zoprox(spec, "init", s.run, "--spec", "-", "--force").expect(t, 0)
	s.write("sbatch", `#!/bin/sh
name=${1#*=}
shift 3
touch "job-$name"
(SLURM_ARRAY_TASK_ID=1 sh -c 'export TASK=$$; exec "$@"' task "$@"; rm "job-$name") >/dev/null 2>&1 &`)
	s.write("squeue", "#!/bin/sh\nfor name in $(echo \"${3#*=}\" | tr , ' '); do [ ! -e \"job-$name\" ] || echo \"$name\"; done")
	s.write("scancel", "#!/bin/sh\ncase $1 in *-2) rm hold-2 ;; esac\nwhile [ -e \"job-${1#*=}\" ]; do sleep 0.02; done")
	s.drive("./simulate").wait().expect(t, 0, `"status": "max_iterations"`)
	equal(t, "starts", []int{1, 2}, []int{s.starts("2") - s.starts("12"), s.starts("3") - s.starts("13")})
	equal(t, "the straggler is awaited, and cancelled", []bool{true, false}, []bool{load(t, s.run).IsOpen(2), s.exists("hold-2")})
}
