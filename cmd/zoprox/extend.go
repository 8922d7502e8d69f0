package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/spec"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/vec"
)

func extendCommand(c console) *cobra.Command {
	var evaluations, iterations, workers, keep, record int
	var target string
	var tolerance float64
	cmd := &cobra.Command{
		Use:   "extend RUN --max-evaluations N",
		Short: "Change the budget or the other limits of a run",
		Long: `Change the limits of a run. One that a limit had stopped goes on exactly as if it
had been started with the new ones.`,
		Args: files(runArg, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			given := cmd.Flags().Changed
			if cmd.Flags().NFlag() == 0 {
				return exit.Usagef("extend needs --max-evaluations, --max-iterations, --target, --tolerance, --workers, --record or --keep")
			}
			if keep < 0 {
				return errNegativeKeep
			}
			var goal *float64
			if v, ok := text.Value(target); ok && vec.Finite(v) {
				goal = &v
			} else if given("target") && target != "none" {
				return exit.Usagef("--target is %.40q; give a number, or none", target)
			}
			return withRun(args[0], runfile.Options{Note: c.note}, func(f *runfile.File) error {
				o := f.Machine.Options()
				if given("max-evaluations") {
					o.MaxEvaluations = evaluations
				}
				if given("max-iterations") {
					o.MaxIterations = iterations
				}
				if given("target") {
					o.Target = goal
				}
				if given("tolerance") {
					o.Tolerance = tolerance
				}
				if err := f.Machine.SetOptions(o); err != nil {
					return spec.Reword(err)
				}
				if given("workers") {
					if err := f.Machine.SetWorkers(workers); err != nil {
						return fmt.Errorf("--%w", err)
					}
				}
				if given("record") {
					if err := f.Machine.SetRecordSize(record); err != nil {
						return fmt.Errorf("--record: %w", err)
					}
				}
				if given("keep") {
					if err := f.SetKeep(keep); err != nil {
						return err
					}
				}
				if r := f.Machine.Result(); f.Machine.Done() {
					c.notef("warning: the run is still done (%s). %s", r.Status, r.Message)
				}
				return f.Save()
			})
		},
	}
	cmd.Flags().IntVar(&evaluations, "max-evaluations", 0, "allow `N` evaluations in all, those made included; 0 is no limit")
	cmd.Flags().IntVar(&iterations, "max-iterations", 0, "allow `N` iterations in all; 0 is no limit")
	cmd.Flags().StringVar(&target, "target", "", "stop at this `value`, or none")
	cmd.Flags().Float64Var(&tolerance, "tolerance", 0, "stop once less than this `gap` in f is expected to remain; 0 is never")
	cmd.Flags().IntVar(&workers, "workers", 0, "keep `N` queries open; 0 asks in batches")
	keepFlags(cmd, &keep, &record)
	return cmd
}
