// Package program evaluates a query by starting the user's program.
package program

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// A Config describes a program and the queries that it will get.
type Config struct {
	// Args is the command line, with placeholders. No shell reads it.
	Args []string

	// Dim is the number of variables, and Names is empty or names each of them.
	Dim   int
	Names []string

	// Variables describes each of them, or is nil if that is not known.
	Variables []Variable
	Leeway    Leeway

	// Choices and When are as in the problem.
	Choices []asktell.Choices
	When    [][]asktell.Condition

	// Sampled says that queries have samples, of which a finite sum has so many Terms.
	Sampled bool
	Terms   int

	// Shape is that of the answers.
	Shape wire.Shape

	// Timeout, if positive, limits each evaluation.
	Timeout time.Duration

	Setup
}

// For returns the configuration of a program that evaluates the queries of p.
func For(p asktell.Problem, args []string, timeout time.Duration, s Setup) Config {
	return Config{Args: args, Dim: len(p.X0), Names: p.Names, Variables: Variables(p), Choices: p.Choices, When: p.When,
		Sampled: p.Samples != 0, Terms: max(p.Samples, 0), Shape: wire.ShapeOf(p), Timeout: timeout, Setup: s}
}

// naming returns as much of the problem as gives names to a point.
func (c *Config) naming() *asktell.Problem {
	return &asktell.Problem{Names: c.Names, Choices: c.Choices, When: c.When}
}

// A Program is safe for concurrent use.
type Program struct {
	config Config
	args   []template
	inputs []template // one for each of the Setup's

	formatted []field // those that give a number of x a format
	unfilled  string  // ends the reason for a failure
	omitted   []string
}

// Warning names the placeholders that seem to have been forgotten, or is empty.
func (p *Program) Warning() string {
	if len(p.omitted) == 0 {
		return ""
	}
	return fmt.Sprintf("warning: the command and its inputs have no %.200s, which the program then gets only on its standard input", strings.Join(p.omitted, " or "))
}

// A Failure is an evaluation that gave no value.
type Failure struct {
	Reason         string
	Stdout, Stderr string // the last lines of them
	Folder         string // where it ran, if that was a folder of its own, which is kept
}

// Note tells a person why the evaluation of the query with this ID failed.
func (f *Failure) Note(id int) string {
	note, lead := fmt.Sprintf("evaluation of id %d failed: %s", id, f.Reason), ". "
	for _, stream := range []struct{ name, lines string }{{"error", f.Stderr}, {"output", f.Stdout}} {
		if stream.lines != "" {
			note += lead + "Its standard " + stream.name + " ends:" + strings.ReplaceAll("\n"+stream.lines, "\n", "\n  | ")
			lead = "\n  "
		}
	}
	if f.Folder != "" {
		note += lead + "Its folder is kept: " + f.Folder
	}
	return note
}

func (f *Failure) Error() string { return f.Reason }

// New checks the placeholders and the patterns, and that the program exists.
func New(c Config) (*Program, error) {
	if len(c.Args) == 0 {
		return nil, errors.New("there is no program to run")
	}
	for _, n := range []int{len(c.Variables), len(c.Choices), len(c.When)} {
		if n != 0 && n != c.Dim {
			return nil, fmt.Errorf("the run has %d variables, but describes %d", c.Dim, n)
		}
	}
	if err := cmp.Or(c.checkTiming(), c.checkPatterns(c.Shape), c.checkInstances()); err != nil {
		return nil, err
	}
	p := &Program{config: c}
	names := newPlaceholders(c)
	var err error
	if p.args, p.inputs, err = names.parseAll(c.Args, c.inputs); err != nil {
		return nil, err
	}
	if len(p.args[0].fields) == 0 {
		if _, err := exec.LookPath(p.args[0].texts[0]); err != nil {
			return nil, cannotStart(c.Args[0], err)
		}
	}
	p.unfilled, p.omitted = names.unfilled(), names.omitted(&c)
	for _, t := range slices.Concat(p.args, p.inputs) {
		for _, f := range t.fields {
			if f.slot >= 0 && !f.named && f.format != (format{}) {
				p.formatted = append(p.formatted, f)
			}
		}
	}
	if err := p.checkFormats(); err != nil {
		return nil, err
	}
	return p, nil
}

