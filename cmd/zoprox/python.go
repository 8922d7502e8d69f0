package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/spec"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/pace"
)

// The Python package needs what pipe lacks: the result and the record at any time, answers
// after the end, and revisions. It ships with its own build of the command, so these lines
// are private to the two. A request is "SERIAL VERB [JSON]", and a reply "SERIAL JSON". The
// serial lets a client that was interrupted find its place again.

func pythonCommand(c console) *cobra.Command {
	var h host
	cmd := &cobra.Command{
		Use:    "python RUN",
		Short:  "Hold a run for the Python package; other programs use pipe",
		Hidden: true,
		Args:   files(runArg, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			ctx, stop := exit.OnSignal()
			defer stop()
			h.path, h.noter, h.saver = args[0], console{err: &h.notes}, pace.New(h.save)
			err := h.serve(ctx, c)
			if failed := h.close(); failed != nil {
				err = errors.Join(err, failed)
			}
			fmt.Fprint(c.err, h.notes.take())
			return err
		},
	}
	cmd.Flags().BoolVar(&h.revising, "revise", false, "let a spec take the place of the stored one")
	cmd.Flags().BoolVar(&h.scratch, "scratch", false, "nobody will resume the run, so keep no log of it")
	return cmd
}

// A host holds one run.
type host struct {
	path              string
	revising, scratch bool

	file    *runfile.File // nil unless the run may be changed
	machine *asktell.Machine
	problem asktell.Problem
	saver   *pace.Saver

	notes notes
	noter console // writes to notes
}

// notes gathers warnings, from any goroutine.
type notes struct {
	mu   sync.Mutex
	text strings.Builder
}

func (n *notes) Write(p []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.text.Write(p)
}

func (n *notes) take() string {
	n.mu.Lock()
	defer n.mu.Unlock()
	defer n.text.Reset()
	return n.text.String()
}

type hostReply struct {
	Data    json.RawMessage `json:"data,omitempty"`
	Done    bool            `json:"done"`
	Notes   string          `json:"notes,omitempty"`
	Error   string          `json:"error,omitempty"`
	Refused bool            `json:"refused,omitempty"`
}

// A refusal is a fault in what the client has sent, which has changed nothing.
type refusal struct{ error }

func (h *host) serve(ctx context.Context, c console) error {
	client := startClient(c.in, c.out)
	defer close(client.requests)
	var out []byte
	for {
		line, err := client.exchange(ctx, request{out, true}, h.saver)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		serial, line, _ := bytes.Cut(line, []byte(" "))
		verb, input, _ := bytes.Cut(line, []byte(" "))
		var r hostReply
		if r.Data, err = h.do(string(verb), input); err != nil {
			_, r.Refused = errors.AsType[refusal](err)
			r.Error = err.Error()
		}
		r.Done, r.Notes = h.machine != nil && h.machine.Done(), h.notes.take()
		body, err := json.Marshal(r)
		if err != nil {
			return err
		}
		out = fmt.Appendf(out[:0], "%s %s\n", serial, body)
	}
}

func (h *host) do(verb string, input []byte) ([]byte, error) {
	switch {
	case verb == "ping":
		return nil, nil
	case verb == "open" && h.machine == nil:
		return h.open(input)
	case verb == "read" && h.machine == nil:
		m, err := runfile.Load(h.path)
		if err != nil {
			return nil, err
		}
		h.machine = m
		return h.describe()
	case h.machine == nil:
		return nil, errors.New("no run is open")
	case verb == "result":
		return wire.AppendEnd(nil, h.machine.Result(), &h.problem), nil
	case verb == "record":
		return h.record()
	case h.file == nil:
		return nil, errors.New("the run is only being read")
	case verb == "ask":
		return h.ask(input)
	case verb == "tell":
		return nil, h.tell(input, nil)
	case verb == "add":
		layout := wire.LayoutOf(h.problem)
		layout.Earlier = true
		return nil, h.tell(input, layout)
	case verb == "revise":
		return h.revise(input)
	}
	return nil, fmt.Errorf("there is no request %.40q; the package and the command are of different releases", verb)
}

