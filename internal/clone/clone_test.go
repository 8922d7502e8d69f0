package clone

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

type embedded struct{ List []int }

type sample struct {
	embedded
	Pointer *int
	Nested  [][]int
	Array   [1][]int
	Map     map[string][]int
	Boxed   any
	Nil     []int
	Skipped []int `json:"-"`
	hidden  []int
}

func filled(v int) sample {
	return sample{
		embedded: embedded{[]int{v}}, Pointer: &v, Nested: [][]int{{v}}, Array: [1][]int{{v}},
		Map: map[string][]int{"a": {v}}, Boxed: embedded{[]int{v}}, Skipped: []int{v}, hidden: []int{v},
	}
}

func TestOfSharesOnlyWhatIsNotStored(t *testing.T) {
	s := filled(1)
	got := Of(s)
	*s.Pointer = 2
	for _, list := range [][]int{s.List, s.Nested[0], s.Array[0], s.Map["a"], s.Boxed.(embedded).List, s.Skipped, s.hidden} {
		list[0] = 2
	}
	want := filled(1)
	want.Skipped[0], want.hidden[0] = 2, 2
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(sample{})); diff != "" {
		t.Error(diff)
	}
}

func TestOfEndsOnABranchingCycle(t *testing.T) {
	type node struct{ Left, Right *node }
	n := &node{}
	n.Left, n.Right = n, n
	if got := Of(n); got == n || got.Left == nil || got.Right == nil {
		t.Errorf("the copy of %p is %p, %+v", n, got, got)
	}
}

func TestIsNil(t *testing.T) {
	for v, want := range map[any]bool{nil: true, (*int)(nil): true, new(int): false, struct{}{}: false} {
		if IsNil(v) != want {
			t.Errorf("IsNil(%#v) is %v", v, !want)
		}
	}
}
