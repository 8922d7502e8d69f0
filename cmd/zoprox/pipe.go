package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/pace"
)

// maxLine is the longest line that pipe reads.
const maxLine = 64 << 20

var errLongLine = fmt.Errorf("the line is longer than the limit of %d MiB", maxLine>>20)

func pipeCommand(c console) *cobra.Command {
	o := runfile.Options{Driver: true, Note: c.note}
	cmd := &cobra.Command{
		Use:   "pipe RUN",
		Short: "Exchange queries and answers as JSON lines",
		Long: `Drive a run from another program, one JSON line each way at a time.

  pipe writes  {"queries": [{"id": 7, "x": [0.5]}, ...]}
  you write    {"answers": [{"id": 7, "value": 0.25}, ...]}    any subset
  ...
  pipe writes  {"result": {"done": true, "status": "converged", ...}}

An answer has "residuals" and "constraints" where the spec does.

After a bad line it writes {"error": "..."} and the open queries again. It saves
as it goes, and at the end of its input.`,
		Args: files(runArg, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			return withRun(args[0], o, func(f *runfile.File) error {
				ctx, stop := exit.OnSignal()
				defer stop()
				return c.pipe(ctx, f)
			})
		},
	}
	historyFlag(cmd, &o)
	return cmd
}

func (c console) pipe(ctx context.Context, f *runfile.File) error {
	saver := pace.New(f.Save)
	if err := saver.Changed(); err != nil { // a run that cannot be saved must not begin
		return err
	}
	client := startClient(c.in, c.out)
	defer close(client.requests)
	m, p := f.Machine, f.Machine.Problem()
	var out []byte
	var queries []asktell.Query
	for !m.Done() {
		if m.Workers() > 0 { // a query depends on the order of the answers, which a kill must not undo
			if err := saver.Flush(); err != nil {
				return err
			}
		}
		queries = m.AppendAsk(queries[:0], 0, 0)
		out = append(wire.AppendQueries(out, queries, &p), '\n')
		line, err := client.exchange(ctx, request{out, true}, saver)
		if err != nil && !errors.Is(err, errLongLine) {
			if failed := saver.Flush(); failed != nil || errors.Is(err, io.EOF) {
				return failed
			}
			return err
		}
		out = out[:0]
		if err == nil {
			err = c.tellLine(f, wire.ShapeOf(p), line)
		}
		if err != nil {
			out = append(wire.AppendError(out, err), '\n')
		} else if err := saver.Changed(); err != nil {
			return err
		}
	}
	if err := saver.Flush(); err != nil { // first, as a client may kill us once it has the result
		return err
	}
	_, err := client.exchange(ctx, request{append(wire.AppendEnd(out, m.Result(), &p), '\n'), false}, saver)
	return err
}

func (c console) tellLine(f *runfile.File, shape wire.Shape, line []byte) error {
	receipt, err := f.Tell(func(take func(wire.Answer) error) error { return shape.Scan(line, nil, take) }, false)
	if err == nil {
		c.noteSkipped(receipt.Skipped)
	}
	if located, ok := errors.AsType[*wire.LineError](err); ok {
		return located.Err // there is only one line
	}
	return err
}

// A client is the other end of the pipe. It may block a write or a read for
// hours, so both are done on a goroutine of their own.
type client struct {
	requests chan request
	replies  chan reply
}

type request struct {
	out  []byte
	read bool // a line in reply
}

type reply struct {
	line []byte // valid until the next request
	err  error
}

func startClient(in io.Reader, out io.Writer) client {
	c := client{make(chan request), make(chan reply, 1)}
	go func() {
		lines := lineReader{in: bufio.NewReaderSize(in, 64<<10)}
		for req := range c.requests {
			var r reply
			if _, err := out.Write(req.out); err != nil {
				r.err = fmt.Errorf("the output was closed, so the run is saved and left: %w", err)
			} else if req.read {
				r.line, r.err = lines.next()
			}
			c.replies <- r
		}
	}()
	return c
}

// exchange makes a request, and saves what falls due while it waits.
func (c client) exchange(ctx context.Context, req request, saver *pace.Saver) ([]byte, error) {
	c.requests <- req
	for {
		select {
		case r := <-c.replies:
			return r.line, r.err
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-saver.Due():
			if err := saver.Flush(); err != nil {
				return nil, err
			}
		}
	}
}

type lineReader struct {
	in       *bufio.Reader
	line     []byte
	skipping bool // the rest of a line that was too long
}

// next returns the next line that is not blank. A long one is refused as soon as
// it passes the limit.
func (r *lineReader) next() ([]byte, error) {
	for r.line = r.line[:0]; ; {
		part, err := r.in.ReadSlice('\n')
		partial := errors.Is(err, bufio.ErrBufferFull)
		if r.skipping {
			r.skipping = partial
		} else {
			r.line = append(r.line, part...)
		}
		if len(r.line) > maxLine {
			r.skipping = partial
			return nil, errLongLine
		}
		if partial {
			continue
		}
		if line := bytes.TrimSpace(bytes.TrimPrefix(r.line, []byte("\ufeff"))); len(line) > 0 {
			return line, nil
		}
		r.line = r.line[:0]
		if err != nil {
			return nil, err
		}
	}
}
