package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cmd/zoprox/internal/chart"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/history"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/safefile"
)

func plotCommand(c console) *cobra.Command {
	var output, scale, run string
	var effects bool
	cmd := &cobra.Command{
		Use:   "plot (HISTORY | RUN | --effects RUN) -o PICTURE",
		Short: "Draw the convergence of a run, its front, or what its variables do",
		Long: `Draw the values and the best value so far against evaluations, from a run's log
or a file that --history wrote. Infeasible points are rings. Up to four variables
get a panel each.

A history does not say which variables are log ones. That is read from --run, or
else from the .json runs in the history's folder that have the same variables.

A run with several objectives, or its history, gives the front among all the
evaluations, with a panel for each pair of objectives.

With --effects it reads a run with the option global instead, and draws what its
model expects of each variable, the most important first.`,
		Example: "  zoprox plot run.json -o convergence.svg\n  zoprox plot --effects run.json -o effects.svg",
		Args:    files("a run, or a file that --history wrote", 1),
		RunE: func(_ *cobra.Command, args []string) error {
			format := strings.ToLower(strings.TrimPrefix(filepath.Ext(output), "."))
			switch s := chart.Scale(scale); {
			case format != "svg" && format != "png":
				return exit.Usagef("plot needs -o with a file that ends in .svg or .png")
			case s != chart.Auto && s != chart.Linear && s != chart.Log:
				return exit.Usagef("--scale is %q; choose auto, linear or log", scale)
			}
			paint := func(path string, o chart.Options) ([]byte, error) { return c.drawHistory(path, run, o) }
			if effects {
				paint = drawEffects
			} else if m := traded(args[0], run); m != nil {
				paint = func(_ string, o chart.Options) ([]byte, error) { return chart.Front(m, o) }
			}
			picture, err := paint(args[0], chart.Options{Format: format, Scale: chart.Scale(scale), Note: c.note})
			if err != nil {
				return err
			}
			if err := safefile.Write(output, picture); err != nil {
				return fmt.Errorf("write %s: %w", output, err)
			}
			return nil
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the picture's `file`, .svg or .png")
	cmd.Flags().StringVar(&scale, "scale", string(chart.Auto), "the axis of values: auto, linear or log")
	cmd.Flags().StringVar(&run, "run", "", "the run's `file`, which says which variables get a log axis")
	cmd.Flags().BoolVar(&effects, "effects", false, "draw each variable's effect, from the model of a global search")
	return cmd
}

func (c console) drawHistory(path, run string, o chart.Options) ([]byte, error) {
	if _, err := runfile.Load(path); err == nil {
		path, run = runfile.KeptPath(path), path
		if _, err := os.Stat(path); err != nil {
			return nil, fmt.Errorf("%s has no log to draw, which tell, run and pipe write unless --keep is 0; give a file that --history wrote: %w", run, err)
		}
	}
	in, name, err := c.open(path)
	if err != nil {
		return nil, err
	}
	o.Log = func(variables []string) ([]bool, error) {
		if run != "" {
			return logVariables(run, variables)
		}
		return logVariablesIn(filepath.Dir(path), variables), nil
	}
	picture, err := chart.Draw(in, o)
	if err = errors.Join(err, in.Close()); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return picture, nil
}

func drawEffects(path string, o chart.Options) ([]byte, error) {
	m, err := runfile.Load(path)
	if err != nil {
		return nil, err
	}
	effects, err := m.Effects()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return chart.Effects(new(m.Problem()), effects, o)
}

// logVariables says which variables of a run are log ones, if it has these.
func logVariables(run string, variables []string) ([]bool, error) {
	m, err := runfile.Load(run)
	if err != nil {
		return nil, err
	}
	p := m.Problem()
	if !slices.Equal(labels.Of(p.Names, len(p.X0)), variables) {
		return nil, fmt.Errorf("its variables are not those of %s", run)
	}
	log := make([]bool, len(variables))
	copy(log, p.Log)
	return log, nil
}

// logVariablesIn returns what the runs in a folder say of these variables, if they agree.
func logVariablesIn(folder string, variables []string) (agreed []bool) {
	for _, run := range runsIn(folder) {
		log, err := logVariables(run, variables)
		if err != nil {
			continue
		}
		if agreed != nil && !slices.Equal(agreed, log) {
			return nil
		}
		agreed = log
	}
	return agreed
}

// runsIn returns the files of a folder that may be runs, and are quick to read.
func runsIn(folder string) (runs []string) {
	const largest = 16 << 20
	entries, _ := os.ReadDir(folder) // without a run, the history must do
	for _, e := range entries {
		if info, err := e.Info(); err == nil && info.Mode().IsRegular() && info.Size() <= largest && filepath.Ext(e.Name()) == ".json" {
			runs = append(runs, filepath.Join(folder, e.Name()))
		}
	}
	return runs
}

// traded returns the run with several objectives that path is, or is the history of, or else nil.
// A history does not say in which direction an objective is better.
func traded(path, run string) *asktell.Machine {
	candidates := []string{path, run, strings.TrimSuffix(path, runfile.KeptPath(""))}
	for k, candidate := range append(candidates, runsIn(filepath.Dir(path))...) {
		if m, err := runfile.Load(candidate); err == nil && len(m.Problem().Objectives) > 0 && (k < len(candidates) || history.Of(path, m)) {
			return m
		}
	}
	return nil
}
