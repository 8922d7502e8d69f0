package problems

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

func TestZZ(t *testing.T) {
	cs, _ := fronts("")
	if strings.Contains(os.Getenv("ONLY"), "storm") {
		cs, _ = fronts("/work/shared/data")
	}
	zdt := func(kind int) func(x []float64) []float64 {
		return func(x []float64) []float64 {
			g := 1.0
			for _, v := range x[1:] {
				g += 9 * v / float64(len(x)-1)
			}
			r := x[0] / g
			h := []float64{1 - math.Sqrt(r), 1 - r*r, 1 - math.Sqrt(r) - r*math.Sin(10*math.Pi*x[0])}[kind]
			return []float64{x[0], g * h}
		}
	}
	cs = append(cs, traded("zdt2", zdt(1), filled(4, 0), filled(4, 1), []int{200, 1, 1, 1}), traded("zdt3", zdt(2), filled(3, 0), filled(3, 1), []int{400, 1, 1}),
		traded("vlmop2", func(x []float64) []float64 {
			a, b := 0.0, 0.0
			for _, v := range x {
				a += square(v - .7071)
				b += square(v + .7071)
			}
			return []float64{1 - math.Exp(-a), 1 - math.Exp(-b)}
		}, filled(2, -2), filled(2, 2), []int{200, 200}),
		traded("heavy", func(x []float64) []float64 {
			o := square(x[1]-.3) + square(x[2]-.6*x[0])
			return []float64{math.Exp(3*x[0] + 12*o), math.Exp(-4*x[0] + 6*o)}
		}, filled(3, 0), filled(3, 1), []int{101, 11, 101}),
		traded("dtlz2", func(x []float64) []float64 {
			g := 1 + square(x[2]-.5) + square(x[3]-.5)
			a, b := x[0]*math.Pi/2, x[1]*math.Pi/2
			return []float64{g * math.Cos(a) * math.Cos(b), g * math.Cos(a) * math.Sin(b), g * math.Sin(a)}
		}, filled(4, 0), filled(4, 1), []int{20, 20, 3, 3}),
		traded("poloni", func(x []float64) []float64 {
			f := func(a, b float64) (float64, float64) {
				return .5*math.Sin(a) - 2*math.Cos(a) + math.Sin(b) - 1.5*math.Cos(b), 1.5*math.Sin(a) - math.Cos(a) + 2*math.Sin(b) - .5*math.Cos(b)
			}
			a1, a2 := f(1, 2)
			b1, b2 := f(x[0], x[1])
			return []float64{1 + square(a1-b1) + square(a2-b2), square(x[0]+3) + square(x[1]+1)}
		}, filled(2, -math.Pi), filled(2, math.Pi), []int{300, 300}))
	for _, c := range cs {
		if o := os.Getenv("ONLY"); o != "" && !strings.Contains(o, c.Name) {
			continue
		}
		s, w, n := 0.0, 0.0, 8
		if c.Name == "branin-currin" {
			n = 20
		}
		for k := range n {
			var log [][]float64
			d := c
			d.Values = func(x []float64) []float64 { log = append(log, x); return c.Values(x) }
			tr, err := d.Run(methods.Auto{}, Options{Seed: uint64(k + 1)})
			if err != nil {
				t.Fatal(err)
			}
			s += tr.Cost / float64(n)
			w = max(w, tr.Cost)
			if os.Getenv("V") != "" {
				fmt.Printf("\n%d %.3f", k+1, tr.Cost)
				if tr.Cost > .03 {
					for _, e := range log {
						fmt.Printf(" %.2f%.2g", e, c.Values(e))
					}
				}
			}
		}
		fmt.Printf("%s %.4f(%.2f)  ", c.Name, s, w)
	}
	fmt.Println()
}
func TestTrace(t *testing.T) {
	cs, _ := Family(os.Getenv("FAM"), "/work/shared/data")
	for _, c := range cs {
		if !strings.Contains(","+os.Getenv("ONLY")+",", ","+c.Name+",") {
			continue
		}
		seed := uint64(1)
		fmt.Sscan(os.Getenv("SEED"), &seed)
		if os.Getenv("ROT") != "" {
			c = c.Rotated(seed)
		}
		m, _ := asktell.New(c.Problem, methods.Auto{}, asktell.Options{Seed: seed, MaxEvaluations: c.Budget})
		me := meter{Case: &c, noise: generator(seed, noiseStream)}
		last, cnt, k := "", 0, 0
		every := 20
		fmt.Sscan(os.Getenv("EVERY"), &every)
		fmt.Println("\n==", c.Name, c.Optimum, c.Target)
		for !m.Done() {
			r := m.Result()
			ph := r.Phase
			if ph != last {
				if cnt > 0 {
					fmt.Printf("%.2s%d ", last, cnt)
				}
				last, cnt = ph, 0
			}
			q := m.Ask()[0]
			o := me.answer(q)
			o.ID = q.ID
			m.TellOutputs(o)
			cnt++
			k++
			if k%every == 0 {
				d := 0.0
				for i := range q.X {
					d = math.Hypot(d, q.X[i]-r.X[i])
				}
				fmt.Printf("\n[%d gap %.3g d %.2g] ", k, c.F(r.X)-c.Optimum, d)
				if os.Getenv("X") != "" {
					fmt.Printf("%.4g", r.X)
				}
			}
		}
		r := m.Result()
		fmt.Println(last, cnt, r.Status, r.Message, r.Evaluations, c.F(r.X)-c.Optimum)
	}
}
