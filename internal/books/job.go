package books

import "math"

// A Job is one point of a method that is out with the workers, in all its replicates. On a
// finite sum, one that is Whole has a query for every term of each. Its queries have rising IDs.
type Job struct {
	Ticket
	// Points, end to end in the coordinates of the space, and Samples are those of the replicates.
	Points  []float64 `json:"points" check:"finite"`
	Samples []int     `json:"samples" check:"count"`
	Whole   bool      `json:"whole,omitempty"`
	// ID is that of its first query. So many of them have been Asked, and so many Told.
	ID    int `json:"id" check:"count"`
	Asked int `json:"asked" check:"count"`
	Told  int `json:"told" check:"count"`
	// Values are those of the replicates so far, in the sign of minimising, and Keys those of their rows.
	Values []float64 `json:"values"`
	Keys   []int     `json:"keys" check:"count"`
	// Constraints has the means of those, where a replicate is a whole sum.
	Constraints Means `json:"constraints,omitempty"`
}

// X returns the job's point.
func (j *Job) X() []float64 { return j.Points[:len(j.Points)/len(j.Samples)] }

// A Ticket is what a method will need to know of a point when its value comes. The zero
// Ticket is of one that it did not ask for.
type Ticket struct {
	// Phase and Round name the batch that it was of, and Descent the local run, within a search.
	Phase   string `json:"phase,omitempty"`
	Round   int    `json:"round,omitempty" check:"count"`
	Descent int    `json:"descent,omitempty" check:"count"`
	// Group is that of its samples.
	Group int `json:"group,omitempty" check:"count"`
	// A step promised a gain from Base, at a Length in a region of that Size, after so many
	// Misses. It Leads unless it was chosen to differ from another.
	Base    float64 `json:"base,omitempty"`
	Promise float64 `json:"promise,omitempty"`
	Length  float64 `json:"length,omitempty"`
	Size    float64 `json:"size,omitempty"`
	Misses  int     `json:"misses,omitempty" check:"count"`
	Leads   bool    `json:"leads,omitempty"`
}

// NoRound is the Round of a point that no batch waits for.
const NoRound = math.MaxInt32

// A Deal is the part of a state's batch that makes up a job: Count points from First on.
// Count is 0 if the state has nothing to ask until it hears more.
type Deal struct {
	Ticket
	First, Count int
}
