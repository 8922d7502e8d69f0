package main

import (
	"fmt"
	"math"
	"path/filepath"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/limits"
	"github.com/zoprox/zoprox/internal/cli/program"
)

const (
	shownFailures = 3
	redrawEvery   = 100 * time.Millisecond
	logEvery      = 10 * time.Second
)

// A meter shows how a run is going: as a bar on a terminal, and as an occasional
// line in a log. Only failed may be called off the machine's goroutine.
type meter struct {
	console
	m           *asktell.Machine
	budget      int
	constraints []asktell.Constraint
	stop        chan struct{}

	mu       sync.Mutex
	bar      *progressbar.ProgressBar // nil in a log
	result   asktell.Result
	latest   float64
	failures int
	logged   time.Time
}

func newMeter(c console, m *asktell.Machine) *meter {
	p := &meter{console: c, m: m, budget: m.Options().MaxEvaluations, result: m.Result(), latest: math.NaN(), logged: time.Now()}
	p.constraints = m.Problem().Constraints
	if columns(c.err) == 0 || m.Done() {
		return p
	}
	total := p.budget
	if total == 0 {
		total = -1 // a spinner
	}
	// The budget is only a limit, so the time left cannot be predicted.
	p.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(c.err), progressbar.OptionShowCount(),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(true), progressbar.OptionClearOnFinish(),
		progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetWidth(min(30, max(5, columns(c.err)-65))))
	p.stop = make(chan struct{})
	go p.animate()
	return p
}

// animate redraws on a clock, which neither slows fast evaluations nor waits for slow ones.
func (p *meter) animate() {
	for tick := time.Tick(redrawEvery); ; {
		p.mu.Lock()
		p.bar.Describe(p.summary())
		_ = p.bar.Set(p.result.Evaluations) // a bar that cannot be drawn is no reason to stop
		p.mu.Unlock()
		select {
		case <-tick:
		case <-p.stop:
			return
		}
	}
}

func (p *meter) summary() string {
	s := "no value yet"
	switch {
	case len(p.result.Values) > 0:
		s = fmt.Sprintf("%d on the front", len(p.result.Front))
	case !math.IsNaN(p.result.Value):
		s = fmt.Sprintf("best %.8g", p.result.Value)
		if !limits.Feasible(p.constraints, p.result.Constraints, p.result.Tolerances) {
			s += " (infeasible)"
		}
	case !math.IsNaN(p.latest):
		s = fmt.Sprintf("latest %.8g", p.latest)
	}
	if p.result.Failures > 0 {
		s += fmt.Sprintf(", %d failed", p.result.Failures)
	}
	return s
}

func (p *meter) told(_ asktell.Query, value float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.result = p.m.Result()
	if !math.IsNaN(value) {
		p.latest = value
	}
	if p.bar == nil && time.Since(p.logged) >= logEvery {
		p.notef("%s evaluations, %s", outOf(p.result.Evaluations, p.budget), p.summary())
		p.logged = time.Now()
	}
}

func (p *meter) failed(q asktell.Query, f *program.Failure) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.failures++
	if p.failures > shownFailures+1 {
		return
	}
	if p.bar != nil {
		_ = p.bar.Clear()
	}
	if p.failures > shownFailures {
		note := "further failures are counted, but not shown"
		if f.Folder != "" {
			note += "; their folders are kept in " + filepath.Dir(f.Folder)
		}
		p.note(note)
		return
	}
	p.note(f.Note(q.ID))
}

func (p *meter) close() {
	if p.bar != nil {
		p.stop <- struct{}{}
		_ = p.bar.Clear()
	}
}
