// Zoprox-cluster spreads the evaluations of a run over many machines, through a
// NATS JetStream work queue:
//
//	zoprox-cluster coordinate run.json
//	zoprox-cluster work -- ./simulate --rate {rate}
//
// The run's file comes from "zoprox init". See docs/cluster.md.
package main

import (
	"context"
	"errors"
	"io"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// A console takes data for a program, and words for a person from any goroutine.
type console struct {
	out io.Writer
	*log.Logger
}

func (c console) note(message string) { c.Print(message) }

// A stopSignal is the cause of an interruption.
type stopSignal struct{ syscall.Signal }

func (s stopSignal) Error() string { return s.String() }

func main() {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a closed log must not cost an evaluation
	ctx, cancel := context.WithCancelCause(context.Background())
	go func() {
		number, _ := (<-signals).(syscall.Signal)
		cancel(stopSignal{number})
	}()
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// execute returns the exit code, which is as for zoprox: 1 after an error, 2 for a
// bad command line, and 128 plus the number of a signal.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	c := console{stdout, log.New(stderr, "zoprox-cluster: ", 0)}
	root := &cobra.Command{
		Use:   "zoprox-cluster",
		Short: "Evaluate a zoprox run on many machines",
		Long: `zoprox-cluster spreads the evaluations of a run over many machines.

Start the run with zoprox init. Then start one coordinator, and any number of
workers, in any order. Each may be killed and started again at any moment.`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(coordinateCommand(c), workCommand(c))
	checked := false // every fault in the command line is found by now
	for _, cmd := range root.Commands() {
		cmd.PreRun = func(*cobra.Command, []string) { checked = true }
	}
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	stop, stopped := errors.AsType[stopSignal](context.Cause(ctx))
	switch {
	case err == nil:
		return 0
	case stopped && errors.Is(err, context.Canceled):
		return 128 + int(stop.Signal)
	case !checked:
		c.Printf("%v\nSee '%s --help'.", err, cmd.CommandPath())
		return 2
	}
	c.Print(err)
	return 1
}
