//go:build unix

package main

import (
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/serialize"
)

func TestOneCommandTriesItOut(t *testing.T) {
	t.Parallel()
	s := newScene(t, "fail-3")
	for range 2 { // a finished run prints its result again
		s.url = ""
		p := s.embedding(append([]string{"--workers", "2", "--"}, s.program()...)...)
		succeed(p)
		if want := string(wire.AppendResult(nil, must(serialize.Load(s.run)).Result(), &asktell.Problem{})) + "\n"; p.stdout.String() != want {
			t.Errorf("it printed %q, want %q", &p.stdout, want)
		}
	}
	s.verify(nil, "fail-3")
}

func TestSlipInTheProgramStopsTheCommandAndFailsNothing(t *testing.T) {
	t.Parallel()
	s := newScene(t)
	p := s.embedding("--", "sh", "{sampel}")
	p.exits(1)
	p.says("unknown placeholder")
	if r := must(serialize.Load(s.run)).Result(); r.Evaluations != 0 {
		t.Errorf("%d evaluations were booked", r.Evaluations)
	}
}

// Only the check of the arguments is called, so nothing is bound or contacted.
func TestBadCommandLines(t *testing.T) {
	for line, want := range map[string]string{
		"coordinate":                                           "needs the run's file",
		"coordinate run.json ./simulate":                       "only after --",
		"coordinate run.json --workers 2":                      "need a program",
		"coordinate run.json --window 0":                       "must be positive",
		"coordinate run.json --listen 0.0.0.0:4222":            "needs a token",
		"coordinate run.json --tlsca ca.pem":                   "need --server",
		"coordinate run.json --listen :1 --server 127.0.0.1:1": "without --listen",
		"work ./simulate":                                      "needs --",
		"work --workers 0 -- ./simulate":                       "at least 1",
		"work --idle -1s -- ./simulate":                        "cannot be negative",
	} {
		args, cmd := strings.Fields(line), workCommand(console{})
		if args[0] == "coordinate" {
			cmd = coordinateCommand(console{})
		}
		if err := cmd.ParseFlags(args[1:]); err != nil {
			t.Fatal(err)
		}
		if err := cmd.ValidateArgs(cmd.Flags().Args()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
	var stderr strings.Builder
	if code := execute(t.Context(), []string{"coordinate"}, nil, &stderr); code != 2 || !strings.Contains(stderr.String(), "--help") {
		t.Errorf("got the exit code %d and %q", code, &stderr)
	}
}
