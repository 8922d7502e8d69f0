package serialize

import (
	"fmt"

	"github.com/zoprox/zoprox/internal/above/checkpoint"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/methods"
)

// migrate brings a checkpoint of version 1 up to date.
//
// That version stored no queries, so they are computed from the state: the formulas
// by which its states give their points must stay, and the archive holds them to
// that. Its Auto had one strategy, which is now QuasiNewton.
func migrate(c *checkpoint.File[codec.Doc]) error {
	_, auto := c.Method.(methods.Auto)
	if _, free := c.State.Member("phase"); !auto || !free { // with every variable fixed, no method runs
		return nil
	}
	state, err := quasiNewtonFromV1(c.State)
	if err != nil {
		return err
	}
	c.State, err = codec.Parse(fmt.Appendf(nil, `{"strategy": %q, "run": %s}`, methods.QuasiNewton{}.Name(), state))
	return err
}
