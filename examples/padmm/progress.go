package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/zoprox/zoprox/asktell"
)

// progress is a bar on a terminal, and nothing elsewhere.
type progress struct{ bar *progressbar.ProgressBar }

func newProgress(m *asktell.Machine, w io.Writer) progress {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) || m.Done() {
		return progress{}
	}
	p := progress{progressbar.NewOptions(m.Options().MaxEvaluations,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetWidth(25),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
	)}
	p.show(m.Result())
	return p
}

// A bar that cannot be drawn is no reason to stop, so errors are dropped.

func (p progress) show(r asktell.Result) {
	if p.bar != nil {
		p.bar.Describe(fmt.Sprintf("sigma %-7.4g", r.X[0]))
		_ = p.bar.Set(r.Evaluations)
	}
}

func (p progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
