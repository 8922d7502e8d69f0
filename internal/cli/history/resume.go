package history

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/zoprox/zoprox/asktell"
)

// ErrForeign says that a file cannot be the history of the run.
var ErrForeign = errors.New("it belongs to another run")

// Offered returns the highest ID that a run has used.
func Offered(m *asktell.Machine) int {
	s, _ := m.Snapshot()
	if !s.Books.Begun {
		return s.Books.Closed
	}
	return s.Books.Closed + len(s.Books.IDs) + m.Result().Open
}

// readMarker returns the number that a killed writer left, or -1 if there was none.
func readMarker(path string) int {
	data, _ := os.ReadFile(markerPath(path))
	n, err := strconv.Atoi(strings.TrimSpace(string(data)))
	if err != nil {
		return -1
	}
	return n
}

// resume leaves the file ready for the machine's next evaluation, and returns the
// number of the last one that it holds. It reads only the file's ends.
func resume(file *os.File, head []byte, m *asktell.Machine, marker int) (last int, err error) {
	start, err := skipHeader(file, head)
	if err != nil {
		return 0, err
	}
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return 0, err
	}
	r := m.Result()
	killed := marker >= 0 && marker <= r.Evaluations
	end, ended, offered := size, true, Offered(m)
	for end > start {
		line, err := lineBefore(file, start, end)
		if err != nil {
			return 0, err
		}
		number, id, ok := parseRow(line)
		whole := bytes.HasSuffix(line, []byte("\n"))
		if ok && (whole || !killed) && number <= r.Evaluations && id <= offered && !m.IsOpen(id) {
			last, ended = number, whole
			break
		}
		switch {
		case killed, len(bytes.TrimSpace(line)) == 0:
			end -= int64(len(line))
		case ok:
			return 0, fmt.Errorf("it ends with evaluation %d (id %d), which this run of %d evaluations has not made; %w, so move it or name another file",
				number, id, r.Evaluations, ErrForeign)
		default:
			return 0, fmt.Errorf("its last line, %.40q, is not an evaluation; remove that or name another file", line)
		}
	}
	if end < size {
		if err := errors.Join(file.Truncate(end), file.Sync()); err != nil {
			return 0, err
		}
	}
	if _, err = file.Seek(end, io.SeekStart); err == nil && !ended {
		_, err = file.WriteString("\n")
	}
	return last, err
}

// skipHeader returns where the rows begin. An editor may have added a byte-order
// mark, or changed the line ends.
func skipHeader(file *os.File, head []byte) (int64, error) {
	data := make([]byte, len(head)+len("\ufeff\r"))
	n, err := file.ReadAt(data, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	head = bytes.TrimSuffix(head, []byte("\n"))
	rest, same := bytes.CutPrefix(bytes.TrimPrefix(data[:n], []byte("\ufeff")), head)
	rest, ended := bytes.CutPrefix(bytes.TrimPrefix(rest, []byte("\r")), []byte("\n"))
	if !same || !ended {
		return 0, fmt.Errorf("its first line is not %.80q, so it is not this run's history; %w, so name another file", head, ErrForeign)
	}
	return int64(n - len(rest)), nil
}

// lineBefore returns the line that ends at end, and begins at start or later.
func lineBefore(file *os.File, start, end int64) ([]byte, error) {
	for size := int64(1024); ; size *= 4 {
		from := max(start, end-size)
		data := make([]byte, end-from)
		if _, err := file.ReadAt(data, from); err != nil {
			return nil, err
		}
		if i := bytes.LastIndexByte(data[:len(data)-1], '\n'); i >= 0 || from == start {
			return data[i+1:], nil
		}
	}
}

func parseRow(line []byte) (evaluation, id int, ok bool) {
	cells := strings.SplitN(string(line), ",", 3)
	if len(cells) < 3 {
		return 0, 0, false
	}
	evaluation, errEvaluation := strconv.Atoi(cells[0])
	id, errID := strconv.Atoi(cmp.Or(cells[1], "0"))
	return evaluation, id, errEvaluation == nil && errID == nil
}
