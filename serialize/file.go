package serialize

import (
	"fmt"
	"io"
	"os"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/checkpoint"
	"github.com/zoprox/zoprox/internal/safefile"
)

// Save writes the machine's checkpoint to path, and returns once it is on disk.
// After a kill or a full disk, path holds the whole old state or the whole new one.
func Save(path string, m *asktell.Machine) error {
	if err := safefile.Fill(path, func(w io.Writer) error { return checkpoint.Write(w, m) }); err != nil {
		return fmt.Errorf("save %s: %w", path, err)
	}
	return nil
}

// Load returns the machine whose checkpoint is at path. If there is no such
// file, the error matches fs.ErrNotExist.
func Load(path string) (*asktell.Machine, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	m, err := Unmarshal(data)
	if err != nil {
		return nil, fmt.Errorf("load %s: %w", path, err)
	}
	return m, nil
}
