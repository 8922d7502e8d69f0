package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cmd/zoprox/internal/answers"
	"github.com/zoprox/zoprox/internal/cli/text"
)

// A source is the file of earlier evaluations that --from names.
type source struct{ path string }

func (s *source) addFlags(cmd *cobra.Command, usage string) {
	cmd.Flags().StringVar(&s.path, "from", "", usage)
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
	evaluations, empty, err := answers.Evaluations(data, p)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if empty > 0 {
		c.notef("rows left out, with no value: %d", empty)
	}
	return evaluations, nil
}