func cannotStart(name string, err error) error {
	if lookup, ok := errors.AsType[*exec.Error](err); ok {
		err = lookup.Err
	}
	if _, here := exec.LookPath("./" + name); here == nil && !strings.ContainsAny(name, `/\`) {
		return fmt.Errorf("cannot start %q: %w; write ./%s for the one in this folder", name, err, name)
	}
	if info, here := os.Stat(name); here == nil && info.Mode().IsRegular() && info.Mode()&0o111 == 0 {
		return fmt.Errorf("cannot start %q: %w; the file is not executable, so use chmod +x or put its interpreter first", name, err)
	}
	if strings.ContainsAny(name, " |>") {
		return fmt.Errorf("cannot start %q: %w; no shell reads the command, so give each word as an argument, or use sh -c", name, err)
	}
	return fmt.Errorf("cannot start %q: %w", name, err)
}

// Simulate runs the program with the query's JSON on its standard input, and returns
// its evaluation, at the point as it was written. A failed evaluation gives a [*Failure]. After any other error nothing is
// known of the point: the program could not be started, a number does not fit its
// field, the last line has the wrong length, or the context ended.
func (p *Program) Simulate(ctx context.Context, q asktell.Query) (asktell.Evaluation, error) {
	written, moved, err := p.Written(q)
	var e asktell.Evaluation
	if err == nil {
		e, err = p.simulate(ctx, written)
	}
	if err != nil {
		e = asktell.Evaluation{Value: math.NaN()}
	}
	if moved {
		e.Origin = wire.Moved
	}
	return wire.Evaluated(written, e), err
}

func (p *Program) simulate(ctx context.Context, q asktell.Query) (outputs asktell.Evaluation, err error) {
	if err := ctx.Err(); err != nil {
		return outputs, err
	}
	args := make([]string, len(p.args))
	for i, t := range p.args {
		if args[i], err = p.config.expand(t, q, inArgument); err != nil {
			return outputs, err
		}
	}
	if !p.config.hasFolder() {
		return p.run(ctx, q, args, "")
	}

	if args, err = p.config.relocate(args); err != nil {
		return outputs, err
	}
	folder, err := os.MkdirTemp("", fmt.Sprintf("zoprox-id%d-", q.ID))
	if err != nil {
		return outputs, fmt.Errorf("cannot make a folder for the evaluation: %w", err)
	}
	if err = p.fill(folder, q); err == nil {
		outputs, err = p.run(ctx, q, args, folder)
	}
	if failure, ok := errors.AsType[*Failure](err); ok {
		failure.Folder = folder
		failure.Reason += leftBehind(args, folder)
	} else {
		_ = os.RemoveAll(folder) // litter is no reason to lose an answer
	}
	return outputs, err
}

// run evaluates the query in the folder, or here if that is "".
func (p *Program) run(ctx context.Context, q asktell.Query, args []string, folder string) (outputs asktell.Evaluation, err error) {
	c := &p.config
	var stdout, stderr tail
	found := c.newReader(c.Shape)
	printed := io.Writer(&stdout)
	if c.output == "" {
		printed = io.MultiWriter(&stdout, found)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = folder
	line := wire.WithNames(wire.AppendQuery(nil, q, c.Sampled), c.naming(), q.X)
	end, err := execute(ctx, cmd, c.Timeout, append(line, '\n'), printed, &stderr)
	if err != nil {
		return outputs, cannotStart(args[0], err)
	}

	switch {
	case end.stopped:
		if bound, ok := c.timedOut(end); ok && ctx.Err() == nil {
			return bound, nil
		}
		err = fmt.Errorf("it timed out after %v", c.Timeout)
	case end.exit != nil:
		err = fmt.Errorf("it ended with %w", end.exit)
	case end.cutOff:
		err = fmt.Errorf("its output is incomplete, as something that it started still had it open %v after its end; "+
			"wait for that process, or start it with >/dev/null", grace)
	case c.output != "":
		err = copyOutput(found, folder, c.output)
	}
	if err == nil {
		outputs, err = found.answer(q.ID)
	}
	switch {
	case err == nil:
		c.clock(&outputs, end)
		return outputs, nil
	case ctx.Err() != nil:
		return outputs, ctx.Err()
	case errors.As(err, new(wire.ShapeError)):
		return outputs, err
	}
	failure := &Failure{Reason: err.Error() + p.unfilled, Stdout: stdout.String(), Stderr: stderr.String()}
	if strings.Contains(failure.Stderr, "/dev/tty") {
		failure.Reason += "; it has no terminal, so it cannot prompt"
	}
	return outputs, failure
}

func copyOutput(to io.Writer, folder, name string) error {
	f, err := os.Open(filepath.Join(folder, name))
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("it did not write %s", name)
	} else if err != nil {
		return err
	}
	_, err = io.Copy(to, f)
	return errors.Join(err, f.Close())
}
