package serialize_test

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/checkpoint"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

func TestAutoLoadsInTheMemoryOfItsStrategy(t *testing.T) {
	allocated := func(method asktell.Method) uint64 {
		m, err := asktell.New(asktell.Problem{X0: make([]float64, 20_000)}, method, asktell.Options{})
		rig.Must(t, err)
		data, err := serialize.Marshal(m)
		rig.Must(t, err)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err = serialize.Unmarshal(data)
		runtime.ReadMemStats(&after)
		rig.Must(t, err)
		return after.TotalAlloc - before.TotalAlloc
	}
	if auto, own := allocated(methods.Auto{}), allocated(methods.QuasiNewton{}); auto > own+own/10 {
		t.Errorf("it takes %d bytes, and QuasiNewton %d", auto, own)
	}
}

func TestWriteStreamsWhatMarshalReturns(t *testing.T) {
	m, err := asktell.New(asktell.Problem{X0: make([]float64, 200_000)}, methods.Auto{}, asktell.Options{})
	rig.Must(t, err)
	want, err := serialize.Marshal(m)
	rig.Must(t, err)

	got := bytes.NewBuffer(make([]byte, 0, len(want)))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	rig.Must(t, checkpoint.Write(got, m))
	runtime.ReadMemStats(&after)
	if !bytes.Equal(got.Bytes(), want) {
		t.Error("the texts differ")
	}
	if taken := after.TotalAlloc - before.TotalAlloc; taken > uint64(len(want)/2) {
		t.Errorf("writing %d bytes took %d", len(want), taken)
	}

	_, closed := io.Pipe()
	rig.Must(t, closed.Close())
	if err := checkpoint.Write(closed, m); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a writer's error came back as %v", err)
	}
}
