package serialize_test

import (
	"bufio"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

const victimVariable = "ZOPROX_TEST_VICTIM"

func TestMain(m *testing.M) {
	if path := os.Getenv(victimVariable); path != "" {
		check(victim(path, os.Args[1] == "true"))
		return
	}
	m.Run()
}

// victim goes on with a run until it is killed, and prints how many answers each
// good save held. An eager one saves after every answer, and so dies in mid-save.
func victim(path string, eager bool) error {
	m, err := serialize.Load(path)
	if err != nil {
		return err
	}
	o := asktell.RunOptions{Workers: 3, Checkpoint: func(m *asktell.Machine) error {
		err := serialize.Save(path, m)
		if err == nil {
			fmt.Println(m.Result().Evaluations)
		}
		return err
	}}
	if eager {
		o.Progress = func(asktell.Query, float64) { check(o.Checkpoint(m)) }
	}
	_, err = asktell.Run(context.Background(), m, func(_ context.Context, q asktell.Query) (float64, error) {
		time.Sleep(rand.N(100 * time.Microsecond))
		return rig.Hostile(q), nil
	}, o)
	return err
}

// killVictim starts a victim, kills it at a random moment after its second save,
// and returns the last count that it printed.
func killVictim(t *testing.T, path string, eager bool) (acknowledged int) {
	self, err := os.Executable()
	rig.Must(t, err)
	child := exec.CommandContext(t.Context(), self, strconv.FormatBool(eager))
	child.Env, child.Stderr = append(os.Environ(), victimVariable+"="+path), os.Stderr
	out, err := child.StdoutPipe()
	rig.Must(t, err)
	rig.Must(t, child.Start())
	lines := bufio.NewScanner(out)
	var took time.Duration
	for range 2 { // the second save holds a new answer
		began := time.Now()
		if !lines.Scan() {
			t.Fatalf("the child ended by itself: %v", child.Wait())
		}
		took = time.Since(began)
	}
	time.Sleep(rand.N(min(2*took, 20*time.Millisecond) + 1))
	rig.Must(t, child.Process.Kill())
	for more := true; more; more = lines.Scan() {
		acknowledged, err = strconv.Atoi(lines.Text())
		rig.Must(t, err)
	}
	if child.Wait() == nil {
		t.Fatal("the run ended before the kill")
	}
	return acknowledged
}

func TestKillingAProcessLosesNoSavedAnswer(t *testing.T) {
	kills := rig.Effort(20, 200)
	folder := t.TempDir()
	path := filepath.Join(folder, "run.json")
	problem := asktell.Problem{X0: make([]float64, 4), Samples: asktell.Stream}
	unbroken, err := asktell.New(problem, methods.ZProxSG{Batch: 4}, asktell.Options{Seed: 1})
	rig.Must(t, err)
	rig.Must(t, serialize.Save(path, unbroken))

	var m *asktell.Machine
	midSave := 0
	for i := range kills {
		acknowledged := killVictim(t, path, i%10 != 0)
		m, err = serialize.Load(path)
		rig.Must(t, err)
		files, err := os.ReadDir(folder)
		rig.Must(t, err)
		if held := m.Result().Evaluations; held < acknowledged || len(files) > 2 {
			t.Fatalf("kill %d: %d answers were saved, and %d are left, in %v", i, acknowledged, held, files)
		}
		midSave += len(files) - 1
	}

	rig.Drive(t, m, rig.Hostile, m.Result().Open)
	rig.Drive(t, unbroken, rig.Hostile, m.Result().Evaluations)
	if got, want := rig.Save(t, m), rig.Save(t, unbroken); string(got) != string(want) || m.Result().Evaluations < kills {
		t.Errorf("the run that was killed is\n%s\nand the unbroken one is\n%s", got, want)
	}
	t.Logf("%d kills, %d of them in mid-save, over %d evaluations", kills, midSave, m.Result().Evaluations)
}