// open takes the stored run, which must agree with the spec if there is one, or else creates it.
func (h *host) open(text []byte) (description []byte, err error) {
	o := runfile.Options{Note: h.noter.note, Driver: true}
	var wanted *asktell.Machine
	if len(text) > 0 {
		if wanted, err = specOf(text); err != nil {
			return nil, err
		}
		if err := h.create(wanted, o); err != nil {
			return nil, err
		}
	}
	if h.file, err = runfile.Open(h.path, o); err != nil {
		return nil, err
	}
	h.machine = h.file.Machine
	if wanted != nil {
		if err := h.adopt(wanted, h.revising); err != nil {
			return nil, err
		}
	}
	if err := h.saver.Changed(); err != nil { // a run that cannot be saved must not begin
		return nil, err
	}
	return h.describe()
}

func specOf(text []byte) (*asktell.Machine, error) {
	m, err := spec.Read(bytes.NewReader(text))
	if err != nil {
		return nil, refusal{fmt.Errorf("the spec: %w", err)}
	}
	return m, nil
}

// create does nothing if there is a run.
func (h *host) create(m *asktell.Machine, o runfile.Options) error {
	if _, err := os.Lstat(h.path); err == nil {
		return nil
	}
	if h.scratch {
		o.Keep = new(0)
	}
	if err := runfile.Create(h.path, m, false, o); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

// revise adopts a spec, or without one rebuilds the run as it is.
func (h *host) revise(text []byte) ([]byte, error) {
	var err error
	if len(text) == 0 {
		_, err = h.file.Revise(h.machine, nil)
	} else {
		var wanted *asktell.Machine
		if wanted, err = specOf(text); err == nil {
			err = h.adopt(wanted, true)
		}
	}
	if err == nil {
		err = h.saver.Changed()
	}
	if err != nil {
		return nil, err
	}
	return h.describe()
}

// adopt gives the run the spec of another, if it may. New limits alone need no rebuilding.
func (h *host) adopt(wanted *asktell.Machine, may bool) error {
	fields, limitsOnly := differences(h.machine, wanted)
	var err error
	switch {
	case len(fields) == 0:
	case !may:
		err = fmt.Errorf("%s holds a run whose spec differs in %s; pass revise=True to go on with the new spec and every evaluation, or give another path",
			h.path, strings.Join(fields, ", "))
	case !limitsOnly:
		_, err = h.file.Revise(wanted, nil)
	default:
		if err = h.machine.SetOptions(wanted.Options()); err == nil && h.machine.Workers() != wanted.Workers() {
			err = h.machine.SetWorkers(wanted.Workers())
		}
	}
	if _, onDisk := errors.AsType[*fs.PathError](err); err == nil || onDisk {
		return err
	}
	return refusal{spec.Reword(err)}
}

func (h *host) ask(input []byte) ([]byte, error) {
	var after int
	if err := json.Unmarshal(input, &after); err != nil {
		return nil, refusal{fmt.Errorf("after is %.40s, which is no ID", input)}
	}
	if h.machine.Workers() > 0 && !h.scratch { // a query depends on the order of the answers, which a kill must not undo
		if err := h.saver.Flush(); err != nil {
			return nil, err
		}
	}
	return wire.AppendQueries(nil, h.machine.AppendAsk(nil, max(after, 0), 0), &h.problem), nil
}

// tell takes answers by their IDs, or with a layout by their points.
func (h *host) tell(input []byte, layout *wire.Layout) error {
	receipt, err := h.file.Tell(func(take func(wire.Answer) error) error { return wire.ShapeOf(h.problem).Scan(input, layout, take) }, false)
	if located, ok := errors.AsType[*wire.LineError](err); ok {
		return refusal{located.Err}
	}
	if err != nil {
		return err
	}
	h.noter.noteSkipped(receipt.Skipped)
	return h.saver.Changed()
}

func (h *host) save() error { return h.file.Save() }

func (h *host) close() error {
	if h.file == nil {
		return nil
	}
	return errors.Join(h.saver.Flush(), h.file.Close())
}
