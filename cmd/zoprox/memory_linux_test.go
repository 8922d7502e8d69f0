package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// BenchmarkLargestRun reports the peak resident memory of each command at the limit on variables.
// They have 3 GB of address space, of which Go reserves about half, and it fails if that is too little.
func BenchmarkLargestRun(b *testing.B) {
	const script = `ulimit -v 3000000 && exec "$0" "$@"`
	// Nothing is loaded here, since a child's peak is never less than its parent's.
	measure := func(name, stdin string, args ...string) {
		cmd := exec.CommandContext(b.Context(), "sh", append([]string{"-c", script, binary}, args...)...)
		cmd.Stdin = strings.NewReader(stdin)
		cmd.Env = append(os.Environ(), "GOMAXPROCS=2") // each thread takes addresses too
		if out, err := cmd.CombinedOutput(); err != nil {
			b.Fatalf("%s: %v\n%.300s", name, err, out)
		}
		b.ReportMetric(peakMB(cmd.ProcessState), name+"-MB")
	}
	for b.Loop() {
		run := filepath.Join(b.TempDir(), "run.json")
		measure("init", `{"max_evaluations": 3, "x0": [1`+strings.Repeat(",1", 1<<20-1)+`]}`, "init", run, "--spec", "-")
		measure("tell", "", "tell", run, "--id", "1", "--value", "1")
		measure("replace", "", "tell", run, "--id", "1", "--value", "2", "--replace")
		measure("extend", "", "extend", run, "--max-evaluations", "8")
		measure("run", "", "run", run, "--", "echo", "2")
	}
}

func peakMB(p *os.ProcessState) float64 {
	return float64(p.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
}

// The points of these 40 kB of answers would take 200 MB.
func TestAnswersAreHeldWithoutTheirPoints(t *testing.T) {
	const n = 5000
	run := filepath.Join(t.TempDir(), "run.json")
	spec := fmt.Sprintf(`{"x0": [1%s], "method": "zproxsg", "options": {"estimator": {"kind": "forward"}}}`, strings.Repeat(",1", n-1))
	zoprox(spec, "init", run, "--spec", "-", "--keep", "0").expect(t, 0)
	f, err := runfile.Open(run, runfile.Options{})
	check(t, err)
	defer func() { check(t, f.Close()) }()

	live := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	receipt, err := f.Tell(func(take func(wire.Answer) error) error {
		before := live()
		for id := 1; id <= n; id++ {
			check(t, take(wire.Answer{Evaluation: asktell.Evaluation{ID: id, Value: 1}}))
		}
		if each := (live() - before) / n; each > n {
			t.Errorf("an answer holds %d bytes", each)
		}
		return nil
	}, false)
	check(t, err)
	equal(t, "answers taken", n, receipt.Taken)
}

// BenchmarkLargeFit reports the real command's peak resident memory and processor time, saves
// included, as it fits tanh of a cosine series with 10 terms to 100,000 points. A run that goes
// on from that checkpoint loads it, so a second process is measured on the last evaluations.
func BenchmarkLargeFit(b *testing.B) {
	const points, first, budget = 100_000, 25, 100
	residuals := make([]float64, points)
	for b.Loop() {
		run, history := start(b, fmt.Sprintf(`{"x0": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0], "residuals": %d, "max_evaluations": %d}`, points, budget))
		var processor float64
		for sitting, answers := range []int{first, budget} {
			p := connect(b, command(b, "pipe", run, "--history", history))
			for {
				var message struct{ Queries []asktell.Query }
				check(b, json.Unmarshal(p.read(b), &message))
				if len(message.Queries) == 0 || message.Queries[0].ID > answers {
					break
				}
				q := message.Queries[0]
				for k := range residuals {
					t, sum := float64(k)/points, 0.0
					for i, x := range q.X {
						sum += x * math.Cos(math.Pi*float64(i)*t)
					}
					residuals[k] = math.Tanh(sum) - 0.9*math.Sin(20*t*t)
				}
				_, err := p.in.Write(append(wire.AppendOutputs(nil, asktell.Evaluation{ID: q.ID, Residuals: residuals}), '\n'))
				check(b, err)
			}
			check(b, p.in.Close())
			p.wait().expect(b, 0)
			processor += (p.ProcessState.UserTime() + p.ProcessState.SystemTime()).Seconds()
			b.ReportMetric(peakMB(p.ProcessState), []string{"fresh-MB", "resumed-MB"}[sitting])
		}
		var result struct{ Evaluations float64 }
		check(b, json.Unmarshal([]byte(zoprox("", "status", run, "--json").expect(b, 0)), &result))
		file, err := os.Stat(run)
		check(b, err)
		b.ReportMetric(result.Evaluations, "evals")
		b.ReportMetric(processor*1e3/result.Evaluations, "cpu-ms/eval")
		b.ReportMetric(float64(file.Size())/1e6, "file-MB")
	}
}
