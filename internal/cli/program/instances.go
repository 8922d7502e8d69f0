package program

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// instanceName is the placeholder for the file of a query's sample.
const instanceName = "instance"

// listInstances returns the files of a folder that are not hidden, or those that match a
// pattern, in the order of their names. The paths hold in any folder.
func listInstances(where string) (files []string, err error) {
	if where == "" {
		return nil, nil
	}
	path, err := filepath.Abs(where)
	if err != nil {
		return nil, err
	}
	if entries, unlisted := os.ReadDir(path); unlisted == nil {
		for _, e := range entries {
			files = append(files, filepath.Join(path, e.Name()))
		}
	} else if files, err = filepath.Glob(path); err != nil {
		return nil, err
	}
	files = slices.DeleteFunc(files, func(file string) bool {
		info, err := os.Stat(file)
		return err != nil || !info.Mode().IsRegular() || strings.HasPrefix(filepath.Base(file), ".")
	})
	if len(files) == 0 {
		return nil, fmt.Errorf("%s is no folder with files, and no pattern that matches any", where)
	}
	slices.Sort(files)
	return files, nil
}

func (c *Config) checkInstances() error {
	switch n := len(c.instances); {
	case n == 0:
	case n != c.Terms:
		return fmt.Errorf(`--instances has %d files, so the spec needs "samples": %[1]d`, n)
	case slices.Contains(c.Names, instanceName):
		return errors.New("{instance} could be the file or the variable; rename the variable, or drop --instances")
	}
	return nil
}
