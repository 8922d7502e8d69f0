package global

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
)

// maxBasins are set aside at once. Each costs a test of every good point in every iteration.
const maxBasins = 8

// basins are those that have been set aside. Expected improvement alone stays in a good
// basin, since the slopes of a better one look poor beside its floor.
type basins struct {
	// Centres lie end to end, in the cube, and Floors are F there.
	Centres []float64 `json:"centres" check:"finite"`
	Floors  []float64 `json:"floors" check:"finite"`

	// Lead is F at the best point outside them, which Stale evaluations have not lowered.
	Lead  float64 `json:"lead"`
	Stale int     `json:"stale" check:"count"`

	// These are worked out afresh in each iteration: the median of the model over the box,
	// and whether each of the view's entries lies in a basin.
	typical float64 `json:"-"`
	drained []bool  `json:"-"`

	order        []int     `json:"-"` // scratch
	u, distances []float64 `json:"-"`
}

// add sets a basin aside. If there are too many, the oldest but the lowest is forgotten.
func (b *basins) add(centre []float64, floor float64) {
	b.Centres, b.Floors = append(b.Centres, centre...), append(b.Floors, floor)
	if len(b.Floors) > maxBasins {
		oldest := 0
		if floats.MinIdx(b.Floors) == 0 {
			oldest = 1
		}
		b.remove(oldest, len(centre))
	}
}

func (b *basins) remove(k, n int) {
	b.Centres, b.Floors = slices.Delete(b.Centres, k*n, (k+1)*n), slices.Delete(b.Floors, k, k+1)
}

// linked reports whether the model is fairly sure that no ridge parts u, of that height, from
// v, which is Ursem's hill-valley test. A ridge must rise some way towards the typical
// height: what lies behind a lower one, expected improvement finds by itself.
func (b *basins) linked(m *model, u, v []float64, height float64) bool {
	const share, beyondMiddle = 0.25, 0.6 // of the way up, and along
	for i := range u {
		if u[i] != v[i] && m.known.box.branches(i) { // no path leads from one choice to another
			return false
		}
	}
	rim := height + share*max(b.typical-height, 0)
	b.u = vec.Resize(b.u, len(u))
	for _, t := range [...]float64{share, beyondMiddle} {
		for i := range u {
			b.u[i] = u[i] + t*(v[i]-u[i])
		}
		if mean := m.mean(b.u); mean > rim || mean+math.Sqrt(m.Variance())*m.output.Scale > rim {
			return false
		}
	}
	return true
}

// hold reports whether the model's i-th member is linked to the centre of a basin. If it
// lies well below that basin's floor, the basin is taken up again instead.
func (b *basins) hold(m *model, i int) bool {
	u := m.unit(i)
	for k := len(b.Floors) - 1; k >= 0; k-- {
		centre, floor := vec.Row(b.Centres, k, len(u)), m.warp.at(b.Floors[k])
		switch near := m.Square(u, centre) <= resolution*resolution; {
		case !near && !b.linked(m, u, centre, max(m.means[i], floor)):
		case m.means[i] < floor-visible-m.nugget():
			b.remove(k, len(u))
		default:
			return true
		}
	}
	return false
}

// drain marks the evaluations that lie in the basins, below the typical height. Each goes
// with the nearest better one to which it is linked, so a valley may bend.
func (b *basins) drain(m *model) {
	const neighbours = 3 // are tried
	b.drained, b.order = vec.Resize(b.drained, len(m.known.Entries)), b.order[:0]
	clear(b.drained)
	for i, mean := range m.means {
		if mean < b.typical {
			b.order = append(b.order, i)
		}
	}
	slices.SortStableFunc(b.order, func(i, j int) int { return cmp.Compare(m.means[i], m.means[j]) })
	for rank, i := range b.order {
		b.distances = b.distances[:0]
		for _, better := range b.order[:rank] {
			b.distances = append(b.distances, m.Distance(i, better))
		}
		link := -1
		for try := 0; try < min(rank, neighbours) && link < 0; try++ {
			k := floats.MinIdx(b.distances)
			b.distances[k] = math.Inf(1)
			if b.linked(m, m.unit(i), m.unit(b.order[k]), m.means[i]) {
				link = b.order[k]
			}
		}
		b.drained[m.members[i]] = link >= 0 && b.drained[m.members[link]] || b.hold(m, i)
	}
}

// cover reports whether the member that is nearest to u has been drained.
func (b *basins) cover(m *model, u []float64) bool {
	return b.drained[m.members[m.Nearest(u, len(m.members))]]
}

func (b *basins) check(n int) error {
	if len(b.Floors) > maxBasins || len(b.Centres) != n*len(b.Floors) {
		return fmt.Errorf("floors: there are %d, which does not fit centres or the limit of %d", len(b.Floors), maxBasins)
	}
	return nil
}
