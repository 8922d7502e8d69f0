package sampling

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/noise"
)

// An Order deals the terms of a sum, or the seeds of a stream, at random and without replacement.
type Order struct {
	supply int         `json:"-"`
	stream bool        `json:"-"`
	random draw.Stream `json:"-"`
}

// NewOrder returns one for a problem's samples. A stream has as many as its seeds can tell apart.
func NewOrder(samples int, random draw.Stream) Order {
	if samples == asktell.Stream {
		return Order{supply: math.MaxInt32, stream: true, random: random}
	}
	return Order{supply: max(samples, 1), random: random}
}

// Stream reports whether f is an expectation.
func (o *Order) Stream() bool { return o.stream }

// At returns the k-th sample, from 0. Past the last it begins again.
func (o *Order) At(k int) int { return o.random.Shuffled(k%o.supply, o.supply) }

// A Plan says how often a model's points are evaluated, and with which samples.
//
// Points come in groups that share their samples. A model gives each group terms of its own,
// so whatever the samples fix cancels. Once averaging has filled the model's view, each point
// is evaluated twice as often, so that the view goes on gaining in weight.
type Plan struct {
	Order
	// Whole says that an evaluation is all of f.
	Whole      bool `json:"whole"`
	Replicates int  `json:"replicates" check:"count,positive"`
	// Group numbers the present group, which has Members points so far. Its samples are
	// those of the order from First on.
	Group   int `json:"group" check:"count"`
	Members int `json:"members" check:"count"`
	First   int `json:"first" check:"count"`
	// Averaged counts the points that were spent on averaging since Replicates last rose.
	Averaged int `json:"averaged" check:"count"`

	// Most limits the replicates, and a Spell of so many points comes before they rise.
	Most, Spell int `json:"-"`
	// Taken has the keys and outputs of the batch's values, as far as they have any.
	Taken []books.Observation `json:"-"`

	outputs, replicates []float64 `json:"-"`
}

// Exact reports whether a point's value is all of f there, as it was told.
func (p *Plan) Exact() bool { return p.Whole && p.Replicates == 1 }

// Sample returns that of a point's replicate.
func (p *Plan) Sample(replicate int) int {
	if p.Whole {
		return 0
	}
	return p.At(p.First + replicate)
}

// Average returns what so many of the batch's values, from the first on, say of their point x,
// with so many outputs. It has failed if most have, or if any sample has, as it then differs
// from its group.
func (p *Plan) Average(x, values []float64, first, count, outputs int) books.Observation {
	var pool noise.Pool
	mean, good := pool.Add(values[first : first+count]...)
	switch {
	case count == 1 && len(p.Taken) > 0 && p.Taken[first].Key != 0:
		return books.Observation{Key: p.Taken[first].Key}
	case 2*good <= count || !p.Whole && good < count || len(p.Taken) == 0 && outputs > 0:
		return books.Observation{X: x, Value: math.NaN()}
	}
	p.outputs = vec.Resize(p.outputs, outputs)
	for k := range p.outputs {
		p.replicates = p.replicates[:0]
		for i := first; i < first+count; i++ {
			if told := p.Taken[i].Outputs; !math.IsNaN(values[i]) {
				p.replicates = append(p.replicates, told[len(told)-outputs+k])
			}
		}
		p.outputs[k], _ = pool.Add(p.replicates...)
	}
	censored := len(p.Taken) > 0 && slices.ContainsFunc(p.Taken[first:first+count], func(o books.Observation) bool { return o.Censored })
	return books.Observation{X: x, Value: mean, Outputs: p.outputs, Censored: censored}
}

// Regroup begins a group of new samples.
func (p *Plan) Regroup() {
	p.Group, p.Members, p.First = p.Group+1, 0, (p.First+p.Replicates)%p.supply
}

// Deepen doubles the replicates if a spell has been spent. It reports whether that has come to
// half of a sum's terms, which is then taken whole.
func (p *Plan) Deepen() (becameWhole bool) {
	if p.Averaged < p.Spell || p.Replicates >= p.Most {
		return false
	}
	p.Replicates, p.Averaged = 2*p.Replicates, 0
	if p.Whole || 2*p.Replicates <= p.supply {
		return false
	}
	p.Whole, p.Replicates = true, 1
	return true
}

// Exhausted reports whether averaging has gone as far as it may.
func (p *Plan) Exhausted() bool { return p.Replicates >= p.Most && p.Averaged >= p.Spell }

// Check reports whether loaded fields fit together.
func (p *Plan) Check() error {
	switch {
	case p.Replicates > 2*p.Most:
		return fmt.Errorf("replicates: %d is above the limit of %d", p.Replicates, p.Most)
	case p.Whole && p.stream:
		return errors.New("whole: a stream has no whole")
	}
	return nil
}
