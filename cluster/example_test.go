package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"

	"github.com/nats-io/nats.go"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cluster"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

// This coordinator starts a run or resumes it. The program in examples/padmm is a worker.
func ExampleCoordinate() {
	const path = "run.json"
	save := func(m *asktell.Machine) error { return serialize.Save(path, m) }
	m, err := serialize.Load(path)
	if errors.Is(err, fs.ErrNotExist) {
		if m, err = asktell.New(asktell.Problem{X0: make([]float64, 40)}, methods.Auto{Width: 40}, asktell.Options{}); err == nil {
			err = save(m)
		}
	}
	if err != nil {
		log.Fatal(err)
	}
	id, err := cluster.RunID(path, m)
	if err != nil {
		log.Fatal(err)
	}
	nc, err := nats.Connect(nats.DefaultURL, nats.MaxReconnects(-1))
	if err != nil {
		log.Fatal(err)
	}
	defer nc.Close()
	r, err := cluster.Coordinate(context.Background(), nc, m, cluster.CoordinatorOptions{RunID: id, Checkpoint: save})
	fmt.Println(r.X, err)
}
