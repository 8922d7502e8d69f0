// Zoprox minimises a function that is evaluated elsewhere: by a program in any
// language, a shell loop, a batch system, or a person with a spreadsheet. A run
// lives in one file, and goes on from it after any interruption.
//
// Run "zoprox help" for the subcommands, and see docs/reference/formats.md for the formats.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/heap"
)

// A console holds the standard streams. Data goes to out, and words for a person to err.
type console struct {
	in       io.Reader
	out, err io.Writer
}

func (c console) note(message string) { fmt.Fprintln(c.err, "zoprox:", message) }

func (c console) notef(format string, args ...any) { c.note(fmt.Sprintf(format, args...)) }

// open returns the named file, or standard input for "-", with its name for messages.
func (c console) open(path string) (io.ReadCloser, string, error) {
	if path == "-" {
		return io.NopCloser(c.in), "standard input", nil
	}
	f, err := os.Open(path)
	return f, path, err
}

func main() {
	heap.Confine()
	cobra.EnableCommandSorting = false // they are added in the order of use
	os.Exit(execute(console{os.Stdin, os.Stdout, os.Stderr}, os.Args[1:]))
}

// version is that of the module, as the go command recorded it.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(unknown)"
}

func execute(c console, args []string) int {
	root := &cobra.Command{
		Use:   "zoprox",
		Short: "Minimise an expensive function from any language, shell or spreadsheet",
		Long: `zoprox minimises f(x) + r(x), where you evaluate f and r is a known penalty.

Start a run with init. Then let run call your program, talk to pipe in JSON
lines, or take turns with ask and tell. The run lives in one file, and goes on
from it after any interruption.`,
		Version: version(),
	}
	root.AddCommand(initCommand(c), askCommand(c), tellCommand(c), statusCommand(c), extendCommand(c),
		reviseCommand(c), pipeCommand(c), runCommand(c), plotCommand(c), methodsCommand(c))
	root.AddCommand(evaluateCommand(c), checkLocksCommand(c), pythonCommand(c))
	root.SetFlagErrorFunc(suggestFlag)
	root.SetArgs(args)
	root.SetIn(c.in)
	root.SetOut(c.out)
	root.SetErr(c.err)
	return exit.Execute(context.Background(), root)
}
