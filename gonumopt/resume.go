package gonumopt

import (
	"errors"
	"fmt"
	"io/fs"
	"reflect"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/serialize"
)

// resume returns the run saved at path under the limits of fresh, or fresh itself
// if there is no such file. It refuses a run that did not begin as fresh does.
func resume(path string, fresh *asktell.Machine) (*asktell.Machine, error) {
	saved, err := serialize.Load(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fresh, nil
	} else if err != nil {
		return nil, err
	}
	// Storing erases differences that mean nothing, such as an empty slice for a
	// nil one, so both sides are compared as stored.
	data, err := serialize.Marshal(fresh)
	if err == nil {
		fresh, err = serialize.Unmarshal(data)
	}
	if err != nil {
		return nil, fmt.Errorf("resume %s: %w", path, err)
	}
	if field := difference(saved, fresh); field != "" {
		return nil, fmt.Errorf("resume %s: it holds a run with another %s; repeat the call that made it, or choose another path", path, field)
	}
	if err := saved.SetOptions(fresh.Options()); err != nil {
		return nil, fmt.Errorf("resume %s: Settings.FuncEvaluations is too low: %w", path, err)
	}
	return saved, nil
}

// difference names the first part of their set-up in which two runs differ, if any.
func difference(a, b *asktell.Machine) string {
	p, q := reflect.ValueOf(a.Problem()), reflect.ValueOf(b.Problem())
	for i := range p.NumField() {
		if !reflect.DeepEqual(p.Field(i).Interface(), q.Field(i).Interface()) {
			return p.Type().Field(i).Name
		}
	}
	switch {
	case !reflect.DeepEqual(a.Method(), b.Method()):
		return "Method"
	case a.Options().Seed != b.Options().Seed:
		return "Seed"
	}
	return ""
}
