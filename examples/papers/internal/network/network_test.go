package network

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"
)

func idx(data string, header ...uint32) []byte {
	b, _ := binary.Append(nil, binary.BigEndian, header)
	return append(b, data...)
}

func TestLoad(t *testing.T) {
	dir := t.TempDir()
	write := func(name string, data []byte) {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(idx("\x00\x00\x33\xff", 0x803, 2, 1, 2))
	_ = w.Close()
	write("train-images-idx3-ubyte.gz", packed.Bytes())
	if _, err := Load(dir, "train"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("without labels: %v", err)
	}
	write("train-labels-idx1-ubyte", idx("\x07", 0x801, 1))
	if _, err := Load(dir, "train"); err == nil || !strings.Contains(err.Error(), "2 images and 1 labels") {
		t.Errorf("with too few labels: %v", err)
	}
	write("train-labels-idx1-ubyte", idx("\x07\x03", 0x801, 2))
	s, err := Load(dir, "train")
	if err != nil || !cmp.Equal(s.Labels, []byte{7, 3}) || !cmp.Equal(s.Image(1), []float64{0.2, 1}) {
		t.Errorf("got %v, %v", s, err)
	}
	write("train-images-idx3-ubyte.gz", packed.Bytes()[:packed.Len()-3])
	if _, err := Load(dir, "train"); err == nil || !strings.Contains(err.Error(), "unexpected EOF") {
		t.Errorf("cut short: %v", err)
	}
}

func TestFaults(t *testing.T) {
	const most = 1<<32 - 1
	for _, c := range []struct {
		file    []byte
		message string
	}{
		{nil, "header"},
		{idx("", 0x801, 1, 1, 1), "begins 0x00000801"},
		{idx("", 0x803, most, most, most), "sizes"},
		{idx("", 0x803, most, 28, 28), "sizes"},
		{idx("", 0x803, 0, 28, 28), "sizes"},
		{idx("", 0x803, 1, 0, 28), "sizes"},
		{idx("abc", 0x803, 1_000_000, 28, 28), "ends after 3 of 784000000"},
		{idx("abc", 0x803, 1, 1, 2), "more than its header"},
	} {
		if _, err := readIDX(bytes.NewReader(c.file), 3); err == nil || !strings.Contains(err.Error(), c.message) {
			t.Errorf("%q: got %v, want %q", c.file, err, c.message)
		}
	}
}

// No linear classifier can learn exclusive or.
func TestTrain(t *testing.T) {
	s := Images{2, []byte{0, 1, 1, 0}, []byte{0, 0, 0, 255, 255, 0, 255, 255}}
	n := Train(s, 16, 10_000, rand.New(rand.NewPCG(1, 2)))
	for i, label := range s.Labels {
		if got := n.Classify(s.Image(i)); got != int(label) {
			t.Errorf("image %d has class %d, want %d", i, got, label)
		}
	}
	got := n.Weights().Apply(make([]float64, 16), s.Image(2))
	floats.Add(got, n.Hidden(s.Image(1)))
	if diff := cmp.Diff(n.Hidden(s.Image(3)), got, cmpopts.EquateApprox(0, 1e-12)); diff != "" {
		t.Error(diff)
	}
}
