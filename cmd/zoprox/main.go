// Zoprox minimises a function that is evaluated elsewhere: by a program in any
// language, a shell loop, a batch system, or a person with a spreadsheet. A run
// lives in one file, and goes on from it after any interruption.
//
// Run "zoprox help" for the subcommands, and see docs/command.md for the formats.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// An exitCode is an error that ends the command with that code and no message.
type exitCode int

const (
	exitError exitCode = 1
	exitUsage exitCode = 2
	exitDone  exitCode = 3
)

func (c exitCode) Error() string { return fmt.Sprintf("exit code %d", int(c)) }

// A usageError is a fault in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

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
	parsed := false
	root := &cobra.Command{
		Use:   "zoprox",
		Short: "Minimise an expensive function from any language, shell or spreadsheet",
		Long: `zoprox minimises f(x) + r(x), where you evaluate f and r is a known penalty.

Start a run with init. Then let run call your program, talk to pipe in JSON
lines, or take turns with ask and tell. The run lives in one file, and goes on
from it after any interruption.`,
		Version:          version(),
		SilenceErrors:    true,
		SilenceUsage:     true,
		PersistentPreRun: func(*cobra.Command, []string) { parsed = true },
	}
	root.AddCommand(initCommand(c), askCommand(c), tellCommand(c), statusCommand(c), extendCommand(c),
		pipeCommand(c), runCommand(c), plotCommand(c), methodsCommand(c))
	root.SetFlagErrorFunc(suggestFlag)
	root.SetArgs(args)
	root.SetIn(c.in)
	root.SetOut(c.out)
	root.SetErr(c.err)

	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	if code, ok := err.(exitCode); ok { //nolint:errorlint // one that is joined with a real error needs the message
		return int(code)
	}
	c.note(strings.TrimSpace(err.Error()))
	if _, ok := errors.AsType[usageError](err); ok || !parsed {
		fmt.Fprintf(c.err, "See '%s --help'.\n", cmd.CommandPath())
		return int(exitUsage)
	}
	return int(exitError)
}
