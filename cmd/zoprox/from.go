package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cmd/zoprox/internal/answers"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/text"
)

// A source is the file of earlier evaluations that --from names.
type source struct {
	path    string
	columns []string
}

func (s *source) addFlags(cmd *cobra.Command, usage string) {
	cmd.Flags().StringVar(&s.path, "from", "", usage)
	columnFlag(cmd, &s.columns)
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if s.path == "" && len(s.columns) > 0 {
			return exit.Usagef("--column describes the table of --from, which is not given")
		}
		return nil
	}
}

func columnFlag(cmd *cobra.Command, columns *[]string) {
	cmd.Flags().StringArrayVar(columns, "column", nil, "say which column of a table holds a variable, an output or the state, as `NAME=COLUMN`; repeatable")
}

// readEarlier reads the file of --from.
func (c console) readEarlier(from source, p asktell.Problem) ([]asktell.Evaluation, error) {
	in, name, err := c.open(from.path)
	if err != nil {
		return nil, err
	}
	data, err := text.Read(in, answers.MaxBytes)
	if err = errors.Join(err, in.Close()); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	evaluations, report, err := answers.Evaluations(data, p, from.columns)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	for _, note := range report.Notes() {
		c.note(note)
	}
	if report.Empty > 0 {
		c.notef("rows left out, with no value: %d", report.Empty)
	}
	return evaluations, nil
}
