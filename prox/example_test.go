package prox_test

import (
	"fmt"
	"log"

	"github.com/zoprox/zoprox/prox"
)

func Example() {
	r, err := prox.L1{Weight: 0.5}.Bind(3)
	if err != nil {
		log.Fatal(err)
	}
	x := []float64{2, -0.3, -1}
	r.Prox(x, x, 1)
	fmt.Println(x, r.Value(x))
	// Output: [1.5 0 -0.5] 1
}

// Shrinking and then clipping would give (1, 3.2), which is not the minimiser.
func ExampleJoint() {
	r, err := prox.L2Norm{Weight: 1}.Bind(2)
	if err != nil {
		log.Fatal(err)
	}
	x, steps := []float64{3, 4}, []float64{1, 1}
	lower, upper := []float64{0, 0}, []float64{1, 10}
	r.(prox.Joint).ProxWithin(x, x, steps, lower, upper)
	fmt.Printf("%.4f\n", x)
	// Output: [1.0000 3.0498]
}

// An l1 penalty about today's settings changes few of them.
func ExampleShift() {
	r, err := prox.Shift{Center: []float64{0.1, 20, 300}, Operator: prox.L1{Weight: 1}}.Bind(3)
	if err != nil {
		log.Fatal(err)
	}
	x := []float64{0.7, 25, 299.5}
	r.Prox(x, x, 1)
	fmt.Println(x)
	// Output: [0.1 24 300]
}

// Three shares of a mixture, a sparse coefficient, and a free variable.
func ExampleBlocks() {
	r, err := prox.Blocks{Parts: []prox.Block{
		{Indices: []int{0, 1, 2}, Operator: prox.Simplex{}},
		{Indices: []int{3}, Operator: prox.L1{Weight: 0.5}},
	}}.Bind(5)
	if err != nil {
		log.Fatal(err)
	}
	x := []float64{1, 0.5, -1, 0.4, 7}
	r.Prox(x, x, 1)
	fmt.Println(x)
	// Output: [0.75 0.25 0 0 7]
}

func ExampleTotalVariation() {
	r, err := prox.TotalVariation{Weight: 1.5}.Bind(6)
	if err != nil {
		log.Fatal(err)
	}
	x := []float64{1, 0.5, 1.5, 5, 5.5, 4.5}
	r.Prox(x, x, 1)
	fmt.Println(x)
	// Output: [1.5 1.5 1.5 4.5 4.5 4.5]
}
