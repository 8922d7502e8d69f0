package quasinewton

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/noise"
)

// A replication makes each value the mean of several evaluations of one point, once
// random noise has stalled the run.
type replication struct {
	// Level counts the times that the number of evaluations has been multiplied.
	Level int `json:"level,omitempty" check:"count"`

	// Repeats counts the times that the iterate has been evaluated again, and Random says
	// that it gave another value. Fresh says that it has not moved since.
	Repeats int  `json:"repeats,omitempty" check:"count"`
	Random  bool `json:"random,omitempty"`
	Fresh   bool `json:"fresh,omitempty"`

	means []float64 `json:"-"`
}

const (
	// Each level takes 4 times the evaluations to halve the noise. After maxLevel, or once the
	// noise is below worthAveraging of the fall in F, that is too dear for what it brings.
	maxLevel, worthAveraging = 3, 1e-4

	maxReplicated = 1 << 20 // variables times evaluations, which bounds a batch

	// A repeated value that differs by wildValue times the noise shows that the first was an
	// outlier. The run goes on from it only in the first few repeats.
	wildValue, wildRepeats = 20, 8
)

func (r *replication) count() int { return 1 << (2 * r.Level) }

func (r *replication) check() error {
	if r.Level > maxLevel {
		return fmt.Errorf("level: %d is above %d", r.Level, maxLevel)
	}
	return nil
}

// averages returns a value for each point of the batch. Those near the iterate measure
// its noise far better than a table.
func (s *State) averages(values []float64) []float64 {
	if s.Replication.Level == 0 {
		return values
	}
	var pool noise.Pool
	r := &s.Replication
	r.means = r.means[:0]
	for row := range slices.Chunk(values, r.count()) {
		mean, _ := pool.Add(row...)
		r.means = append(r.means, mean)
	}
	if err := pool.Error(r.count()); s.Stage.differences() && s.Differences.Round == 0 && pool.Freedom > 0 && vec.Finite(err) {
		s.Noise.Observe(err)
	}
	return r.means
}

// due reports whether the iterate's value is in doubt: f is random, or has not been checked.
func (r *replication) due() bool { return r.Repeats == 0 || r.Random && !r.Fresh }

// possible reports whether f is random, or has not been shown not to be.
func (r *replication) possible() bool { return r.Random || r.Repeats == 0 }

// ruleOut stands for a repeat that gave the same value.
func (r *replication) ruleOut() { r.Repeats++ }

func (r *replication) moved() { r.Fresh = false }

// read takes a second value at the iterate, and reports whether the first was an outlier.
func (r *replication) read(at *iterate, f float64) (wild bool) {
	change := math.Abs(f - at.Value)
	r.Repeats++
	r.Random, r.Fresh = r.Random || change > negligibleNoise*math.Abs(f), true
	return r.Random && change > wildValue*at.noise()*math.Sqrt(float64(r.count())) && r.Repeats <= wildRepeats
}

// raise moves to the next level if that will help, and reports whether it did.
func (r *replication) raise(at *iterate) bool {
	if !r.Random || r.Level == maxLevel || at.noise() < worthAveraging*at.Fall || 4*r.count()*len(at.X) > maxReplicated {
		return false
	}
	r.Level++
	return true
}
