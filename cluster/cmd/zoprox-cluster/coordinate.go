package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cluster"
	"github.com/zoprox/zoprox/cluster/internal/embedded"
	"github.com/zoprox/zoprox/cluster/internal/sidecar"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/limits"
	"github.com/zoprox/zoprox/internal/cli/program/programflags"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

const logEvery = 10 * time.Second

// A coordination is the coordinate command, as its flags describe it.
type coordination struct {
	console
	options         cluster.CoordinatorOptions
	server          remote
	listen, history string
	crew            crew
}

func coordinateCommand(c console) *cobra.Command {
	co := &coordination{console: c}
	cmd := &cobra.Command{
		Use:   "coordinate RUN [flags] [-- PROGRAM [ARGS...]]",
		Short: "Hand a run's queries to workers, until it is done",
		Long: `Publish the run's queries and save their answers, until the run is done. The
result is printed as one line of JSON.

Without --server a NATS server is started in this process, with its store in a
hidden folder beside RUN. With a PROGRAM this process is a worker too.

After Ctrl-C or a kill, the same command goes on, and collects what the workers
have finished meanwhile.`,
		Example: "  zoprox-cluster coordinate run.json --workers 2 -- ./simulate --rate {rate}\n" +
			"  zoprox-cluster coordinate run.json --server nats://head:4222 --queue simulate",
		Args: co.check,
		RunE: func(cmd *cobra.Command, args []string) error { return co.run(cmd.Context(), args[0], args[1:]) },
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.IntVar(&co.options.Window, "window", 1024, "have at most `N` queries out at once")
	f.DurationVar(&co.options.AckWait, "ack-wait", 30*time.Second, "give a query to another worker after this long a silence")
	f.IntVar(&co.options.MaxDeliveries, "max-deliveries", 3, "fail a query once `N` workers have died with it")
	f.StringVar(&co.history, "history", "", "append every evaluation to this CSV `file`")
	co.crew.flags(cmd)
	f.StringVar(&co.listen, "listen", "", "the embedded server's `HOST:PORT`; beyond loopback it needs --token (default "+defaultAddress+")")
	co.server.flags(f, "an embedded one")
	return cmd
}

func (co *coordination) embeds() bool { return co.listen != "" || co.server.url.get() == "" }

func (co *coordination) embedding() embedded.Options {
	return embedded.Options{Listen: cmp.Or(co.listen, defaultAddress), Token: co.server.token.get(), Note: co.note}
}

func (co *coordination) check(cmd *cobra.Command, args []string) error {
	switch dash := cmd.ArgsLenAtDash(); {
	case dash < 0 && len(args) != 1, dash >= 0 && (dash != 1 || len(args) == 1):
		return errors.New("coordinate needs the run's file, such as run.json, and takes a program only after --")
	case dash < 0 && (cmd.Flags().Changed("workers") || programflags.Given(cmd)):
		return errors.New("--workers, --timeout and the flags for files and patterns need a program after --; other workers have their own")
	case co.options.Window < 1 || co.options.MaxDeliveries < 1 || co.options.AckWait <= 0:
		return errors.New("--window, --max-deliveries and --ack-wait must be positive")
	case !co.embeds():
		return co.crew.check()
	case co.server.onlyRemote():
		return errors.New("the embedded server takes only --listen and --token; logins and TLS need --server, without --listen")
	}
	return cmp.Or(co.crew.check(), co.embedding().Check())
}

func (co *coordination) run(ctx context.Context, path string, program []string) (err error) {
	// The run's lock also keeps a second server out of the store.
	f, err := runfile.Open(path, runfile.Options{Driver: true, History: co.history, Note: co.note})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	if f.Machine.Done() { // while it is not, the server may hold answers that succeeded
		if err := f.Retry(); err != nil {
			return err
		}
	}
	if co.options.RunID, err = cluster.RunID(path, f.Machine); err != nil {
		return err
	}
	if !co.embeds() {
		nc, err := co.server.connect(co.console, false)
		if err != nil {
			return err
		}
		defer nc.Close()
		return co.drive(ctx, nc, f, program)
	}

	o := co.embedding()
	if o.Store, err = sidecar.Store(path); err != nil {
		return err
	}
	server, err := embedded.Start(ctx, o)
	if err != nil {
		return fmt.Errorf("%w; --listen gives it another address, and --server uses one that is running", err)
	}
	co.Printf("serving on %s", server.URL())
	nc, err := server.Connect(errorsTo(co.console))
	if err == nil {
		err = co.drive(ctx, nc, f, program)
		nc.Close()
	}
	if err != nil {
		server.Stop()
		return err
	}
	return server.Retire(ctx)
}

// drive coordinates the run, and prints its result.
func (co *coordination) drive(ctx context.Context, nc *nats.Conn, f *runfile.File, program []string) error {
	o, m := co.options, f.Machine
	o.Queue, o.Note = co.server.queue, co.note
	o.Checkpoint = func(*asktell.Machine) error { return f.Save() }
	o.Entered = f.Record
	logged := time.Now()
	o.Progress = func(_ asktell.Query, value float64) {
		if time.Since(logged) >= logEvery {
			r, which := m.Result(), "latest"
			if !math.IsNaN(r.Value) && limits.Feasible(m.Problem().Constraints, r.Constraints, r.Tolerances) {
				which, value = "best", r.Value
			} else if len(r.Values) > 0 {
				which, value = "on the front", float64(len(r.Front))
			}
			co.Printf("%d evaluations, %d failed, %d open, %s %.8g", r.Evaluations, r.Failures, r.Open, which, value)
			logged = time.Now()
		}
	}

	// The workers of this process end with the run, and their failure ends it.
	running, stop := context.WithCancel(ctx)
	var crew sync.WaitGroup
	var crewErr error
	if len(program) > 0 {
		crew.Go(func() {
			defer stop()
			co.crew.Queue, co.crew.Stay, co.crew.Note = o.Queue, true, co.note
			crewErr = co.crew.work(running, nc, program)
		})
	}
	r, err := cluster.Coordinate(running, nc, m, o)
	stop()
	crew.Wait()
	switch {
	case err == nil:
		co.Printf("%s after %d evaluations. %s", r.Status, r.Evaluations, r.Message)
		_, err = co.out.Write(append(wire.AppendResult(nil, r, new(m.Problem())), '\n'))
	case !errors.Is(err, context.Canceled):
	case crewErr != nil && !errors.Is(crewErr, context.Canceled):
		return crewErr
	default:
		co.note(exit.Interrupted(r.Evaluations))
	}
	return err
}
