// Zoprox-cluster spreads the evaluations of a run over many machines, through a
// NATS JetStream work queue:
//
//	zoprox-cluster coordinate run.json
//	zoprox-cluster work -- ./simulate --rate {rate}
//
// The run's file comes from "zoprox init". See docs/reference/cluster.md.
package main

import (
	"context"
	"io"
	"log"
	"os"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/heap"
)

// A console takes data for a program, and words for a person from any goroutine.
type console struct {
	out io.Writer
	*log.Logger
}

func (c console) note(message string) { c.Print(message) }

func main() {
	heap.Confine()
	ctx, _ := exit.OnSignal() // signals stay caught until the process ends
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	c := console{stdout, log.New(stderr, "zoprox-cluster: ", 0)}
	root := &cobra.Command{
		Use:   "zoprox-cluster",
		Short: "Evaluate a zoprox run on many machines",
		Long: `zoprox-cluster spreads the evaluations of a run over many machines.

Start the run with zoprox init. Then start one coordinator, and any number of
workers, in any order. Each may be killed and started again at any moment.`,
	}
	root.AddCommand(coordinateCommand(c), workCommand(c))
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	return exit.Execute(ctx, root)
}
