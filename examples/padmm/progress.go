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

// progress is a bar on a terminal, and nothing elsewhere. A bar that cannot be
// drawn is no reason to stop a run, so its errors are dropped.
type progress struct {
	bar     *progressbar.ProgressBar
	began   time.Time
	resumed int // evaluations made before this process began
}

func newProgress(m *asktell.Machine, w io.Writer) progress {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) || m.Done() {
		return progress{}
	}
	bar := progressbar.NewOptions(m.Options().MaxEvaluations,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetWidth(25),
		progressbar.OptionShowCount(),
		progressbar.OptionShowDescriptionAtLineEnd(),
		progressbar.OptionThrottle(100*time.Millisecond),
		// The bar's own forecast would take resumed evaluations for instant ones.
		progressbar.OptionSetPredictTime(false),
		progressbar.OptionSetElapsedTime(false),
	)
	p := progress{bar, time.Now(), m.Result().Evaluations}
	_ = bar.Set(p.resumed)
	return p
}

func (p progress) show(r asktell.Result) {
	if p.bar == nil {
		return
	}
	each := time.Since(p.began) / time.Duration(max(r.Evaluations-p.resumed, 1))
	left := each * time.Duration(p.bar.GetMax()-r.Evaluations)
	p.bar.Describe(fmt.Sprintf("sigma %.4g, at most %v left", r.X[0], left.Round(time.Second)))
	_ = p.bar.Set(r.Evaluations)
}

func (p progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
