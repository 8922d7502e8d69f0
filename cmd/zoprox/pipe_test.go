//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

func TestPipeRecoversFromBadLines(t *testing.T) {
	run, _ := start(t, batches(2, 2))
	queries := strings.Split(zoprox("", "ask", run).expect(t, 0), "\n")
	both, second := `{"queries": [`+queries[0]+", "+queries[1]+"]}", `{"queries": [`+queries[1]+"]}"
	got := zoprox(`{"answers": [{"id": 1, "value": 1}, {"id": 3, "value": 1}]}
{"answers": [

{"answers": []}
{"answers": [{"id": 1, "value": 4}]}
{"answers": [{"id": 1, "value": 5}, {"id": 2, "value": NaN}]}`, "pipe", run).expect(t, 0, "skipped id 1")
	result := zoprox("", "status", run, "--json").expect(t, 0)
	contains(t, result, `"evaluations": 2, "failures": 1`)
	equal(t, "transcript", []string{
		both,
		`{"error": "id 3 is unknown: no such query has been asked (the highest so far is 2)"}`, both,
		`{"error": "the JSON is cut short"}`, both,
		both,
		second,
		`{"result": ` + strings.TrimSpace(result) + "}", "",
	}, strings.Split(got, "\n"))
}

func TestPipeRefusesALongLineAndGoesOn(t *testing.T) {
	run, _ := start(t, batches(2, 10))
	out := zoprox(strings.Repeat("x", maxLine+1<<17)+"\n"+`{"answers": [{"id": 1, "value": 4}]}`, "pipe", run).expect(t, 0)
	contains(t, out, "longer than the limit")
	equal(t, "errors", 1, strings.Count(out, `{"error"`))
	equal(t, "evaluations", 1, load(t, run).Result().Evaluations)
}

type piped struct {
	*process
	in    io.WriteCloser
	out   io.ReadCloser
	lines *bufio.Reader
}

func connect(t testing.TB, p *process) piped {
	in, err := p.StdinPipe()
	check(t, err)
	out, err := p.StdoutPipe()
	check(t, err)
	check(t, p.Start())
	return piped{p, in, out, bufio.NewReader(out)}
}

func (p piped) read(t testing.TB) []byte {
	line, err := p.lines.ReadBytes('\n')
	check(t, err)
	return line
}

func (p piped) answer(id int) { fmt.Fprintf(p.in, `{"answers": [{"id": %d, "value": 1}]}`+"\n", id) }

// The answer comes just after the first save, so pacing holds it back.
func TestPipeSavesHoweverItIsLeft(t *testing.T) {
	for name, c := range map[string]struct {
		leave func(p piped, run string) error
		code  int
	}{
		"end of input": {func(p piped, _ string) error { return p.in.Close() }, 0},
		"SIGINT":       {func(p piped, _ string) error { return p.Process.Signal(syscall.SIGINT) }, 130},
		"SIGTERM":      {func(p piped, _ string) error { return p.Process.Signal(syscall.SIGTERM) }, 143},
		"closed output": {func(p piped, _ string) error {
			defer p.answer(1)
			return p.out.Close()
		}, 1},
		"a long wait": {func(p piped, run string) error {
			eventually(t, "the answer is saved", func() bool { return !load(t, run).IsOpen(1) })
			return p.Process.Kill()
		}, -1},
	} {
		t.Run(name, func(t *testing.T) {
			run, history := start(t, batches(3, 30))
			p := connect(t, command(t, "pipe", run, "--history", history))
			p.read(t)
			p.answer(1)
			p.read(t)
			check(t, c.leave(p, run))
			p.wait().expect(t, c.code)
			equal(t, "evaluations", 1, load(t, run).Result().Evaluations)
			equal(t, "history", "evaluation,id,value,best,a,b\n1,1,1,,0.5,0\n", contents(t, history))
		})
	}
}

func TestPipeStopsWhileItsOutputIsFull(t *testing.T) {
	run, _ := start(t, batches(5000, 0))
	p := connect(t, command(t, "pipe", run))
	p.read(t)
	p.answer(1) // the reply is far more than a pipe holds
	_, err := p.lines.Peek(1)
	check(t, err)
	check(t, p.Process.Signal(syscall.SIGTERM))
	p.wait().expect(t, 143)
	equal(t, "evaluations", 1, load(t, run).Result().Evaluations)
}

// BenchmarkPipe drives the real command from Go at n = 10, with checkpoints. Its
// times include the client's own JSON. For scale, it also sends the answers
// through cat and back, which is the least that any such protocol can cost.
func BenchmarkPipe(b *testing.B) {
	for _, size := range []int{1, 2, 11} {
		b.Run(fmt.Sprint("answers=", size), func(b *testing.B) {
			run, _ := start(b, fmt.Sprintf(`{"method": "zproxsg", "samples": "stream", "options": {"estimator": {"directions": %d}},
				"x0": [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]}`, max(1, size-1)))
			zoprox("", "extend", run, "--keep", "0").expect(b, 0)
			p := connect(b, command(b, "pipe", run))
			var out []byte
			for b.Loop() {
				var message struct{ Queries []asktell.Query }
				check(b, json.Unmarshal(p.read(b), &message))
				if len(message.Queries) < size {
					b.Fatalf("a batch of %d", len(message.Queries))
				}
				out = append(out[:0], `{"answers": [`...)
				for _, q := range message.Queries[:size] {
					out = append(wire.AppendOutputs(out, asktell.Evaluation{ID: q.ID, Value: bowl(q.X) + float64(q.Sample%7)*q.X[2]*q.X[2]}), ',')
				}
				out = append(out[:len(out)-1], "]}\n"...)
				_, err := p.in.Write(out)
				check(b, err)
			}
			check(b, p.in.Close())
			p.wait().expect(b, 0)

			cat := connect(b, &process{Cmd: exec.CommandContext(b.Context(), "cat")})
			begin := time.Now()
			for range b.N {
				_, err := cat.in.Write(out)
				check(b, err)
				cat.read(b)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(time.Since(begin)), "x-cat")
			check(b, cat.in.Close())
			cat.wait().expect(b, 0)

			evaluations := float64(b.N * size)
			b.ReportMetric(b.Elapsed().Seconds()*1e6/evaluations, "µs/eval")
			b.ReportMetric((p.ProcessState.UserTime()+p.ProcessState.SystemTime()).Seconds()*1e6/evaluations, "cpu-µs/eval")
		})
	}
}
