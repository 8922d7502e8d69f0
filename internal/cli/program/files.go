package program

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/zoprox/zoprox/asktell"
)

// Options say what a program reads besides its arguments, and where its answer is.
type Options struct {
	// Inputs are copied to a fresh folder for each evaluation, with their placeholders filled.
	Inputs []string

	// Output is a file in that folder, to be read in place of standard output.
	Output string

	// These are regular expressions that find the answer. Without any it is the last line.
	Value                  string
	Residuals, Constraints []string
	Objectives             []string
	// Instances is a folder or a pattern, with a file for each sample.
	Instances string
	// Runtime, unless empty, is the clock by which the running time is the value.
	Runtime string
	// TimeoutValue, if set, is the censored value of an evaluation that times out.
	TimeoutValue *float64
}

// A Setup is [Options] with the files read and the patterns compiled, so that an edit
// during a run does not change f. The zero Setup is that of no options.
type Setup struct {
	inputs                                    []input
	output                                    string
	value, residuals, constraints, objectives patterns
	instances                                 []string
	runtime                                   string
	timeoutValue                              *float64
}

type input struct {
	path string // as it was given
	name string // of the copy
	info fs.FileInfo
	data []byte
}

// binary files are copied as they are.
func (in input) binary() bool { return bytes.IndexByte(in.data, 0) >= 0 }

// Load reads and checks all that does not depend on the problem.
func (o Options) Load() (s Setup, err error) {
	if o.Output != "" && !filepath.IsLocal(o.Output) {
		return s, fmt.Errorf("--output is %s, which evaluations would share; name a file within the folder in which the program runs", o.Output)
	}
	s.output, s.runtime, s.timeoutValue = o.Output, o.Runtime, o.TimeoutValue
	if s.instances, err = listInstances(o.Instances); err != nil {
		return s, fmt.Errorf("--instances: %w", err)
	}
	for _, path := range o.Inputs {
		in, err := readInput(path)
		if err != nil {
			return s, fmt.Errorf("--input: %w", err)
		}
		if slices.ContainsFunc(s.inputs, func(other input) bool { return other.name == in.name }) {
			return s, fmt.Errorf("--input: two files would be copied to %s", in.name)
		}
		s.inputs = append(s.inputs, in)
	}
	var value []string
	if o.Value != "" {
		value = []string{o.Value}
	}
	return s, errors.Join(s.value.compile("--value", value), s.residuals.compile("--residual", o.Residuals),
		s.constraints.compile("--constraint", o.Constraints), s.objectives.compile("--objective", o.Objectives), o.checkTiming())
}

func readInput(path string) (in input, err error) {
	in = input{path: path, name: filepath.Clean(path)}
	if !filepath.IsLocal(path) {
		in.name = filepath.Base(path)
	}
	if in.info, err = os.Stat(path); err != nil {
		return in, err
	}
	if !in.info.Mode().IsRegular() {
		return in, fmt.Errorf("%s is not a plain file; name each file that the program needs", path)
	}
	in.data, err = os.ReadFile(path)
	return in, err
}

// hasFolder reports whether each evaluation runs in a folder of its own. An output
// needs one too, or it might be another evaluation's.
func (s *Setup) hasFolder() bool { return len(s.inputs) > 0 || s.output != "" }

// relocate returns the command line as it must read in an evaluation's folder. An input
// is its copy there. The program, and a script that directly follows it, stay here.
func (s *Setup) relocate(args []string) ([]string, error) {
	here, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	args = slices.Clone(args)
	for i, arg := range args {
		if i == 0 && filepath.Base(arg) == arg { // it is looked up in PATH
			continue
		}
		info, err := os.Stat(arg)
		isFile := err == nil && info.Mode().IsRegular()
		copied := slices.IndexFunc(s.inputs, func(in input) bool {
			return in.name == filepath.Clean(arg) || isFile && os.SameFile(in.info, info)
		})
		switch {
		case copied >= 0 && i == 0:
			args[i] = "." + string(filepath.Separator) + s.inputs[copied].name
		case copied >= 0:
			args[i] = s.inputs[copied].name
		case filepath.IsAbs(arg):
		case i == 0, i == 1 && isFile && filepath.Clean(arg) != filepath.Clean(s.output):
			args[i] = here + string(filepath.Separator) + arg // Join would misread .. after a link
		}
	}
	return args, nil
}

// fill writes the inputs for a query into its folder.
func (p *Program) fill(folder string, q asktell.Query) error {
	for i, in := range p.config.inputs {
		data, path := in.data, filepath.Join(folder, in.name)
		if !in.binary() {
			filled, err := p.config.expand(p.inputs[i], q, inInput)
			if err != nil {
				return fmt.Errorf("%s: %w", in.path, err)
			}
			data = []byte(filled)
		}
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := writeBetweenForks(path, data, in.info.Mode().Perm()|0o600); err != nil {
			return err
		}
	}
	return nil
}

// writeBetweenForks keeps other workers from forking while the file is open. Their child would
// have it open for writing until its exec, and meanwhile it could not be run: "text file busy".
func writeBetweenForks(path string, data []byte, mode fs.FileMode) error {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	return os.WriteFile(path, data, mode)
}

// leftBehind explains a failure if an argument names a file that is here, but not in the folder.
func leftBehind(args []string, folder string) string {
	for _, arg := range args[1:] {
		_, here := os.Stat(arg)
		_, there := os.Stat(filepath.Join(folder, arg))
		if here == nil && there != nil && !filepath.IsAbs(arg) && strings.Trim(arg, "./") != "" {
			return fmt.Sprintf("; %s is not in its folder, so if it reads that, give the absolute path or --input", arg)
		}
	}
	return ""
}
