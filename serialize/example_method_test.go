package serialize_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/serialize"
)

// Climber is a method of one's own, the (1+1) evolution strategy: it tries a random
// neighbour, keeps it if it is better, and adapts its radius to its success.
type Climber struct {
	Radius float64 `json:"radius"`
}

func (Climber) Name() string { return "climber" }

func (c Climber) Start(space *asktell.Space) (asktell.State, error) {
	state := &climb{
		X: space.Start(), Trial: space.Start(), F: math.Inf(1), Radius: c.Radius,
		Random: *rand.NewPCG(space.Seed(), 0), space: space,
	}
	return state, state.Check()
}

// climb is its state. A checkpoint holds the exported fields, generator included.
type climb struct {
	X      []float64 `json:"x"`
	Trial  []float64 `json:"trial"`
	F      float64   `json:"f"` // f + r at X
	Radius float64   `json:"radius"`
	Random rand.PCG  `json:"random"`

	space *asktell.Space `json:"-"`
}

func (c *climb) Phase() string        { return "try" }
func (c *climb) Batch() asktell.Batch { return asktell.Batch{Size: 1, Whole: true} }
func (c *climb) Recommend() []float64 { return c.X }

func (c *climb) Point(dst []float64, _ int) (sample int) {
	copy(dst, c.Trial)
	return 0
}

func (c *climb) Advance(values []float64) asktell.Outcome {
	out := asktell.Outcome{Stepped: true}
	if f := values[0] + c.space.Penalty(c.Trial); f < c.F { // false after a failure, which is NaN
		copy(c.X, c.Trial)
		c.F, c.Radius = f, 2*c.Radius
		out.X, out.Value = c.X, values[0]
	} else if c.Radius *= 0.84; c.Radius < 1e-8 {
		out.Stop = asktell.Stalled
	}
	random := rand.New(&c.Random)
	for i, x := range c.X {
		c.Trial[i] = x + c.Radius*(2*random.Float64()-1)
	}
	c.space.Prox(c.Trial, c.Trial, c.Radius*c.Radius) // which keeps it feasible
	return out
}

func (c *climb) Check() error {
	if n := c.space.Dim(); len(c.X) != n || len(c.Trial) != n {
		return errors.New("x and trial need an entry for each variable")
	}
	if !(c.Radius > 0) {
		return errors.New("radius must be positive")
	}
	return nil
}

// The machine gives a method of one's own its bounds, budget and checkpoints. This
// run is loaded afresh after every answer.
func ExampleRegisterMethod() {
	check(serialize.RegisterMethod(Climber{}))

	problem := asktell.Problem{X0: []float64{0, 0}, Upper: []float64{1, 5}}
	m, err := asktell.New(problem, Climber{Radius: 1}, asktell.Options{MaxEvaluations: 400})
	check(err)
	for !m.Done() {
		q := m.Ask()[0]
		check(m.Tell(q.Answer(math.Hypot(q.X[0]-2, q.X[1]-3))))
		data, err := serialize.Marshal(m)
		check(err)
		m, err = serialize.Unmarshal(data)
		check(err)
	}
	fmt.Printf("%.2f\n", m.Result().X)
	// Output: [1.00 3.00]
}
